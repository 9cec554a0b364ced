/* Socket activation. A service manager passes LISTEN_FDS descriptors, from 3 on, to the process
 * LISTEN_PID, and may name them in LISTEN_FDNAMES, with colons between. */
#include "net/activation.h"

#include "base/lock.h"

#include <faden/error.h>

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    FIRST_DESCRIPTOR = 3,
    MOST_DESCRIPTORS = 1024
};

/* Each is given out once: after that its number may come to mean something else. */
static FADEN__ATOMIC(bool) taken[MOST_DESCRIPTORS];

static long number_in(const char *variable)
{
    const char *text = secure_getenv(variable);
    if (!text)
        return 0;
    char *end;
    long number = strtol(text, &end, 10);
    return *end ? 0 : number;
}

static bool is_socket(int fd)
{
    struct stat status;
    return fstat(fd, &status) == 0 && S_ISSOCK(status.st_mode);
}

int faden__socket_activated(const char *name)
{
    long count = number_in("LISTEN_PID") == getpid() ? number_in("LISTEN_FDS") : 0;
    const char *names = secure_getenv("LISTEN_FDNAMES");
    if (!names)
        names = "";
    for (int i = 0; i < count && i < MOST_DESCRIPTORS; i++) {
        size_t length = strcspn(names, ":");
        bool wanted = !name[0] || (strlen(name) == length && memcmp(names, name, length) == 0);
        names += length + (names[length] == ':');

        /* It is not adopted: connections that were queued before this process started inherited
         * no TCP_NODELAY, and accepting from a foreign listener sets that on each. */
        int fd = FIRST_DESCRIPTOR + i;
        if (wanted && is_socket(fd) && !atomic_exchange(&taken[i], true))
            return fcntl(fd, F_SETFD, FD_CLOEXEC) < 0 ? -errno : fd;
    }
    return -FADEN_EADDR_ACTIVATION;
}
