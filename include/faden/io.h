/* Input and output on descriptors.
 *
 * The calls take plain descriptors, blocking or not, and behave like the blocking POSIX call of the
 * same name, except that only the fiber waits. SO_RCVTIMEO and SO_SNDTIMEO are ignored: use
 * FADEN_TIMEOUT. No call raises SIGPIPE or returns -EINTR. When a call returns, the kernel is done
 * with the caller's memory.
 *
 * Besides the errors of the POSIX call, each may return -ECANCELED, -ETIMEDOUT, -EBADF if the
 * descriptor is closed by faden_close meanwhile, and -EPERM outside a fiber.
 *
 * A descriptor that faden opened is close-on-exec, and must be closed with faden_close. If it is a
 * socket, it is non-blocking. Any other descriptor keeps its flags, and may be closed with close
 * once no fiber waits on it. */
#ifndef FADEN_IO_H
#define FADEN_IO_H

#include <faden/channel.h>

#include <poll.h>
#include <sys/socket.h>
#include <sys/types.h>
#include <sys/uio.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Read up to size bytes.
 *
 * Parks until there are some.
 *
 * Returns how many were read, 0 at the end, or an error with none consumed. */
ssize_t faden_read(int fd, void *buf, size_t size);

/* Read into count buffers, in order.
 *
 * In all else it is like faden_read. */
ssize_t faden_readv(int fd, const struct iovec *iov, int count);

/* Write all size bytes.
 *
 * Parks until the kernel has taken the last byte. Fibers that write to one descriptor take turns,
 * so their bytes never mix.
 *
 * Returns size, or an error, after which a part may have gone out. */
ssize_t faden_write(int fd, const void *buf, size_t size);

/* Write all of count buffers, in order.
 *
 * In all else it is like faden_write. */
ssize_t faden_writev(int fd, const struct iovec *iov, int count);

/* Write up to size bytes, and at least one.
 *
 * Parks until the kernel has taken some. This is for a caller who must know how much went out.
 *
 * Returns how many were written, or an error with none written. */
ssize_t faden_write_some(int fd, const void *buf, size_t size);

/* Receive from a socket, with the flags of recv(2).
 *
 * Parks until there is something, unless flags has MSG_DONTWAIT. With MSG_WAITALL the count is
 * short if a cancel, an error or control data comes after the first byte. It may return fewer bytes
 * than SO_RCVLOWAT asks for.
 *
 * Returns how many bytes were received, 0 at the end, or an error with none consumed. */
ssize_t faden_recv(int fd, void *buf, size_t size, int flags);

/* Receive a message with its sender's address and its control data.
 *
 * Descriptors that arrive are close-on-exec. In all else it is like faden_recv. */
ssize_t faden_recvmsg(int fd, struct msghdr *message, int flags);

/* Send all size bytes to a socket, with the flags of send(2).
 *
 * It is like faden_write, except that with MSG_DONTWAIT it may return a short count or -EAGAIN.
 * MSG_ZEROCOPY and MSG_FASTOPEN are refused with -EOPNOTSUPP. */
ssize_t faden_send(int fd, const void *buf, size_t size, int flags);

/* Send a whole message, with an address and control data.
 *
 * The control data goes out once, with the first byte. In all else it is like faden_send. */
ssize_t faden_sendmsg(int fd, const struct msghdr *message, int flags);

/* Take the next connection from a listening socket.
 *
 * Parks until there is one. addr and len may be NULL. The listener is made non-blocking, and a TCP
 * connection has TCP_NODELAY set.
 *
 * Returns the new descriptor, or an error with no connection lost. */
int faden_accept(int fd, struct sockaddr *addr, socklen_t *len);

/* Connect a socket.
 *
 * Parks until the connection is made or has failed. The socket is made non-blocking. After an error
 * the socket can only be closed.
 *
 * Returns 0 or an error. */
int faden_connect(int fd, const struct sockaddr *addr, socklen_t len);

/* Shut down one or both directions of a socket.
 *
 * how is SHUT_RD, SHUT_WR or SHUT_RDWR. Does not park, and works outside a fiber.
 *
 * Returns 0 or an error. */
int faden_shutdown(int fd, int how);

/* Get an option of a socket, as getsockopt(2) does.
 *
 * Unlike that call, it also works on the sockets of a simulated network. Does not park, and works
 * outside a fiber.
 *
 * Returns 0 or an error. */
int faden_getsockopt(int fd, int level, int option, void *value, socklen_t *len);

/* Set an option of a socket, as setsockopt(2) does.
 *
 * In all else it is like faden_getsockopt. */
int faden_setsockopt(int fd, int level, int option, const void *value, socklen_t len);

/* Park until a descriptor is ready for one of the events of poll(2).
 *
 * This lets any library with a non-blocking interface run on fibers.
 *
 * Returns the events that hold, which may include POLLERR or POLLHUP even if they were not asked
 * for, or an error. */
int faden_poll(int fd, short events);

/* Park until any of count descriptors is ready.
 *
 * The entries are those of poll(2): a negative fd is ignored, and a descriptor may occur twice. A
 * descriptor that is not open, or that faden_close closes meanwhile, gets POLLNVAL. With no
 * descriptors the call waits for a cancel or a deadline.
 *
 * Returns how many entries have revents set, which is at least 1, or an error. */
int faden_poll_many(struct pollfd *fds, size_t count);

/* Make a case for faden_select that is ready when a descriptor is.
 *
 * events are those of poll(2). The result of the chosen case is the events that hold, or an error:
 * -EBADF if fd is not open or faden_close closes it meanwhile, and -EPERM outside a fiber. A case
 * with a negative fd is never ready. */
faden_case faden_case_poll(int fd, short events);

/* Close a descriptor.
 *
 * Fibers that wait on it, on any worker, wake with -EBADF, and none of their calls can touch a new
 * descriptor that gets the same number. Parks until those fibers are done with it, and for as long
 * as SO_LINGER asks. It ignores cancellation and deadlines, and works outside a fiber.
 *
 * If a TCP socket has unread input when it is closed, or input arrives afterwards, the kernel drops
 * the output that it has not delivered yet. To end safely, call faden_shutdown with SHUT_WR and
 * read to the end first.
 *
 * Returns 0, -EBADF, or another error of close(2). The descriptor is closed even after an error. */
int faden_close(int fd);

#ifdef __cplusplus
}
#endif

#endif
