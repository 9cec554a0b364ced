/* Code that uses a block, for .ci/checks/45-interception-linking to link in many ways. */
#include <faden.h>
#include <faden/posix.h>

#include <poll.h>
#include <stdio.h>
#include <sys/socket.h>
#include <unistd.h>

int nap(void);

static int ends[2];

static int write_slowly(void *unused)
{
    (void)unused;
    FADEN_INTERCEPT();
    for (int i = 0; i < 5; i++)
        if (usleep(1000) || write(ends[1], "x", 1) != 1)
            return -1;
    return 0;
}

/* Sizes that the compiler cannot see make _FORTIFY_SOURCE use the checking names. A call that
 * blocked would never return, since the writer is on the same worker. */
static int read_in_each_way(void *unused)
{
    (void)unused;
    volatile size_t one = 1;
    char byte[1];
    struct pollfd input[] = {{.fd = ends[0], .events = POLLIN}};

    FADEN_INTERCEPT();
    if (faden_spawn(NULL, write_slowly, NULL))
        return -1;
    return read(ends[0], byte, one) == 1 && recv(ends[0], byte, one, 0) == 1 &&
                   recvfrom(ends[0], byte, one, 0, NULL, NULL) == 1 && poll(input, one, -1) == 1 &&
                   read(ends[0], byte, one) == 1 && ppoll(input, one, NULL, NULL) == 1
               ? 0
               : -1;
}

int nap(void)
{
    if (socketpair(AF_UNIX, SOCK_STREAM, 0, ends) || faden_run(NULL, read_in_each_way, NULL))
        return 1;
    return puts("parked") < 0;
}
