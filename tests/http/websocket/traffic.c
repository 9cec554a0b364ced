/* Both ends are faden's, and many fibers send. */
#include "http/websocket/raw.h"

#include <stdio.h>
#include <stdlib.h>

enum {
    SENDERS = 4,
    ROUNDS = 12
};

/* Around each way to write a length, and one that fills the socket. */
static const size_t sizes[] = {2, 125, 126, 65535, 65536, 1 << 20};

struct sender {
    faden_ws *ws;
    int number;
};

static size_t size_in_round(int round)
{
    return sizes[(size_t)round % (sizeof sizes / sizeof *sizes)];
}

static int send_rounds(void *arg)
{
    const struct sender *sender = arg;
    for (int round = 0; round < ROUNDS; round++) {
        size_t size = size_in_round(round);
        char *message = malloc(size);
        REQUIRE(message);
        memset(message, 'a' + round, size);
        message[0] = (char)sender->number;
        CHECK_EQ(faden_ws_send(sender->ws, FADEN_WS_TEXT, message, size), 0);
        free(message);
    }
    return 0;
}

static int receive_too(void *ws)
{
    const char *data;
    size_t size;
    return faden_ws_recv(ws, &data, &size);
}

static faden_ws *dial(faden_http_client **client, const struct client *server)
{
    char url[FADEN_ADDRESS_SIZE + sizeof "ws://"];
    faden_ws *ws;
    (void)snprintf(url, sizeof url, "ws://%s", server->address);
    REQUIRE(faden_http_client_new(client, NULL) == 0);
    REQUIRE(faden_ws_dial(&ws, *client, url, &(faden_ws_options){.protocols = "a, b"}) == 0);
    return ws;
}

NET_TEST(fibers_of_any_worker_send_while_one_receives_and_no_message_is_mixed_or_lost)
{
    WS_CLIENT(server, echo_messages, .over_tcp = true);
    service.options.protocols = "b";
    client_open(&server);
    faden_http_client *client;
    faden_ws *ws = dial(&client, &server);
    CHECK_STR(faden_ws_protocol(ws), "b");

    struct sender senders[SENDERS];
    int rounds[SENDERS] = {0};
    FADEN_GROUP(group);
    for (int i = 0; i < SENDERS; i++) {
        senders[i] = (struct sender){ws, i};
        const faden_spawn_options options = {.worker = FADEN_WORKER(i % faden_worker_count())};
        REQUIRE(faden_group_spawn(&group, &options, send_rounds, &senders[i]) == 0);
    }
    for (int i = 0; i < SENDERS * ROUNDS; i++) {
        const char *data;
        size_t size;
        REQUIRE(faden_ws_recv(ws, &data, &size) == FADEN_WS_TEXT && (size_t)data[0] < SENDERS);
        int round = rounds[(size_t)data[0]]++;
        CHECK_EQ(size, size_in_round(round));
        CHECK(data[1] == 'a' + round && memcmp(data + 1, data + 2, size - 2) == 0);
    }
    CHECK_EQ(faden_group_wait(&group), 0);
    CHECK_EQ(faden_ws_close(ws, 0, NULL), 0);
    faden_http_client_free(client);
    client_close(&server);
    CHECK_EQ(service.result, 0);
}

NET_TEST(a_second_receiver_is_refused_and_a_shutdown_ends_the_first)
{
    WS_CLIENT(server, echo_messages, .over_tcp = true);
    client_open(&server);
    faden_http_client *client;
    faden_ws *ws = dial(&client, &server);
    faden_fiber *first;
    REQUIRE(faden_spawn(&first, receive_too, ws) == 0);
    faden_yield();
    CHECK_EQ(receive_too(ws), -EBUSY);
    CHECK_EQ(faden_ws_shutdown(ws, FADEN_WS_POLICY, NULL), 0);
    CHECK_EQ(faden_join(first), 0);
    CHECK_EQ(faden_ws_peer_code(ws, NULL), FADEN_WS_POLICY);
    CHECK_EQ(faden_ws_close(ws, 0, NULL), 0);
    faden_http_client_free(client);
    client_close(&server);
}
