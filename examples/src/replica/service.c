#include "service.h"

#include <stdio.h>
#include <string.h>

enum {
    LONGEST_LINE = 128
};

struct service {
    const struct replica *replica;
    int listener;
    struct consensus consensus;
};

/* value is NULL for a get. The caller holds the lock. */
static void execute(struct service *service, const char *key, const char *value, char *reply)
{
    struct consensus *consensus = &service->consensus;
    if (consensus->role != LEADER) {
        strcpy(reply, "refused: not the leader");
    } else if (value && !table_set(&consensus->state.table, key, value)) {
        strcpy(reply, "refused: too many keys");
    } else {
        const char *found = value ? "" : table_get(&consensus->state.table, key);
        (void)snprintf(reply, LONGEST_LINE, "ok%s%s", found[0] ? " " : "", found);
        /* The bug looks like a harmless saving, since a get changes nothing. But a leader that is
         * cut off does not know that the others have elected a new one and gone on. */
        if (!value && service->replica->has_bug)
            return;
        if (consensus_commit(consensus) < 0)
            strcpy(reply, "unknown: no other replica has confirmed it");
    }
}

static void answer(struct service *service, char *line, char *reply)
{
    char *words[4], *rest;
    size_t count = 0;
    bool fits = true;
    for (; count < 4 && (words[count] = strtok_r(count ? NULL : line, " \r", &rest)); count++)
        fits = fits && strlen(words[count]) < WORD_SIZE;

    if (!fits) {
        strcpy(reply, "refused: a word is too long");
    } else if ((count == 2 || count == 3) && strcmp(words[0], count == 2 ? "get" : "set") == 0) {
        faden_mutex_lock(&service->consensus.lock);
        execute(service, words[1], words[2], reply);
        faden_mutex_unlock(&service->consensus.lock);
    } else {
        strcpy(reply, "refused: expected get KEY or set KEY VALUE");
    }
}

static int serve_client(int fd, void *service)
{
    faden_stream *stream;
    int error = faden_stream_open(&stream, fd);
    if (error < 0)
        return error;
    char *line, reply[LONGEST_LINE];
    for (ssize_t size; (size = faden_stream_read_until(stream, &line, "\n", LONGEST_LINE)) > 0;) {
        line[size - 1] = '\0';
        answer(service, line, reply);
        if (faden_stream_printf(stream, "%s\n", reply) < 0)
            break;
    }
    return faden_stream_close(stream);
}

static int serve_clients(void *arg)
{
    struct service *service = arg;
    int listener = service->listener;
    service->listener = -1; /* faden_serve closes it */
    return faden_serve(listener, NULL, serve_client, service);
}

static int run(struct service *service)
{
    FADEN_GROUP(helpers);
    int error;
    if ((error = faden_group_spawn(&helpers, NULL, consensus_listen, &service->consensus)) ||
        (error = faden_group_spawn(&helpers, NULL, consensus_keep_time, &service->consensus)) ||
        (error = faden_group_spawn(&helpers, NULL, serve_clients, service)))
        return error;
    return faden_group_wait(&helpers);
}

/* Stores the descriptor, and returns 0 or an error. */
static int open_udp(int *fd, int (*open_socket)(const char *address), const char *address)
{
    char udp[sizeof "udp:" + 2 * (size_t)FADEN_ADDRESS_SIZE];
    (void)snprintf(udp, sizeof udp, "udp:%s", address);
    *fd = open_socket(udp);
    return *fd < 0 ? *fd : 0;
}

static int prepare(struct service *service)
{
    struct consensus *consensus = &service->consensus;
    char address[FADEN_ADDRESS_SIZE];
    int error = faden_local_address(service->listener, address, sizeof address);
    if (!error)
        error = open_udp(&consensus->inbox, faden_listen, address);
    for (size_t i = 0; i < PEERS && !error; i++)
        error = open_udp(&consensus->peers[i], faden_dial, service->replica->peers[i]);
    return error ? error : state_load(&consensus->state, consensus->file);
}

int serve_replica(int listener, void *replica)
{
    const struct replica *settings = replica;
    struct service service = {
        .replica = settings,
        .listener = listener,
        .consensus = {.id = settings->id, .file = settings->file, .inbox = -1, .peers = {-1, -1}},
    };
    int error = prepare(&service);
    if (!error)
        error = run(&service);

    const int fds[] = {service.listener, service.consensus.inbox, service.consensus.peers[0],
                       service.consensus.peers[1]};
    for (size_t i = 0; i < sizeof fds / sizeof *fds; i++)
        if (fds[i] >= 0)
            faden_close(fds[i]);
    return error;
}
