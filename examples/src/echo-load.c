/* Drives an echo server with one fiber for each client, and checks every byte that comes back. */
#include "common/options.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define PATIENCE (10 * FADEN_SEC)

enum {
    MESSAGE_SIZE = 256
};

static int client_count = 1000, rounds = 100;

struct client {
    const char *address;
    int fd;
    uint32_t noise; /* differs between clients, so a reply on the wrong connection is noticed */
};

static int connect_client(void *arg)
{
    struct client *client = arg;

    FADEN_TIMEOUT(PATIENCE);
    client->fd = faden_dial(client->address);
    return client->fd;
}

static int exchange(struct client *client)
{
    unsigned char sent[MESSAGE_SIZE], received[MESSAGE_SIZE];

    for (size_t i = 0; i < sizeof sent; i++) {
        client->noise = client->noise * 1664525U + 1013904223U;
        sent[i] = (unsigned char)(client->noise >> 24);
    }

    FADEN_TIMEOUT(PATIENCE);
    ssize_t size = faden_write(client->fd, sent, sizeof sent);
    for (size_t have = 0; size > 0 && have < sizeof received; have += (size_t)size)
        size = faden_read(client->fd, received + have, sizeof received - have);
    if (size <= 0)
        return size < 0 ? (int)size : -ECONNRESET;
    return memcmp(sent, received, sizeof sent) == 0 ? 0 : -EILSEQ;
}

static int talk(void *client)
{
    int result = 0;

    for (int round = 0; round < rounds && result == 0; round++)
        result = exchange(client);
    return result;
}

/* The first client to fail cancels the others. */
static int for_each(struct client *clients, faden_fn *fn)
{
    const faden_spawn_options anywhere = {.worker = FADEN_ANY_WORKER};

    FADEN_GROUP(group);
    for (int i = 0; i < client_count; i++) {
        const int result = faden_group_spawn(&group, &anywhere, fn, &clients[i]);
        if (result < 0)
            return result;
    }
    return faden_group_wait(&group);
}

static int measure(struct client *clients)
{
    const faden_time start = faden_now();
    const int result = for_each(clients, talk);
    const double seconds = (double)(faden_now() - start) / (double)FADEN_SEC;
    const double trips = (double)client_count * rounds;

    if (result == 0)
        printf("%d clients on %s: %.0f round trips of %d bytes in %.2f s, %.0f a second, "
               "every byte checked\n",
               client_count, faden_backend_name(), trips, MESSAGE_SIZE, seconds, trips / seconds);
    return result;
}

static int drive(void *address)
{
    struct client *clients = calloc((size_t)client_count, sizeof *clients);

    if (!clients) {
        complain("no memory for %d clients", client_count);
        return -ENOMEM;
    }
    for (int i = 0; i < client_count; i++)
        clients[i] = (struct client){.address = address, .fd = -1, .noise = (uint32_t)i};

    int result = for_each(clients, connect_client);
    if (result == 0)
        result = measure(clients);
    if (result < 0)
        complain("%s: %s", clients->address,
                 result == -EILSEQ ? "a reply differs from what was sent" : faden_strerror(result));

    for (int i = 0; i < client_count; i++)
        if (clients[i].fd >= 0)
            faden_close(clients[i].fd);
    free(clients);
    return result;
}

int main(int argc, char **argv)
{
    const struct flag flags[] = {
        {"--clients", "N", "connections open at once", .number = &client_count},
        {"--rounds", "N", "messages that each sends", .number = &rounds},
        {0},
    };
    struct options options = {
        .summary = "Drive the echo server at ADDRESS, check every byte, and print the rate.",
        .flags = flags,
        .peer_count = 1,
    };

    parse_options(&options, argc, argv);
    return run_client(&options, drive, options.peers[0]);
}
