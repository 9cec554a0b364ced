/* What a server makes of the frames that it gets. */
#include "http/websocket/raw.h"
#include "http/websocket/utf8.h"

/* By another way than the library's: decode, and look at the number. */
static bool is_one_character(const unsigned char *bytes, size_t size)
{
    static const uint32_t least[] = {0, 0, 0x80, 0x800, 0x10000};
    uint32_t code = bytes[0] & (0x7fU >> size);
    for (size_t i = 1; i < size; i++) {
        if (bytes[i] >> 6 != 2)
            return false;
        code = code << 6 | (bytes[i] & 0x3fU);
    }
    return (unsigned)bytes[0] >> (7 - size) == (0xfeU & ((2U << size) - 1)) &&
           code >= least[size] && code <= 0x10ffff && (code < 0xd800 || code > 0xdfff);
}

TEST(the_check_of_utf8_agrees_with_a_decoder_on_every_pair_of_first_bytes)
{
    size_t disagreements = 0;
    for (unsigned pair = 0x8000; pair <= 0xffff; pair++) {
        for (size_t size = 2; size <= 4; size++) {
            const unsigned char text[] = {'1',
                                          '2',
                                          '3',
                                          '4',
                                          '5',
                                          '6',
                                          '7',
                                          '8',
                                          '9',
                                          (unsigned char)(pair >> 8),
                                          (unsigned char)pair,
                                          0x80,
                                          0xbf};
            disagreements += faden__is_utf8((struct faden__text){(const char *)text, 9 + size}) !=
                             is_one_character(text + 9, size);
        }
    }
    CHECK_EQ(disagreements, 0);
}

static void check_fragments(struct client *client)
{
    raw_open(client);
    SEND(client, TEXT_START, "one \xf0\x9f");
    SEND(client, PING, "between");
    CHECK_STR(raw_hear(client), "pong between");
    SEND(client, MORE, "");
    SEND(client, MORE, "\x98");
    SEND(client, PONG, "unasked");
    SEND(client, LAST, "\x80 and a good deal more");
    CHECK_STR(raw_hear(client), "text one \xf0\x9f\x98\x80 and a good deal more");
    SEND(client, TEXT, "");
    CHECK_STR(raw_hear(client), "text");
    SEND(client, BINARY, "\xff\0");
    CHECK_STR(raw_hear(client), "binary 2");
    client_close(client);
}

NET_TEST(a_message_arrives_whole_across_fragments_a_ping_and_a_split_letter)
{
    WS_CLIENT(client, echo_messages, .over_tcp = true);
    check_fragments(&client);
}

VIRTUAL_TEST(frames_may_be_split_anywhere)
{
    WS_CLIENT(client, echo_messages, .pair.max_piece = 1);
    check_fragments(&client);
}

NET_TEST(a_faulty_frame_is_answered_with_its_code_whatever_follows_it)
{
#define BYTES(text)            \
    {                          \
        text, sizeof(text) - 1 \
    }
#define MASK "\0\0\0\0"
    static const struct {
        struct faden__text bytes;
        const char *answer;
        int error;
    } cases[] = {
        {BYTES("\x81\x01x"), "close 1002", -EPROTO},                     /* not masked */
        {BYTES("\xc1\x80" MASK), "close 1002", -EPROTO},                 /* a reserved bit */
        {BYTES("\x83\x80" MASK), "close 1002", -EPROTO},                 /* a reserved opcode */
        {BYTES("\x80\x80" MASK), "close 1002", -EPROTO},                 /* continues nothing */
        {BYTES("\x01\x80" MASK "\x81\x80" MASK), "close 1002", -EPROTO}, /* interrupts a message */
        {BYTES("\x09\x80" MASK), "close 1002", -EPROTO},                 /* a ping in fragments */
        {BYTES("\x89\xfe\0\x7e" MASK), "close 1002", -EPROTO},           /* a long ping */
        {BYTES("\x88\x81" MASK "\x03"), "close 1002", -EPROTO},          /* half a code */
        {BYTES("\x88\x82" MASK "\x03\xed"), "close 1002", -EPROTO},      /* code 1005 */
        {BYTES("\x82\xff\x80\0\0\0\0\0\0\0" MASK), "close 1002", -EPROTO}, /* a negative length */
        {BYTES("\x88\x83" MASK "\x03\xe8\xff"), "close 1007", -EILSEQ},
        {BYTES("\x81\x81" MASK "\xc3"), "close 1007", -EILSEQ},
        {BYTES("\x01\xff\0\0\0\0\0\x10\0\0" MASK "\xed\xa0"), "close 1007", -EILSEQ},
        {BYTES("\x82\xff\x7f\0\0\0\0\0\0\0" MASK), "close 1009", -EMSGSIZE},
        {BYTES("\x82\xff\0\0\0\0\0\x40\0\x01" MASK), "close 1009", -EMSGSIZE},
    };
    static const char more[40000];
    WS_CLIENT(client, echo_messages, .over_tcp = true);
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        raw_open(&client);
        faden_stream_write(client.stream, cases[i].bytes.data, cases[i].bytes.size);
        faden_stream_write(client.stream, more, sizeof more);
        CHECK_STR(raw_hear(&client), cases[i].answer);
        CHECK_STR(raw_hear(&client), "closed");
        client_close(&client);
        CHECK_EQ(service.result, cases[i].error);
    }
}

VIRTUAL_TEST(the_limit_on_a_message_is_exact_and_counts_all_its_fragments)
{
    WS_CLIENT(client, echo_messages);
    service.options.max_message = 5;
    raw_open(&client);
    SEND(&client, TEXT, "12345");
    CHECK_STR(raw_hear(&client), "text 12345");
    SEND(&client, PING, "a longer ping");
    CHECK_STR(raw_hear(&client), "pong a longer ping");
    SEND(&client, TEXT_START, "123");
    SEND(&client, LAST, "456");
    CHECK_STR(raw_hear(&client), "close 1009");
    client_close(&client);
}

static int expect_close(faden_ws *ws)
{
    const char *text;
    size_t size;
    CHECK_EQ(faden_ws_peer_code(ws, NULL), 0);
    int result = faden_ws_recv(ws, &text, &size);
    CHECK_EQ(faden_ws_recv(ws, &text, &size), result);
    CHECK_EQ(faden_ws_send(ws, FADEN_WS_TEXT, "late", 4), -EPIPE);
    int code = faden_ws_peer_code(ws, &text);
    CHECK_STR(text, code == 4000 ? "bye" : "");
    CHECK_EQ(result, code == FADEN_WS_ABNORMAL ? -FADEN_ETRUNCATED : 0);
    CHECK_EQ(faden_ws_close(ws, 0, NULL), result);
    return code;
}

VIRTUAL_TEST(the_peers_close_is_answered_and_its_code_is_told)
{
    WS_CLIENT(client, expect_close);
    raw_open(&client);
    SEND(&client, CLOSE,
         "\x0f\xa0"
         "bye");
    CHECK_STR(raw_hear(&client), "close 4000");
    CHECK_STR(raw_hear(&client), "closed");
    client_close(&client);
    CHECK_EQ(service.result, 4000);

    raw_open(&client);
    SEND(&client, CLOSE, "");
    CHECK_STR(raw_hear(&client), "close 0");
    client_close(&client);
    CHECK_EQ(service.result, FADEN_WS_NO_CODE);

    raw_open(&client);
    SEND(&client, TEXT_START, "half");
    client_close(&client);
    CHECK_EQ(service.result, FADEN_WS_ABNORMAL);
}

static int send_unsound_things(faden_ws *ws)
{
    char long_reason[125] = "";
    memset(long_reason, 'a', 124);
    CHECK_EQ(faden_ws_send(ws, FADEN_WS_TEXT, "\xc3", 1), -EILSEQ);
    CHECK_EQ(faden_ws_send(ws, 9, "", 0), -EINVAL);
    CHECK_EQ(faden_ws_shutdown(ws, FADEN_WS_ABNORMAL, NULL), -EINVAL);
    CHECK_EQ(faden_ws_shutdown(ws, 0, "\xff"), -EINVAL);
    CHECK_EQ(faden_ws_shutdown(ws, 0, long_reason), -EINVAL);
    CHECK_EQ(faden_ws_send(ws, FADEN_WS_BINARY, NULL, 0), 0);
    CHECK_EQ(faden_ws_shutdown(ws, 3000, "done"), 0);
    CHECK_EQ(faden_ws_shutdown(ws, 3001, "again"), 0);

    const char *text;
    size_t size;
    CHECK_EQ(faden_ws_recv(ws, &text, &size), FADEN_WS_TEXT);
    CHECK_STR(text, "still heard");
    return faden_ws_close(ws, 0, NULL);
}

VIRTUAL_TEST(nothing_unsound_is_sent_and_a_close_waits_only_so_long)
{
    WS_CLIENT(client, send_unsound_things);
    faden_time start = faden_now();
    raw_open(&client);
    CHECK_STR(raw_hear(&client), "binary 0");
    CHECK_STR(raw_hear(&client), "close 3000 done");
    SEND(&client, TEXT, "still heard");
    CHECK_STR(raw_hear(&client), "closed");
    CHECK_EQ(faden_now() - start, 10 * FADEN_SEC);
    CHECK_EQ(service.result, -ETIMEDOUT);
    client_close(&client);
}

static int fail(faden_ws *ws)
{
    (void)ws;
    return -EIO;
}

VIRTUAL_TEST(a_handler_that_fails_closes_with_1011)
{
    WS_CLIENT(client, fail);
    raw_open(&client);
    CHECK_STR(raw_hear(&client), "close 1011");
    client_close(&client);
}
