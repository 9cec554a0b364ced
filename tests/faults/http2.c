/* HTTP/2, as a client sees it: a reply is right, or an error, or its stream or connection ends. */
#include "faults/steps.h"
#include "http/http2/peer.h"

#include <faden/http.h>

#include <string.h>

enum {
    ECHO_SIZE = 10000
};

static int echo(faden_http *http, void *unused)
{
    char *body;
    (void)unused;
    CHECK_STR(faden_http_header(http, "cookie"), "a=1; b=2");
    CHECK_EQ(TRY(faden_http_read_body(http, &body, ECHO_SIZE)), ECHO_SIZE);
    TRY(faden_http_add_trailer(http, "sum", faden_http_trailer(http, "sum")));
    return TRY(faden_http_write(http, body, ECHO_SIZE));
}

static int send_file(faden_http *http, void *site)
{
    return faden_http_send_file(http, *(const int *)site, faden_http_path(http));
}

static int serve(void *listener)
{
    OWNED_FD(site);
    site = TRY(faden_open("site", O_RDONLY | O_DIRECTORY, 0));
    const faden_http_route routes[] = {
        {.path = "/echo", .handler = echo}, {.handler = send_file, .arg = &site}, {0}};
    return faden_http_serve(take_fd(listener), &(faden_http_options){.http2 = true}, routes);
}

/* The body must be the start of the pattern. The last frame is left in the peer. */
static int take_reply(struct peer *peer, int32_t id, size_t size)
{
    const struct frame *frame = &peer->frame;
    size_t done = 0;
    do {
        TRY(peer_read(peer));
        if (frame->type == NGHTTP2_GOAWAY || (frame->type == NGHTTP2_RST_STREAM && frame->id == id))
            return TRY(-ECONNRESET);
        if (frame->type == NGHTTP2_HEADERS && done == 0 && !strstr(frame->payload, ":status: 200"))
            return TRY(-EREMOTEIO);
        if (frame->type == NGHTTP2_DATA) {
            REQUIRE(done + frame->size <= size);
            CHECK(memcmp(frame->payload, pattern + done, frame->size) == 0);
            done += frame->size;
        }
    } while (frame->id != id || !(frame->flags & END));
    CHECK_EQ(done, size);
    return 0;
}

static int converse(struct peer *peer, faden_stream *stream)
{
    TRY(peer_open(peer, stream, PATTERN_SIZE));
    TRY(peer_send_fields(peer, 1, 0, ASK("POST", "/echo") "cookie: a=1\ncookie: b=2\n"));
    TRY(peer_send(peer, NGHTTP2_DATA, 0, 1, pattern, ECHO_SIZE));
    TRY(peer_send_fields(peer, 1, END, "sum: 7\n"));
    TRY(take_reply(peer, 1, ECHO_SIZE));
    CHECK_STR(peer->frame.payload, "sum: 7\n");
    TRY(peer_send_fields(peer, 3, END, ASK("GET", "/pages/data")));
    return take_reply(peer, 3, PATTERN_SIZE);
}

static int ask(void *unused)
{
    static struct peer peer;
    OWNED_FD(fd);
    OWNED_STREAM(stream);
    (void)unused;
    fd = TRY(faden_dial(own_address()));
    TRY(faden_stream_open(&stream, fd));
    int result = converse(&peer, stream);
    peer_free(&peer);
    return result;
}

FAULT_TEST(a_reply_in_http2_is_right_or_visibly_wrong, .calls = "malloc, calloc, realloc, send",
           .prepare = put_site, .hides_cause = true)
{
    OWNED_FD(listener);
    listener = TRY(faden_listen(own_address()));
    return against(serve, &listener, ask, NULL);
}
