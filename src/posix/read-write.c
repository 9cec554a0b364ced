/* The stand-ins for the calls that move bytes. */
#include "posix/libc.h"

#include "posix/block.h"
#include "posix/probe.h"
#include "posix/sockaddr.h"
#include "posix/transfer.h"

#include <unistd.h>

STANDS_IN_FOR(read);
STANDS_IN_FOR(readv);
STANDS_IN_FOR(write);
STANDS_IN_FOR(writev);
STANDS_IN_FOR(recv);
STANDS_IN_FOR(recvfrom);
STANDS_IN_FOR(send);
STANDS_IN_FOR(sendto);

ssize_t read(int fd, void *buf, size_t size)
{
    if (FADEN__UNLIKELY(buf == &faden__probe_buffer))
        return 0;
    if (!faden__intercepts())
        return LIBC(read)(fd, buf, size);
    return faden__as_libc(faden__posix_read(fd, &(struct iovec){buf, size}, 1));
}

ssize_t readv(int fd, const struct iovec *iov, int count)
{
    if (!faden__intercepts())
        return LIBC(readv)(fd, iov, count);
    return faden__as_libc(faden__posix_read(fd, iov, count));
}

ssize_t write(int fd, const void *buf, size_t size)
{
    if (!faden__intercepts())
        return LIBC(write)(fd, buf, size);
    return faden__as_libc(faden__posix_write(fd, &(struct iovec){(void *)buf, size}, 1));
}

ssize_t writev(int fd, const struct iovec *iov, int count)
{
    if (!faden__intercepts())
        return LIBC(writev)(fd, iov, count);
    return faden__as_libc(faden__posix_write(fd, iov, count));
}

ssize_t recv(int fd, void *buf, size_t size, int flags)
{
    if (!faden__intercepts())
        return LIBC(recv)(fd, buf, size, flags);
    return faden__as_libc(faden__posix_receive_bytes(fd, &(struct iovec){buf, size}, 1, flags));
}

ssize_t recvfrom(int fd, void *buf, size_t size, int flags, FADEN__SOCKADDR from, socklen_t *length)
{
    struct sockaddr *address = FADEN__ADDRESS_IN(from);
    if (!faden__intercepts() || (address && !length))
        return LIBC(recvfrom)(fd, buf, size, flags, from, length);

    struct msghdr message = {.msg_name = address,
                             .msg_namelen = address ? *length : 0,
                             .msg_iov = &(struct iovec){buf, size},
                             .msg_iovlen = 1};
    ssize_t result = faden__posix_receive(fd, &message, flags);
    if (result >= 0 && address)
        *length = message.msg_namelen;
    return faden__as_libc(result);
}

ssize_t send(int fd, const void *buf, size_t size, int flags)
{
    if (!faden__intercepts())
        return LIBC(send)(fd, buf, size, flags);
    return sendto(fd, buf, size, flags, NULL, 0);
}

ssize_t sendto(int fd, const void *buf, size_t size, int flags, FADEN__CONST_SOCKADDR to,
               socklen_t length)
{
    if (!faden__intercepts())
        return LIBC(sendto)(fd, buf, size, flags, to, length);

    const struct msghdr message = {.msg_name = (void *)FADEN__ADDRESS_IN(to),
                                   .msg_namelen = length,
                                   .msg_iov = &(struct iovec){(void *)buf, size},
                                   .msg_iovlen = 1};
    return faden__as_libc(faden__posix_send(fd, &message, flags));
}

#ifdef __GLIBC__
/* What code that was built with _FORTIFY_SOURCE calls. libc's versions report an overrun. */
ssize_t __read_chk(int fd, void *buf, size_t size, size_t room);
ssize_t __recv_chk(int fd, void *buf, size_t size, size_t room, int flags);
ssize_t __recvfrom_chk(int fd, void *buf, size_t size, size_t room, int flags, FADEN__SOCKADDR from,
                       socklen_t *length);

STANDS_IN_FOR(__read_chk);
STANDS_IN_FOR(__recv_chk);
STANDS_IN_FOR(__recvfrom_chk);

ssize_t __read_chk(int fd, void *buf, size_t size, size_t room)
{
    return size <= room ? read(fd, buf, size) : LIBC(__read_chk)(fd, buf, size, room);
}

ssize_t __recv_chk(int fd, void *buf, size_t size, size_t room, int flags)
{
    return size <= room ? recv(fd, buf, size, flags) : LIBC(__recv_chk)(fd, buf, size, room, flags);
}

ssize_t __recvfrom_chk(int fd, void *buf, size_t size, size_t room, int flags, FADEN__SOCKADDR from,
                       socklen_t *length)
{
    return size <= room ? recvfrom(fd, buf, size, flags, from, length)
                        : LIBC(__recvfrom_chk)(fd, buf, size, room, flags, from, length);
}
#endif
