/* sendfile(2) has no flags: it waits for the disk, waits on a blocking socket, and raises SIGPIPE.
 * So it is used only on non-blocking sockets, and on the worker only for what is cached. */
#include "base/result.h"
#include "io/backend/backend.h"
#include "io/file/storage.h"

#include <faden/file.h>

#include <netinet/tcp.h>
#include <poll.h>
#include <stdlib.h>

enum {
    SMALL_RANGE = 16 << 10, /* copying this costs less than guarding a sendfile */
    COPY_CHUNK = 64 << 10,
    LARGE_RANGE = 128 << 10, /* from here on, a cork saves more than its system calls cost */
    SPLICE_CHUNK = 1 << 20
};

enum {
    SOCKET_IS_FULL = 1
};

/* What is still to be sent. */
struct delivery {
    const struct faden__sockets *sockets;
    struct faden__use socket, file;
    int64_t offset, end;
};

static size_t next_chunk(const struct delivery *delivery, size_t limit)
{
    int64_t left = delivery->end - delivery->offset;
    return left < (int64_t)limit ? (size_t)left : limit;
}

static int status(const struct delivery *delivery)
{
    int error = faden__use_status(&delivery->socket);
    return delivery->file.revoked ? -EBADF : error;
}

static int send_all(const struct delivery *delivery, char *bytes, size_t size)
{
    struct faden__request request = {FADEN__SEND, MSG_NOSIGNAL, bytes, size, NULL};

    while (request.size > 0) {
        ssize_t sent = status(delivery);
        if (sent == 0)
            sent = faden__perform(&delivery->socket, &request);
        if (sent < 0)
            return (int)sent;
        request.data = (char *)request.data + sent;
        request.size -= (size_t)sent;
    }
    return 0;
}

static int copy_chunk(struct delivery *delivery, char *buffer)
{
    struct iovec chunk = {buffer, next_chunk(delivery, COPY_CHUNK)};
    ssize_t size =
        faden__move_stored(&delivery->file, (struct faden__move){delivery->file.fd, false, &chunk,
                                                                 1, delivery->offset});
    if (size <= 0)
        return size ? (int)size : -FADEN_ETRUNCATED;
    delivery->offset += size;
    return send_all(delivery, buffer, (size_t)size);
}

static int copy_rest(struct delivery *delivery)
{
    char *buffer = malloc(next_chunk(delivery, COPY_CHUNK));
    int error = buffer ? 0 : -ENOMEM;

    while (!error && delivery->offset < delivery->end) {
        error = status(delivery);
        if (!error)
            error = copy_chunk(delivery, buffer);
    }
    free(buffer);
    return error;
}

/* Returns 0 after a whole chunk, SOCKET_IS_FULL, or an error. */
static int splice_chunk(void *arg)
{
    struct delivery *delivery = arg;
    size_t size = next_chunk(delivery, SPLICE_CHUNK);
    ssize_t sent = delivery->sockets->send_file(delivery->socket.fd, delivery->file.fd,
                                                delivery->offset, size);
    if (sent == -EAGAIN)
        return SOCKET_IS_FULL;
    if (sent <= 0)
        return sent ? (int)sent : -FADEN_ETRUNCATED;
    delivery->offset += sent;
    /* A short count may also be the end of the file, which the next call finds. */
    return (size_t)sent < size ? SOCKET_IS_FULL : 0;
}

static int splice_rest(struct delivery *delivery)
{
    static const struct faden__request room = {.operation = FADEN__POLL, .flags = POLLOUT};
    int result = 0;

    while (result >= 0 && delivery->offset < delivery->end) {
        int error = status(delivery);
        if (error)
            return error;
        if (result == SOCKET_IS_FULL) {
            ssize_t events = faden__perform(&delivery->socket, &room);
            result = events < 0 ? (int)events : 0;
        } else if (faden__seems_cached(delivery->file.fd, delivery->offset,
                                       next_chunk(delivery, SPLICE_CHUNK))) {
            result = splice_chunk(delivery);
        } else {
            result = faden__pool_call(&faden__file_helpers, splice_chunk, delivery);
        }
    }
    return result < 0 ? result : 0;
}

/* With TCP_NODELAY, each acknowledgement that arrives meanwhile would send whatever part of a
 * segment is ready. A cork makes the segments full, and so fewer. The caller's own is left alone.
 */
static int splice_corked(struct delivery *delivery)
{
    int fd = delivery->socket.fd, was_corked = 1;
    if (delivery->end - delivery->offset >= LARGE_RANGE)
        delivery->sockets->get_option(fd, IPPROTO_TCP, TCP_CORK, &was_corked,
                                      &(socklen_t){sizeof was_corked});
    bool corks = !was_corked && faden__socket_set(fd, IPPROTO_TCP, TCP_CORK, 1) == 0;
    int result = splice_rest(delivery);
    if (corks)
        faden__socket_set(fd, IPPROTO_TCP, TCP_CORK, 0);
    return result;
}

static bool can_splice(const struct delivery *delivery)
{
    int fd = delivery->socket.fd;
    if (!delivery->sockets->send_file)
        return false;
    return delivery->socket.kind == FADEN__SOCKET ||
           (faden__socket_option(fd, SO_TYPE) > 0 && (fcntl(fd, F_GETFL) & O_NONBLOCK));
}

static int deliver(struct delivery *delivery)
{
    if (delivery->end - delivery->offset > SMALL_RANGE && can_splice(delivery)) {
        /* Some files cannot be spliced, and some kernels take no offset past 2 GiB. */
        int error = splice_corked(delivery);
        if (error != -EINVAL && error != -ENOSYS && error != -EOVERFLOW)
            return error;
    }
    return delivery->offset < delivery->end ? copy_rest(delivery) : 0;
}

int64_t faden_sendfile(int socket, int file, int64_t offset, int64_t size)
{
    FADEN__KEEP_ERRNO;
    struct delivery delivery = {.sockets = faden__sockets(), .offset = offset};
    if (offset < 0 || size < 0 || __builtin_add_overflow(offset, size, &delivery.end))
        return -EINVAL;

    /* Both are held before the first switch, so that neither number can change hands. */
    int error = faden__use_begin(&delivery.file, file, FADEN__HOLD);
    if (error)
        return error;
    error = faden__use_begin(&delivery.socket, socket, FADEN__WRITE);
    if (!error) {
        faden__tsan_release(&faden__io_order);
        error = deliver(&delivery);
        faden__use_end(&delivery.socket);
    }
    faden__use_end(&delivery.file);
    return error ? error : size;
}
