/* Clients that ask for much and give little. .ci/checks/44-http2-websocket tries these on a real
 * process, under a cap on memory. */
#include "http/http2/fixture.h"

/* Far more than any limit allows. */
enum {
    ENDLESS = 200000
};

struct flood {
    struct fixture fixture;
    int (*send)(struct peer *peer, int32_t id);
    int sent;
};

static int pour(void *arg)
{
    struct flood *flood = arg;
    while (flood->sent < ENDLESS && flood->send(&flood->fixture.peer, 2 * flood->sent + 1) == 0)
        flood->sent++;
    return 0;
}

static int provoke_reset(struct peer *peer, int32_t id)
{
    return peer_send_fields(peer, id, END, ASK("GET", "/") "connection: close\n");
}

/* The flood must be told to calm down, while another client of the server is served. */
static void check_flood(int (*send)(struct peer *peer, int32_t id), int max_streams)
{
    struct flood flood = {.fixture = {.client = {.over_tcp = true, .options.grace = 1},
                                      .limits.max_streams = (size_t)max_streams},
                          .send = send};
    struct fixture *fixture = &flood.fixture;
    fixture_open(fixture);
    faden_fiber *pourer;
    REQUIRE(faden_spawn(&pourer, pour, &flood) == 0);

    CLIENT(healthy, .server = NULL);
    struct peer peer;
    client_join(&healthy, &fixture->client);
    REQUIRE(peer_open(&peer, healthy.stream, 65535) == 0);
    peer_send_fields(&peer, 1, END, ASK("GET", "/hello"));
    hear_hello(&peer, 1);
    peer_free(&peer);
    client_close(&healthy);

    while (peer_read(&fixture->peer) == 0 && fixture->peer.frame.type != NGHTTP2_GOAWAY)
        continue;
    /* Newer versions of libnghttp2 end a connection at its first malformed request. */
    if (send != provoke_reset || peer_number(&fixture->peer, 4) != NGHTTP2_PROTOCOL_ERROR)
        CHECK_EQ(peer_number(&fixture->peer, 4), NGHTTP2_ENHANCE_YOUR_CALM);
    faden_cancel(pourer);
    faden_join(pourer);
    CHECK(flood.sent < ENDLESS);
    CHECK(fixture->most_running <= max_streams);
    fixture_close(fixture);
}

static int open_and_reset(struct peer *peer, int32_t id)
{
    int error = peer_send_fields(peer, id, END, ASK("GET", "/later?ms=99999"));
    faden_yield();
    return error < 0 ? error : peer_send_number(peer, NGHTTP2_RST_STREAM, id, NGHTTP2_CANCEL);
}

static int continue_head(struct peer *peer, int32_t id)
{
    return peer_send(peer, id == 1 ? NGHTTP2_HEADERS : NGHTTP2_CONTINUATION, 0, 1, "\x82", id == 1);
}

static int ping(struct peer *peer, int32_t id)
{
    (void)id;
    return peer_send(peer, NGHTTP2_PING, 0, 0, "12345678", 8);
}

static int change_settings(struct peer *peer, int32_t id)
{
    (void)id;
    return peer_send(peer, NGHTTP2_SETTINGS, 0, 0, NULL, 0);
}

static int send_empty_data(struct peer *peer, int32_t id)
{
    return id == 1 ? peer_send_fields(peer, 1, 0, ASK("PUT", "/echo"))
                   : peer_send(peer, NGHTTP2_DATA, 0, 1, NULL, 0);
}

/* One field of 4,000 bytes goes into HPACK's table, and each byte after that repeats it. */
static int repeat_large_field(struct peer *peer, int32_t id)
{
    char block[MAX_PAYLOAD] = "\x40\x01x\x7f\xa1\x1e";
    memset(block + 6, 'a', 4000);
    memset(block + 4006, 0xbe, sizeof block - 4006);
    return peer_send(peer, NGHTTP2_HEADERS, NGHTTP2_FLAG_END_HEADERS, id, block, sizeof block);
}

NET_TEST(a_flood_ends_its_connection_and_spares_the_others)
{
    check_flood(open_and_reset, 10);
    check_flood(provoke_reset, 5000);
    check_flood(continue_head, 10);
    check_flood(ping, 10);
    check_flood(change_settings, 10);
    check_flood(send_empty_data, 10);
    check_flood(repeat_large_field, 10);
}

VIRTUAL_TEST(a_request_waits_while_the_handlers_of_reset_streams_fill_the_limit)
{
    struct fixture fixture = {.limits.max_streams = 2};
    fixture_open(&fixture);
    faden_time start = faden_now();
    for (int32_t id = 1; id <= 7; id += 2) {
        get(&fixture, id, "/later?ms=5000");
        faden_sleep(FADEN_MS);
        peer_send_number(&fixture.peer, NGHTTP2_RST_STREAM, id, NGHTTP2_CANCEL);
    }
    get(&fixture, 9, "/hello");
    hear_hello(&fixture.peer, 9);
    CHECK_EQ(faden_now() - start, 5 * FADEN_SEC);
    CHECK_EQ(fixture.most_running, 2);
    fixture_close(&fixture);
}

/* Sends the limit's worth in each of three periods, and then one too many. */
static void check_rate(struct fixture *fixture, int (*send)(struct peer *peer, int32_t id))
{
    int32_t id = 1;
    fixture->client.options.head_timeout = FADEN_FOREVER;
    fixture->client.options.grace = 1;
    fixture_open(fixture);
    for (int period = 0; period < 3; period++) {
        faden_sleep(11 * FADEN_SEC);
        for (int i = 0; i < 1500; i++, id += 2)
            REQUIRE(send(&fixture->peer, id) == 0);
        FADEN_TIMEOUT(FADEN_MS);
        CHECK_STR(peer_hear(&fixture->peer), faden_strerror(-ETIMEDOUT));
    }
    send(&fixture->peer, id);
    CHECK_CONTAINS(peer_hear(&fixture->peer), " ENHANCE_YOUR_CALM");
    fixture_close(fixture);
}

VIRTUAL_TEST(the_limits_on_resets_and_control_frames_are_rates_and_can_be_raised)
{
    check_rate(&(struct fixture){.limits.max_resets = 1500}, open_and_reset);
    check_rate(&(struct fixture){.limits.max_control_frames = 1500}, ping);
}

VIRTUAL_TEST(window_updates_and_pings_that_answer_a_long_reply_are_no_flood)
{
    struct fixture fixture = {.window = 1000, .limits.max_control_frames = 10};
    fixture_open(&fixture);
    get(&fixture, 1, "/endless");
    peer_hear(&fixture.peer);
    for (int i = 0; i < 500; i++) {
        REQUIRE(strncmp(peer_hear(&fixture.peer), "DATA 1 ", 7) == 0);
        ping(&fixture.peer, 0);
        peer_send_number(&fixture.peer, NGHTTP2_WINDOW_UPDATE, 1,
                         (uint32_t)fixture.peer.frame.size);
    }
    fixture_close(&fixture);
}

VIRTUAL_TEST(answers_that_a_client_never_reads_do_not_pile_up)
{
    struct flood flood = {.fixture.limits.max_control_frames = SIZE_MAX, .send = ping};
    fixture_open(&flood.fixture);
    pour(&flood);
    CHECK(flood.sent < ENDLESS / 4);
    fixture_close(&flood.fixture);
}
