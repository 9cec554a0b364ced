/* An echo server: one fiber for each connection, written as plain blocking code. */
#include "common/options.h"

static int echo(int fd, void *unused)
{
    char buffer[16384];
    ssize_t size;

    (void)unused;
    while ((size = faden_read(fd, buffer, sizeof buffer)) > 0)
        if (faden_write(fd, buffer, (size_t)size) < 0)
            break;
    return 0;
}

static int serve(int listener, void *arg)
{
    return faden_serve(listener, &logging_pauses, echo, arg);
}

int main(int argc, char **argv)
{
    struct options options = {
        .summary = "Send every client its own bytes back.",
        .address = "127.0.0.1:7000",
    };

    parse_options(&options, argc, argv);
    return run_server(&options, serve, NULL);
}
