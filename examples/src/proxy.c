/* A TCP proxy: two fibers for each connection, one for each direction, under one idle timeout. */
#include "common/options.h"

static const char *upstream_address;
static int idle_ms = 60000, grace_ms = 5000;

struct pump {
    int from, to;
    faden_scope *idle;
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
    const struct pump *pump = arg;
    char buffer[65536];
    ssize_t size;

    while ((size = faden_read(pump->from, buffer, sizeof buffer)) > 0) {
        const ssize_t result = forward(pump, buffer, (size_t)size);
        if (result == -ECANCELED) /* bytes are lost, even if it was for idleness */
            reset_on_close(pump->to);
        if (result < 0) /* a peer that closed early may have left an answer to pass on */
            return result == -EPIPE ? 0 : (int)result;
    }
    if (size == -ECANCELED && recv(pump->from, buffer, 1, MSG_PEEK | MSG_DONTWAIT) > 0)
        reset_on_close(pump->to);
    /* A socket reports a reset once. If the opposite pump got it, this one sees an end instead. */
    if (size == 0 && (size = faden_yield()) == 0)
        faden_shutdown(pump->to, SHUT_WR);
    return (int)size;
}

static int pump_both_ways(int client, int upstream, faden_scope *idle)
{
    struct pump pumps[] = {{client, upstream, idle}, {upstream, client, idle}};

    FADEN_GROUP(group);
    int result = faden_group_spawn(&group, NULL, run_pump, &pumps[0]);
    if (result == 0)
        result = faden_group_spawn(&group, NULL, run_pump, &pumps[1]);
    return result < 0 ? result : faden_group_wait(&group);
}

static int relay(int client, faden_scope *idle)
{
    const int upstream = faden_dial(upstream_address);

    if (upstream < 0) {
        complain("cannot reach %s: %s", upstream_address, faden_strerror(upstream));
        return upstream;
    }
    const int result = pump_both_ways(client, upstream, idle);
    if (result < 0 && !faden_scope_expired(idle)) {
        reset_on_close(client);
        reset_on_close(upstream);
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
