/* An echo server: echo PORT plain|timeout [WORKERS]. */
#include "../bench.h"

#include <faden.h>

static bool echo_once(int fd, char *buffer)
{
    ssize_t size = faden_read(fd, buffer, ECHO_BUFFER);

    return size > 0 && faden_write(fd, buffer, (size_t)size) >= 0;
}

static int echo(int fd, void *unused)
{
    char buffer[ECHO_BUFFER];

    (void)unused;
    while (echo_once(fd, buffer))
        continue;
    return 0;
}

static int echo_with_timeout(int fd, void *unused)
{
    char buffer[ECHO_BUFFER];

    (void)unused;
    for (;;) {
        FADEN_TIMEOUT(60 * FADEN_SEC);
        if (!echo_once(fd, buffer))
            return 0;
    }
}

static int serve(void *arg)
{
    char **argv = arg;
    char address[32];

    snprintf(address, sizeof address, "127.0.0.1:%s", argv[1]);
    return faden_serve(must(faden_listen(address), "faden_listen"), NULL,
                       strcmp(argv[2], "timeout") == 0 ? echo_with_timeout : echo, NULL);
}

int main(int argc, char **argv)
{
    if (argc < 3)
        quit(EXIT_FAILURE, argv[0], "needs PORT plain|timeout [WORKERS]");
    faden_config config = {.workers = argc > 3 ? (int)parse_count(argv[3]) : 0};

    return must(faden_run(&config, serve, argv), "faden_run");
}
