/* Timeouts, pings, and the shutdown. */
#include "http/websocket/raw.h"

#include <stdlib.h>

static int echo_with_timeouts(faden_ws *ws)
{
    const char *data;
    size_t size;
    int timeouts = 0;
    for (int result = -ETIMEDOUT; result == -ETIMEDOUT; timeouts += result < 0) {
        FADEN_TIMEOUT(FADEN_SEC);
        result = faden_ws_recv(ws, &data, &size);
    }
    faden_ws_send(ws, FADEN_WS_TEXT, data, size);
    return timeouts;
}

VIRTUAL_TEST(a_receive_that_times_out_in_a_message_loses_nothing)
{
    static const char frames[] = "\x01\x82\0\0\0\0h\xc3\x80\x82\0\0\0\0\xa9!";
    WS_CLIENT(client, echo_with_timeouts);
    raw_open(&client);
    for (size_t i = 0; i < sizeof frames - 1; i++) {
        faden_sleep(1001 * FADEN_MS);
        faden_stream_write(client.stream, frames + i, 1);
        faden_stream_flush(client.stream);
    }
    CHECK_STR(raw_hear(&client), "text h\xc3\xa9!");
    client_close(&client);
    CHECK_EQ(service.result, sizeof frames - 1);
}

static int send_with_timeouts(faden_ws *ws)
{
    static const char large[200000];
    const char *data;
    size_t size;
    {
        FADEN_TIMEOUT(FADEN_SEC);
        CHECK_EQ(faden_ws_send(ws, FADEN_WS_BINARY, large, sizeof large), 0);
        CHECK_EQ(faden_status(), -ETIMEDOUT);
    }
    {
        FADEN_TIMEOUT(FADEN_SEC);
        CHECK_EQ(faden_ws_send(ws, FADEN_WS_TEXT, "never", 5), -ETIMEDOUT);
    }
    /* The output is stuck, and must not hold up the input. */
    CHECK_EQ(faden_ws_recv(ws, &data, &size), FADEN_WS_TEXT);
    return faden_ws_send(ws, FADEN_WS_TEXT, data, size);
}

VIRTUAL_TEST(a_send_that_times_out_sends_all_of_its_message_or_none)
{
    WS_CLIENT(client, send_with_timeouts);
    raw_open(&client);
    faden_sleep(5 * FADEN_SEC);
    SEND(&client, TEXT, "after");
    CHECK_STR(raw_hear(&client), "binary 200000");
    CHECK_STR(raw_hear(&client), "text after");
    client_close(&client);
}

/* Sends the time once a minute, and never receives. */
static int only_send(faden_ws *ws)
{
    int error = 0;
    while (error == 0 && (error = faden_sleep(61 * FADEN_SEC)) == 0)
        error = faden_ws_send(ws, FADEN_WS_TEXT, "tick", 4);
    return error;
}

static void check_pings_find_silent_peer(int (*talk)(faden_ws *ws))
{
    WS_CLIENT(client, talk);
    service.options.ping_interval = 10 * FADEN_SEC;
    faden_time start = faden_now();
    raw_open(&client);
    for (int i = 1; i <= 3; i++) {
        CHECK_STR(raw_hear(&client), "ping");
        CHECK_EQ(faden_now() - start, i * 10 * FADEN_SEC);
        SEND(&client, PONG, "");
    }
    CHECK_STR(raw_hear(&client), "ping");
    CHECK_STR(raw_hear(&client), "closed");
    CHECK(faden_now() - start >= 50 * FADEN_SEC && faden_now() - start <= 61 * FADEN_SEC);
    CHECK_EQ(service.result, -FADEN_EWS_SILENT);
    client_close(&client);
}

VIRTUAL_TEST(pings_keep_a_live_peer_and_find_one_that_has_vanished)
{
    check_pings_find_silent_peer(echo_messages);
    check_pings_find_silent_peer(only_send);
}

VIRTUAL_TEST(a_peer_that_sends_messages_gets_no_pings)
{
    WS_CLIENT(client, echo_messages);
    raw_open(&client);
    for (int i = 0; i < 5; i++) {
        faden_sleep(29 * FADEN_SEC);
        SEND(&client, TEXT, "a");
        CHECK_STR(raw_hear(&client), "text a");
    }
    client_close(&client);
}

VIRTUAL_TEST(without_pings_a_silent_peer_is_kept)
{
    WS_CLIENT(client, echo_messages);
    service.options.ping_interval = FADEN_FOREVER;
    raw_open(&client);
    faden_sleep(86400 * FADEN_SEC);
    SEND(&client, TEXT, "a");
    CHECK_STR(raw_hear(&client), "text a");
    client_close(&client);
}

VIRTUAL_TEST(a_handler_that_only_sends_still_answers_pings_and_a_close)
{
    WS_CLIENT(client, only_send);
    faden_time start = faden_now();
    raw_open(&client);
    SEND(&client, PING, "1");
    SEND(&client, PING, "2");
    CHECK_STR(raw_hear(&client), "pong 1");
    CHECK_STR(raw_hear(&client), "pong 2");
    SEND(&client, CLOSE, "\x03\xe8");
    CHECK_STR(raw_hear(&client), "close 1000");
    CHECK_STR(raw_hear(&client), "closed");
    CHECK(faden_now() - start < FADEN_SEC);
    faden_sem_wait(&service.ended);
    CHECK_EQ(service.result, -EPIPE);
    client_close(&client);
}

/* Each message says for how many seconds to work on it. */
static int echo_slowly(faden_ws *ws)
{
    const char *data;
    size_t size;
    int result;
    while ((result = faden_ws_recv(ws, &data, &size)) > 0 &&
           (result = faden_sleep(strtol(data, NULL, 10) * FADEN_SEC)) == 0)
        faden_ws_send(ws, FADEN_WS_TEXT, data, size);
    return result;
}

VIRTUAL_TEST(a_message_stays_intact_while_pings_are_answered_beside_its_handler)
{
    WS_CLIENT(client, echo_slowly);
    raw_open(&client);
    SEND(&client, TEXT, "100 first");
    SEND(&client, PING, "a");
    SEND(&client, TEXT, "2 second");
    CHECK_STR(raw_hear(&client), "pong a");
    const char *heard;
    while (strcmp(heard = raw_hear(&client), "ping") == 0)
        continue;
    CHECK_STR(heard, "text 100 first");
    CHECK_STR(raw_hear(&client), "text 2 second");
    SEND(&client, TEXT, "0 third");
    CHECK_STR(raw_hear(&client), "text 0 third");
    client_close(&client);
}

static int send_without_pause(faden_ws *ws)
{
    static const char piece[10000];
    int error;
    while ((error = faden_ws_send(ws, FADEN_WS_BINARY, piece, sizeof piece)) == 0)
        continue;
    return error;
}

VIRTUAL_TEST(a_peer_that_takes_nothing_does_not_hold_a_sender_for_ever)
{
    WS_CLIENT(client, send_without_pause);
    raw_open(&client);
    SEND(&client, TEXT, "in the way of any pong");
    faden_sem_wait(&service.ended);
    CHECK_EQ(service.result, -FADEN_EWS_SILENT);
    client_close(&client);
}

VIRTUAL_TEST(pings_from_a_peer_that_takes_no_pongs_do_not_pile_up)
{
    enum {
        PINGS = 20000
    };
    WS_CLIENT(client, echo_messages, .pair.capacity = 1000);
    raw_open(&client);
    for (int i = 0; i < PINGS; i++)
        SEND(&client, PING, "old");
    SEND(&client, PING, "last");
    faden_sleep(FADEN_SEC);
    int pongs = 0;
    while (strcmp(raw_hear(&client), "pong last") != 0)
        REQUIRE(++pongs < PINGS / 4);
    client_close(&client);
}

static void check_idle_one_goes_away(int (*talk)(faden_ws *ws), bool answers)
{
    WS_CLIENT(client, talk);
    raw_open(&client);
    faden_sleep(FADEN_SEC);
    faden_time start = faden_now();
    faden_cancel(client.server);
    CHECK_STR(raw_hear(&client), "close 1001");
    CHECK_EQ(faden_now(), start);
    if (answers)
        SEND(&client, CLOSE, "\x03\xe9");
    CHECK_STR(raw_hear(&client), "closed");
    CHECK_EQ(faden_now() - start, answers ? 0 : 250 * FADEN_MS);
    CHECK_EQ(service.result, -ECANCELED);
    client_close(&client);
}

VIRTUAL_TEST(at_shutdown_an_idle_one_closes_at_once_with_1001)
{
    check_idle_one_goes_away(echo_messages, true);
    check_idle_one_goes_away(echo_messages, false);
    check_idle_one_goes_away(only_send, true);
}

VIRTUAL_TEST(at_shutdown_a_message_in_progress_is_still_answered)
{
    WS_CLIENT(client, echo_slowly);
    raw_open(&client);
    SEND(&client, TEXT_START, "3 ");
    faden_sleep(FADEN_SEC);
    faden_cancel(client.server);
    faden_sleep(FADEN_SEC);
    SEND(&client, LAST, "seconds");
    CHECK_STR(raw_hear(&client), "text 3 seconds");
    CHECK_STR(raw_hear(&client), "close 1001");
    client_close(&client);
}
