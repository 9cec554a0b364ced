/* A TCP proxy: two fibers for each connection, one for each direction, under one idle timeout. */
#include "common/options.h"

static const char *upstream_address;
static int idle_ms = 60000, grace_ms = 5000;

struct pump {
    int from, to;
    faden_scope *idle;
    bool has_read_all, has_lost_bytes;
};

/* So that a peer cannot take a broken stream for a complete one. */
static void reset_on_close(int fd)
{
    const struct linger at_once = {.l_onoff = 1, .l_linger = 0};

    (void)setsockopt(fd, SOL_SOCKET, SO_LINGER, &at_once, sizeof at_once);
}

/* Piece by piece, since a slow reader that still takes bytes is not idle. */
static ssize_t forward(const struct pump *pump, const char *data, size_t size)
{
    while (size > 0) {
        const ssize_t sent = faden_write_some(pump->to, data, size);
        if (sent < 0)
            return sent;
        faden_scope_reset(pump->idle, idle_ms * FADEN_MS);
        data += sent;
        size -= (size_t)sent;
    }
    return 0;
}

/* A failure cancels the opposite pump. The end of input does not: a reply may still be coming. */
static int run_pump(void *arg)
{
    struct pump *pump = arg;
    char buffer[65536];
    ssize_t size;

    while ((size = faden_read(pump->from, buffer, sizeof buffer)) > 0) {
        const ssize_t result = forward(pump, buffer, (size_t)size);
        pump->has_lost_bytes = result == -ECANCELED; /* even if it was for idleness */
        if (result < 0) /* a peer that closed early may have left an answer to pass on */
            return result == -EPIPE ? 0 : (int)result;
    }
    pump->has_read_all = size == 0;
    pump->has_lost_bytes =
        size == -ECANCELED && recv(pump->from, buffer, 1, MSG_PEEK | MSG_DONTWAIT) > 0;
    /* A socket reports a reset once. If the opposite pump got it, this one sees an end instead. */
    if (size == 0 && (size = faden_yield()) == 0)
        faden_shutdown(pump->to, SHUT_WR);
    return (int)size;
}

static int pump_both_ways(struct pump pumps[2])
{
    FADEN_GROUP(group);
    int result = faden_group_spawn(&group, NULL, run_pump, &pumps[0]);
    if (result == 0)
        result = faden_group_spawn(&group, NULL, run_pump, &pumps[1]);
    return result < 0 ? result : faden_group_wait(&group);
}

/* If a peer sends more after the close, the reset would destroy output that it has yet to get. */
static void await_delivery(int fd)
{
    faden_stream *stream;

    if (faden_stream_open(&stream, fd) < 0)
        return;
    (void)faden_stream_finish(stream);
    faden_stream_close(stream);
}

static int relay(int client, faden_scope *idle)
{
    const int upstream = faden_dial(upstream_address);

    if (upstream < 0) {
        complain("cannot reach %s: %s", upstream_address, faden_strerror(upstream));
        return upstream;
    }
    struct pump pumps[] = {{.from = client, .to = upstream, .idle = idle},
                           {.from = upstream, .to = client, .idle = idle}};
    const int result = pump_both_ways(pumps);
    const bool has_failed = result < 0 && !faden_scope_expired(idle);

    faden_scope_reset(idle, FADEN_FOREVER);
    for (int i = 0; i < 2; i++) {
        if (has_failed || pumps[!i].has_lost_bytes)
            reset_on_close(pumps[i].from);
        else if (!pumps[i].has_read_all)
            await_delivery(pumps[i].from);
    }
    faden_close(upstream);
    return result;
}

static int handle(int client, void *unused)
{
    faden_scope idle;

    (void)unused;
    FADEN_SHIELD(grace_ms * FADEN_MS); /* at shutdown, this much time to finish */
    faden_timeout(&idle, idle_ms * FADEN_MS);
    const int result = relay(client, &idle);
    faden_scope_end(&idle);
    return result;
}

static int serve(int listener, void *arg)
{
    return faden_serve(listener, &logging_pauses, handle, arg);
}

int main(int argc, char **argv)
{
    const struct flag flags[] = {
        {"--to", "ADDRESS", "where connections go", .text = &upstream_address, .required = true},
        {"--idle", "MS", "close after this long with no traffic", .number = &idle_ms},
        {"--grace", "MS", "time for connections to finish at shutdown", .number = &grace_ms},
        {0},
    };
    struct options options = {
        .summary = "Pass TCP connections on to another address.",
        .flags = flags,
        .address = "127.0.0.1:7002",
    };

    parse_options(&options, argc, argv);
    const int form = faden_check_address(upstream_address);
    if (form < 0) {
        complain("cannot pass connections to %s: %s", upstream_address, faden_strerror(form));
        return 1;
    }
    return run_server(&options, serve, NULL);
}
