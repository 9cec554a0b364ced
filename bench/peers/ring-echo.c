/* The limit: an echo server that is nothing but an io_uring loop. ring-echo PORT multishot|linked
 *
 * It has a registered ring, direct descriptors and deferred task work, and makes one system call
 * for each batch. There are two good ways to write the rest, and kernels differ on which is faster:
 *
 *   multishot  one standing receive for each connection, which picks buffers from a shared ring
 *   linked     each send is linked to the next receive, so a request costs one completion
 *
 * It does only what the benchmark needs: short messages, one at a time on each connection. */
#include "listener.h"

#include <liburing.h>

enum {
    CONNECTIONS = 512,
    BUFFERS = CONNECTIONS,
    BUFFER_SIZE = 128,
    BUFFER_GROUP = 0
};

enum operation {
    ACCEPT,
    RECEIVE,
    SEND,
    CLOSE
};

static struct io_uring ring;
static bool multishot;
static _Alignas(64) char buffers[BUFFERS][BUFFER_SIZE];
static struct io_uring_buf_ring *free_buffers;

/* Tag a prepared request with its operation and a number: the buffer of a multishot send, else the
 * connection. */
static void tag(struct io_uring_sqe *request, enum operation operation, unsigned number, int flags)
{
    io_uring_sqe_set_data64(request, (uint64_t)operation << 32 | number);
    io_uring_sqe_set_flags(request, (unsigned)flags);
}

/* The ring has room for the two requests that each connection may queue in a batch. */
static struct io_uring_sqe *new_request(void)
{
    struct io_uring_sqe *request = io_uring_get_sqe(&ring);

    if (!request)
        quit(EXIT_FAILURE, "io_uring_get_sqe", "the ring is full");
    return request;
}

static void release_buffer(unsigned id)
{
    io_uring_buf_ring_add(free_buffers, buffers[id], BUFFER_SIZE, (uint16_t)id, BUFFERS - 1, 0);
    io_uring_buf_ring_advance(free_buffers, 1);
}

static void receive(unsigned client)
{
    struct io_uring_sqe *request = new_request();

    if (multishot) {
        io_uring_prep_recv_multishot(request, (int)client, NULL, 0, 0);
        request->buf_group = BUFFER_GROUP;
    } else {
        io_uring_prep_recv(request, (int)client, buffers[client], BUFFER_SIZE, 0);
    }
    request->ioprio |= IORING_RECVSEND_POLL_FIRST;
    tag(request, RECEIVE, client, IOSQE_FIXED_FILE | (multishot ? IOSQE_BUFFER_SELECT : 0));
}

static void hang_up(unsigned client)
{
    struct io_uring_sqe *request = new_request();

    io_uring_prep_close_direct(request, client);
    tag(request, CLOSE, client, IOSQE_CQE_SKIP_SUCCESS);
}

static void reply(unsigned client, const struct io_uring_cqe *received)
{
    unsigned buffer = multishot ? received->flags >> IORING_CQE_BUFFER_SHIFT : client;
    struct io_uring_sqe *request = new_request();

    io_uring_prep_send(request, (int)client, buffers[buffer], (size_t)received->res,
                       MSG_NOSIGNAL | MSG_WAITALL);
    tag(request, SEND, buffer,
        IOSQE_FIXED_FILE | (multishot ? 0 : IOSQE_IO_LINK | IOSQE_CQE_SKIP_SUCCESS));
    if (!(received->flags & IORING_CQE_F_MORE))
        receive(client);
}

static void complete(const struct io_uring_cqe *completion)
{
    unsigned number = (unsigned)completion->user_data;

    switch ((enum operation)(completion->user_data >> 32)) {
    case ACCEPT:
        receive((unsigned)must(completion->res, "accept"));
        break;
    case RECEIVE:
        if (completion->res > 0)
            reply(number, completion);
        else
            hang_up(number);
        break;
    case SEND:
        if (multishot)
            release_buffer(number);
        else
            hang_up(number); /* it failed, and took its linked receive with it */
        break;
    case CLOSE:
        must(completion->res, "close");
        break;
    }
}

static void provide_buffers(void)
{
    static _Alignas(65536) struct io_uring_buf entries[BUFFERS]; /* whole pages of any size */
    struct io_uring_buf_reg registration = {
        .ring_addr = (uintptr_t)entries, .ring_entries = BUFFERS, .bgid = BUFFER_GROUP};

    free_buffers = (struct io_uring_buf_ring *)entries;
    must(io_uring_register_buf_ring(&ring, &registration, 0), "io_uring_register_buf_ring");
    for (unsigned id = 0; id < BUFFERS; id++)
        release_buffer(id);
}

static void start_ring(void)
{
    int result = io_uring_queue_init(2 * CONNECTIONS, &ring,
                                     IORING_SETUP_SINGLE_ISSUER | IORING_SETUP_DEFER_TASKRUN |
                                         IORING_SETUP_SUBMIT_ALL);

    if (result < 0)
        quit(EXIT_SKIP, "needs io_uring on Linux 6.1 or later", strerror(-result));
    must(io_uring_register_ring_fd(&ring), "io_uring_register_ring_fd");
    must(io_uring_register_files_sparse(&ring, CONNECTIONS), "io_uring_register_files_sparse");
    if (multishot)
        provide_buffers();
}

int main(int argc, char **argv)
{
    if (argc != 3)
        quit(EXIT_FAILURE, argv[0], "needs PORT multishot|linked");
    multishot = strcmp(argv[2], "multishot") == 0;
    start_ring();

    struct io_uring_sqe *request = new_request();
    io_uring_prep_multishot_accept_direct(request, listen_on(argv[1]), NULL, NULL, 0);
    tag(request, ACCEPT, 0, 0);

    for (;;) {
        struct io_uring_cqe *completion;
        unsigned head, count = 0;
        int result = io_uring_submit_and_wait(&ring, 1);

        if (result != -EINTR)
            must(result, "io_uring_enter");
        io_uring_for_each_cqe(&ring, head, completion)
        {
            complete(completion);
            count++;
        }
        io_uring_cq_advance(&ring, count);
    }
}
