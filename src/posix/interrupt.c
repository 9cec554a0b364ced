#include "posix/interrupt.h"

#include "posix/block.h"
#include "posix/wait.h"

#include <sys/ioctl.h>
#include <sys/un.h>
#include <unistd.h>

enum {
    PROMPT_FAILURES = 8
};

/* Neither end of a pair has a name. */
static bool is_unix_connection(int fd)
{
    struct sockaddr_un name;
    socklen_t own = sizeof name, peers = sizeof name;
    return getsockname(fd, (struct sockaddr *)&name, &own) == 0 &&
           getpeername(fd, (struct sockaddr *)&name, &peers) == 0 &&
           (own > sizeof name.sun_family || peers > sizeof name.sun_family);
}

static bool is_connection(int fd)
{
    int type = fd > STDERR_FILENO ? faden__option_of(fd, SO_TYPE) : -1;
    if ((type != SOCK_STREAM && type != SOCK_SEQPACKET) || faden__option_of(fd, SO_ACCEPTCONN) > 0)
        return false;
    return faden__option_of(fd, SO_DOMAIN) != AF_UNIX || is_unix_connection(fd);
}

/* It reads only what is there. One more read would clear the error that the shutdown leaves on a
 * socket which was still connecting, and the library would take that socket for connected. */
static void drain(int fd)
{
    char waste[2048];
    int waiting;
    while (ioctl(fd, FIONREAD, &waiting) == 0 && waiting > 0 &&
           FADEN__OWN(recv(fd, waste, sizeof waste, MSG_DONTWAIT)) >= 0)
        continue;
}

bool faden__cut(int fd)
{
    if (!is_connection(fd))
        return false;
    shutdown(fd, SHUT_RDWR);
    drain(fd);
    return true;
}

int faden__give_up(void)
{
    struct faden__interception *state = &faden__running()->interception;
    if (state->failures < PROMPT_FAILURES) {
        state->failures++;
    } else {
        FADEN__WITHOUT_LIMITS;
        faden_sleep(FADEN_MS);
    }
    return -ECONNABORTED;
}
