/* An echo server that is nothing but an io_uring loop: ring-echo PORT [TECHNIQUE]...
 *
 * By itself it uses the ring as faden does: single-shot requests, deferred task work, and one
 * system call for each batch. With the best techniques it is the limit that faden is held to, and
 * with one at a time it shows the most that faden could gain by that one.
 *
 * It does only what the benchmark needs: one message at a time on each connection. */
#include "listener.h"

#include <liburing.h>

enum {
    CONNECTIONS = 512,
    BUFFERS = CONNECTIONS,
    BUFFER_GROUP = 0,
    SMALL_BUFFER = 128
};

enum technique {
    REGISTERED_RING,
    DIRECT,     /* registered descriptors */
    POLL_FIRST, /* a receive waits without trying first */
    PROVIDED,   /* a receive picks its buffer from a shared ring */
    MULTISHOT,  /* one standing receive for each connection; needs PROVIDED */
    LINKED,     /* each send is linked to the next receive, so a request costs one completion */
    ZERO_COPY,
    LARGE, /* buffers for the longest message */
    TECHNIQUES
};

static const char *const technique_names[TECHNIQUES] = {
    "registered-ring", "direct", "poll-first", "provided",
    "multishot",       "linked", "zero-copy",  "large",
};

enum operation {
    ACCEPT,
    RECEIVE,
    SEND,
    CLOSE
};

static bool uses[TECHNIQUES];
static struct io_uring ring;
static _Alignas(64) char memory[BUFFERS * ECHO_BUFFER];
static unsigned buffer_size;
static struct io_uring_buf_ring *free_buffers;

static char *buffer_at(unsigned id)
{
    return memory + (size_t)id * buffer_size;
}

static void tag(struct io_uring_sqe *request, enum operation operation, unsigned client,
                unsigned buffer, unsigned flags)
{
    if (uses[DIRECT] && (operation == RECEIVE || operation == SEND))
        flags |= IOSQE_FIXED_FILE;
    io_uring_sqe_set_data64(request, (uint64_t)operation << 32 | buffer << 16 | client);
    io_uring_sqe_set_flags(request, flags);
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
    io_uring_buf_ring_add(free_buffers, buffer_at(id), buffer_size, (uint16_t)id, BUFFERS - 1, 0);
    io_uring_buf_ring_advance(free_buffers, 1);
}

static void receive(unsigned client)
{
    struct io_uring_sqe *request = new_request();

    if (client >= CONNECTIONS)
        quit(EXIT_FAILURE, "accept", "too many connections");
    if (uses[PROVIDED]) {
        io_uring_prep_recv(request, (int)client, NULL, 0, 0);
        request->buf_group = BUFFER_GROUP;
    } else {
        io_uring_prep_recv(request, (int)client, buffer_at(client), buffer_size, 0);
    }
    if (uses[MULTISHOT])
        request->ioprio |= IORING_RECV_MULTISHOT;
    if (uses[POLL_FIRST])
        request->ioprio |= IORING_RECVSEND_POLL_FIRST;
    tag(request, RECEIVE, client, 0, uses[PROVIDED] ? IOSQE_BUFFER_SELECT : 0);
}

static void hang_up(unsigned client)
{
    struct io_uring_sqe *request = new_request();

    if (uses[DIRECT])
        io_uring_prep_close_direct(request, client);
    else
        io_uring_prep_close(request, (int)client);
    tag(request, CLOSE, client, 0, IOSQE_CQE_SKIP_SUCCESS);
}

static void reply(unsigned client, const struct io_uring_cqe *received)
{
    const int flags = MSG_NOSIGNAL | MSG_WAITALL;
    unsigned buffer = uses[PROVIDED] ? received->flags >> IORING_CQE_BUFFER_SHIFT : client;
    size_t size = (size_t)received->res;
    struct io_uring_sqe *request = new_request();

    if (uses[ZERO_COPY])
        io_uring_prep_send_zc(request, (int)client, buffer_at(buffer), size, flags, 0);
    else
        io_uring_prep_send(request, (int)client, buffer_at(buffer), size, flags);
    tag(request, SEND, client, buffer, uses[LINKED] ? IOSQE_IO_LINK | IOSQE_CQE_SKIP_SUCCESS : 0);
    if (uses[LINKED] || (uses[MULTISHOT] && !(received->flags & IORING_CQE_F_MORE)))
        receive(client);
}

/* A send that failed is followed by a receive that does too, which hangs up. */
static void replied(unsigned client, unsigned buffer)
{
    if (uses[PROVIDED])
        release_buffer(buffer);
    if (uses[LINKED])
        hang_up(client); /* it failed, and took its linked receive with it */
    else if (!uses[MULTISHOT])
        receive(client);
}

static void complete(const struct io_uring_cqe *completion)
{
    unsigned client = (uint16_t)completion->user_data;

    switch ((enum operation)(completion->user_data >> 32)) {
    case ACCEPT:
        receive((unsigned)must(completion->res, "accept"));
        break;
    case RECEIVE:
        if (completion->res > 0)
            reply(client, completion);
        else
            hang_up(client);
        break;
    case SEND:
        if (!(completion->flags & IORING_CQE_F_MORE)) /* else the kernel still has the buffer */
            replied(client, (uint16_t)(completion->user_data >> 16));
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
    if (uses[REGISTERED_RING])
        must(io_uring_register_ring_fd(&ring), "io_uring_register_ring_fd");
    if (uses[DIRECT])
        must(io_uring_register_files_sparse(&ring, CONNECTIONS), "io_uring_register_files_sparse");
    if (uses[PROVIDED])
        provide_buffers();
}

static void choose(const char *name)
{
    for (size_t technique = 0; technique < TECHNIQUES; technique++) {
        if (strcmp(name, technique_names[technique]) == 0) {
            uses[technique] = true;
            return;
        }
    }
    quit(EXIT_FAILURE, name, "no such technique");
}

int main(int argc, char **argv)
{
    if (argc < 2)
        quit(EXIT_FAILURE, argv[0], "needs PORT [TECHNIQUE]...");
    for (int i = 2; i < argc; i++)
        choose(argv[i]);
    buffer_size = uses[LARGE] ? ECHO_BUFFER : SMALL_BUFFER;
    start_ring();

    struct io_uring_sqe *request = new_request();
    if (uses[DIRECT])
        io_uring_prep_multishot_accept_direct(request, listen_on(argv[1]), NULL, NULL, 0);
    else
        io_uring_prep_multishot_accept(request, listen_on(argv[1]), NULL, NULL, 0);
    tag(request, ACCEPT, 0, 0, 0);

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
