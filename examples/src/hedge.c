/* A hedged request: send one line to three servers, and print the first line that comes back.
 *
 * The group cancels the losers, and one timeout covers every look-up, connect, write and read. */
#include "common/options.h"

#include <stdio.h>
#include <string.h>

enum {
    SERVERS = 3,
    MAX_REPLY = 4096
};

static const char *request = "PING";
static int budget_ms = 1000;

struct attempt {
    const char *address;
    char reply[MAX_REPLY];
    ssize_t result; /* the reply's size, or an error */
};

static ssize_t ask(int fd, char *reply)
{
    faden_stream *stream;
    char *line;
    ssize_t size = faden_stream_open(&stream, fd);

    if (size < 0)
        return size;
    if ((size = faden_stream_printf(stream, "%s\r\n", request)) > 0 &&
        (size = faden_stream_read_until(stream, &line, "\n", MAX_REPLY)) > 0)
        memcpy(reply, line, (size_t)size);
    faden_stream_close(stream);
    return size == 0 ? -ECONNRESET : size;
}

static int try_server(void *arg)
{
    struct attempt *attempt = arg;
    const int fd = faden_dial(attempt->address);

    attempt->result = fd;
    if (fd >= 0) {
        attempt->result = ask(fd, attempt->reply);
        faden_close(fd);
    }
    return (int)attempt->result;
}

static int race(struct attempt attempts[SERVERS])
{
    faden_group group = {.policy = FADEN_FIRST_SUCCESS};

    FADEN_TIMEOUT(budget_ms * FADEN_MS);
    for (int i = 0; i < SERVERS; i++)
        attempts[i].result = faden_group_spawn(&group, NULL, try_server, &attempts[i]);
    return faden_group_wait(&group);
}

static int hedge(void *addresses)
{
    struct attempt attempts[SERVERS];

    for (int i = 0; i < SERVERS; i++)
        attempts[i].address = ((char **)addresses)[i];
    const int result = race(attempts);

    for (const struct attempt *each = attempts; each < attempts + SERVERS; each++)
        if (each->result > 0)
            return printf("%s answered: %.*s", each->address, (int)each->result, each->reply);
    for (const struct attempt *each = attempts; each < attempts + SERVERS; each++)
        if (each->result == -ECANCELED)
            complain("%s: no answer within %d ms", each->address, budget_ms);
        else
            complain("%s: %s", each->address, faden_strerror((int)each->result));
    return result < 0 ? result : -EIO;
}

int main(int argc, char **argv)
{
    const struct flag flags[] = {
        {"--send", "LINE", "the request", .text = &request},
        {"--budget", "MS", "how long to wait in all", .number = &budget_ms},
        {0},
    };
    struct options options = {
        .summary = "Send a line to three servers, and print the first line that comes back.",
        .flags = flags,
        .peer_count = SERVERS,
    };

    parse_options(&options, argc, argv);
    return run_client(&options, hedge, options.peers);
}
