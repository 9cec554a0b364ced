/* Flow control: a slow handler or a slow client holds back its own stream, and no other. */
#include "http/http2/fixture.h"

#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

static const char zeros[MAX_PAYLOAD];

/* Once the fixture's result is set, it reads all of the body, and tells its size. */
static int read_when_told(faden_http *http, void *arg)
{
    struct fixture *fixture = arg;
    while (fixture->result == 0 && faden_sleep(FADEN_MS) == 0)
        continue;
    char piece[5000];
    long total = 0;
    for (ssize_t size; (size = faden_http_read(http, piece, sizeof piece)) > 0;)
        total += size;
    return faden_http_printf(http, "%ld", total);
}

/* Read frames up to the end of a reply. Returns by how much the stream's window opened meanwhile.
 */
static uint32_t credit_until_reply_ends(struct peer *peer, int32_t id)
{
    uint32_t credit = 0;
    do {
        REQUIRE(peer_read(peer) == 0 && peer->frame.type != NGHTTP2_RST_STREAM);
        if (peer->frame.type == NGHTTP2_WINDOW_UPDATE && peer->frame.id == id)
            credit += peer_number(peer, 0);
    } while (peer->frame.type != NGHTTP2_DATA || !(peer->frame.flags & END));
    return credit;
}

NET_TEST(a_handler_that_does_not_read_keeps_its_window_shut_and_others_go_on)
{
    enum {
        WINDOW = 2 * MAX_PAYLOAD
    };
    struct fixture fixture = {
        .handler = read_when_told, .client.over_tcp = true, .limits.stream_window = WINDOW};
    struct peer *peer = &fixture.peer;
    fixture_open(&fixture);
    peer_send_fields(peer, 1, 0, ASK("PUT", "/"));
    peer_send(peer, NGHTTP2_DATA, 0, 1, zeros, sizeof zeros);
    peer_send(peer, NGHTTP2_DATA, 0, 1, zeros, sizeof zeros);
    peer_send_fields(peer, 3, 0, ASK("PUT", "/echo"));
    peer_send(peer, NGHTTP2_DATA, END, 3, "other", 5);
    CHECK_EQ(credit_until_reply_ends(peer, 1), 0);
    CHECK_STR(peer->frame.payload, "other");

    fixture.result = 1;
    do
        REQUIRE(peer_read(peer) == 0);
    while (peer->frame.type != NGHTTP2_WINDOW_UPDATE || peer->frame.id != 1);
    peer_send(peer, NGHTTP2_DATA, END, 1, zeros, sizeof zeros);
    credit_until_reply_ends(peer, 1);
    CHECK_STR(peer->frame.payload, "49152");
    fixture_close(&fixture);
}

VIRTUAL_TEST(a_client_that_sends_past_a_window_is_stopped)
{
    struct fixture fixture = {.handler = read_when_told, .limits.stream_window = 100};
    fixture_open(&fixture);
    peer_send_fields(&fixture.peer, 1, 0, ASK("PUT", "/"));
    peer_send(&fixture.peer, NGHTTP2_DATA, 0, 1, zeros, 101);
    CHECK_CONTAINS(peer_hear(&fixture.peer), " FLOW_CONTROL_ERROR");
    fixture_close(&fixture);
}

VIRTUAL_TEST(bodies_that_no_handler_reads_do_not_use_up_the_connections_window)
{
    struct fixture fixture = {.limits.connection_window = 65535};
    fixture_open(&fixture);
    for (int32_t id = 1; id < 100; id += 2) {
        peer_send_fields(&fixture.peer, id, 0, ASK("PUT", "/later?ms=1"));
        peer_send(&fixture.peer, NGHTTP2_DATA, END, id, zeros, sizeof zeros);
        hear_hello(&fixture.peer, id);
    }
    fixture_close(&fixture);
}

/* Returns how many bytes of that stream's body come within a second. */
static size_t take_for_a_second(struct peer *peer, int32_t id)
{
    FADEN_TIMEOUT(FADEN_SEC);
    size_t total = 0;
    while (peer_read(peer) == 0)
        if (peer->frame.type == NGHTTP2_DATA && peer->frame.id == id)
            total += peer->frame.size;
    return total;
}

VIRTUAL_TEST(a_client_that_reads_one_stream_slowly_holds_back_only_its_handler)
{
    struct fixture fixture = {.window = 1000};
    fixture_open(&fixture);
    get(&fixture, 1, "/endless");
    CHECK_EQ(take_for_a_second(&fixture.peer, 1), 1000);
    CHECK(fixture.written < 70000);
    get(&fixture, 3, "/hello");
    hear_hello(&fixture.peer, 3);
    peer_send_number(&fixture.peer, NGHTTP2_WINDOW_UPDATE, 1, 1000000);
    CHECK_EQ(take_for_a_second(&fixture.peer, 1), 1000000);
    CHECK(fixture.written < 1070000);
    fixture_close(&fixture);
}

static int write_promised_body(faden_http *http, void *unused)
{
    faden_http_set_length(http, 5);
    say_hello(http, unused);
    return faden_http_flush(http);
}

VIRTUAL_TEST(a_body_that_exactly_fills_the_window_also_ends_its_stream)
{
    struct fixture fixture = {.handler = write_promised_body, .window = 5};
    fixture_open(&fixture);
    get(&fixture, 1, "/");
    hear_hello(&fixture.peer, 1);
    fixture_close(&fixture);
}

VIRTUAL_TEST(a_client_that_never_opens_its_window_is_sent_away)
{
    struct fixture fixture = {.shuts_windows = true};
    fixture_open(&fixture);
    faden_time start = faden_now();
    get(&fixture, 1, "/hello");
    CHECK_CONTAINS(peer_hear(&fixture.peer), ":status: 200\n");
    HEAR(&fixture, "GOAWAY 2147483647 NO_ERROR");
    HEAR(&fixture, "RST_STREAM 1 INTERNAL_ERROR");
    HEAR(&fixture, "GOAWAY 1 NO_ERROR");
    HEAR(&fixture, "closed");
    CHECK_EQ(faden_now() - start, 60 * FADEN_SEC);
    fixture_close(&fixture);
}

VIRTUAL_TEST(a_client_with_open_windows_that_does_not_read_costs_bounded_memory_and_time)
{
    struct fixture fixture = {.window = INT32_MAX};
    fixture_open(&fixture);
    get(&fixture, 1, "/endless");
    faden_sleep(59 * FADEN_SEC);
    CHECK(fixture.written < 400000 && fixture.result == 0);
    CHECK_EQ(faden_join(fixture.client.server), 0);
    CHECK(fixture.result == -ETIMEDOUT || fixture.result == -EPIPE);
    fixture.client.server = NULL;
    fixture_close(&fixture);
}

VIRTUAL_TEST(streams_that_have_much_to_send_take_turns)
{
    enum {
        STREAMS = 10,
        FRAMES = 1000
    };
    struct fixture fixture = {.window = INT32_MAX};
    size_t shares[STREAMS] = {0};
    fixture_open(&fixture);
    for (int32_t i = 0; i < STREAMS; i++)
        get(&fixture, 2 * i + 1, "/endless");
    for (int i = 0; i < FRAMES; i++) {
        REQUIRE(peer_read(&fixture.peer) == 0);
        shares[fixture.peer.frame.id / 2] += fixture.peer.frame.size;
    }
    for (size_t i = 0; i < STREAMS; i++)
        CHECK(shares[i] > shares[0] / 2);
    fixture_close(&fixture);
}

enum {
    FILE_SIZE = 200000
};

static int send_temporary_file(faden_http *http, void *unused)
{
    (void)unused;
    char path[] = "/tmp/faden-flow-XXXXXX";
    int file = mkstemp(path);
    int root = open("/tmp", O_RDONLY | O_DIRECTORY);
    REQUIRE(file >= 0 && root >= 0 && ftruncate(file, FILE_SIZE) == 0);
    int result = faden_http_send_file(http, root, path + strlen("/tmp"));
    unlink(path);
    close(root);
    close(file);
    return result;
}

VIRTUAL_TEST(streams_that_share_a_slow_connection_do_not_time_out_while_they_wait_their_turn)
{
    enum {
        STREAMS = 10
    };
    struct fixture fixture = {.handler = send_temporary_file, .window = INT32_MAX};
    const struct frame *frame = &fixture.peer.frame;
    fixture_open(&fixture);
    for (int32_t i = 0; i < STREAMS; i++)
        get(&fixture, 2 * i + 1, "/");
    size_t total = 0;
    while (total < (size_t)STREAMS * FILE_SIZE && peer_read(&fixture.peer) == 0 &&
           frame->type != NGHTTP2_RST_STREAM) {
        if (frame->type == NGHTTP2_DATA) {
            total += frame->size;
            faden_sleep((faden_time)frame->size * FADEN_SEC / 4000);
        }
    }
    CHECK_EQ(total, STREAMS * FILE_SIZE);
    fixture_close(&fixture);
}

VIRTUAL_TEST(a_stream_whose_window_is_shut_times_out_though_others_move)
{
    struct fixture fixture = {0};
    fixture_open(&fixture);
    get(&fixture, 1, "/endless");
    get(&fixture, 3, "/endless");
    for (int second = 0; second < 62; second++) {
        peer_send_number(&fixture.peer, NGHTTP2_WINDOW_UPDATE, 3, 2000);
        CHECK(take_for_a_second(&fixture.peer, 3) >= 2000);
    }
    CHECK_EQ(fixture.result, -ETIMEDOUT);
    fixture_close(&fixture);
}

VIRTUAL_TEST(a_client_that_has_stopped_sending_still_gets_its_replies)
{
    struct fixture fixture = {.window = 10};
    fixture_open(&fixture);
    faden_time start = faden_now();
    get(&fixture, 1, "/later?ms=1000");
    get(&fixture, 3, "/endless");
    faden_stream_shutdown(fixture.client.stream);
    while (!strstr(peer_hear(&fixture.peer), "RST_STREAM 3"))
        REQUIRE(faden_now() == start);
    hear_hello(&fixture.peer, 1);
    HEAR(&fixture, "closed");
    fixture_close(&fixture);
}
