/* Lets a test that makes libc's socket calls run on the simulated network too. From here on those
 * calls go to the network of the calling fiber, with libc's results. On the kernel's network, and
 * on any descriptor that is not simulated, they are still libc's own. */
#ifndef TESTS_IO_EITHER_NETWORK_H
#define TESTS_IO_EITHER_NETWORK_H

#include <sys/socket.h>
#include <unistd.h>

int either_socket(int family, int type, int protocol);
int either_socketpair(int family, int type, int protocol, int ends[2]);
int either_bind(int fd, const struct sockaddr *address, socklen_t length);
int either_listen(int fd, int backlog);
int either_connect(int fd, const struct sockaddr *address, socklen_t length);
int either_name(int fd, int of_peer, struct sockaddr *address, socklen_t *length);
int either_getsockopt(int fd, int level, int option, void *value, socklen_t *length);
int either_setsockopt(int fd, int level, int option, const void *value, socklen_t length);
int either_shutdown(int fd, int how);
int either_close(int fd);

/* On a simulated socket these fail with EAGAIN where libc's would block. */
ssize_t either_recv(int fd, void *buf, size_t size, int flags);
ssize_t either_send(int fd, const void *buf, size_t size, int flags);
ssize_t either_read(int fd, void *buf, size_t size);
ssize_t either_write(int fd, const void *buf, size_t size);

#ifndef DEFINES_EITHER_NETWORK
#define socket(...) either_socket(__VA_ARGS__)
#define socketpair(...) either_socketpair(__VA_ARGS__)
#define bind(...) either_bind(__VA_ARGS__)
#define listen(...) either_listen(__VA_ARGS__)
#define connect(...) either_connect(__VA_ARGS__)
#define getsockname(fd, ...) either_name(fd, 0, __VA_ARGS__)
#define getpeername(fd, ...) either_name(fd, 1, __VA_ARGS__)
#define getsockopt(...) either_getsockopt(__VA_ARGS__)
#define setsockopt(...) either_setsockopt(__VA_ARGS__)
#define shutdown(...) either_shutdown(__VA_ARGS__)
#define close(...) either_close(__VA_ARGS__)
#define recv(...) either_recv(__VA_ARGS__)
#define send(...) either_send(__VA_ARGS__)
#define read(...) either_read(__VA_ARGS__)
#define write(...) either_write(__VA_ARGS__)
#endif

#endif
