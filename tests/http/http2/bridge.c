#include "http/http2/bridge.h"

#include "harness.h"
#include "http/http1/decoder.h"
#include "http/http1/parser.h"
#include "http/http2/peer.h"
#include "http/names.h"
#include "http/trailers.h"

#include <faden/sync.h>

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>

enum {
    MAX_HEAD = 128 * 1024
};

struct bridge {
    faden_stream *near, *far;
    struct peer peer;
    int32_t id;      /* of the request in progress */
    bool is_head;    /* its method */
    bool is_replied; /* its reply has ended */
    bool in_body, in_chunks;
    faden_sem replied;
    struct faden__bytes trailers; /* of the request */
    char head_text[MAX_HEAD], lines[MAX_HEAD];
};

static void write_fields(char *end, const struct faden__http_head *head)
{
    const char *name;
    const char *value;
    const char *method = head->text + head->method;
    end += sprintf(end, ":method: %s\n%s: %s\n", method,
                   strcmp(method, "CONNECT") == 0 ? ":authority" : ":scheme: http\n:path",
                   head->text + head->target);
    for (size_t cursor = 0; faden__http_next_field(head, &cursor, &name, &value);)
        if (!faden__http_lists("Connection, Transfer-Encoding", faden__text_of(name)))
            end += sprintf(end, "%s: %s\n", name, value);
}

static void lower_names(char *lines)
{
    for (char *line = lines; *line; line = strchr(line, '\n') + 1)
        for (char *letter = line; *letter != ' '; letter++)
            *letter = (char)tolower(*letter);
}

static int end_request(struct bridge *bridge)
{
    char *end = bridge->lines;
    const char *name;
    const char *value;
    for (size_t cursor = 0; faden__trailers_next(&bridge->trailers, &cursor, &name, &value);)
        end += sprintf(end, "%s: %s\n", name, value);
    bridge->trailers.size = 0;
    if (end == bridge->lines)
        return peer_send(&bridge->peer, NGHTTP2_DATA, END, bridge->id, NULL, 0);
    lower_names(bridge->lines);
    return peer_send_fields(&bridge->peer, bridge->id, END, bridge->lines);
}

static int send_body(struct bridge *bridge, const struct faden__http_head *head)
{
    struct faden__decoder decoder = {.unread = head->length,
                                     .allowance = INT64_MAX,
                                     .is_chunked = head->chunked,
                                     .trailers = &bridge->trailers};
    while (!faden__decoder_has_ended(&decoder)) {
        ssize_t size = faden__decoder_read(&decoder, bridge->near, bridge->lines, MAX_PAYLOAD);
        if (size > 0)
            size =
                peer_send(&bridge->peer, NGHTTP2_DATA, 0, bridge->id, bridge->lines, (size_t)size);
        if (size < 0)
            return (int)size;
    }
    return end_request(bridge);
}

/* False at the end of the requests. */
static bool send_request(struct bridge *bridge)
{
    struct faden__http_head head = {
        .text = bridge->head_text, .capacity = MAX_HEAD, .max_fields = SIZE_MAX};
    char *text;
    ssize_t size = faden_stream_read_until(bridge->near, &text, "\r\n\r\n", MAX_HEAD / 2);
    if (size <= 0)
        return false;
    faden__http_parse(&head, text, (size_t)size);
    REQUIRE(head.complete && head.refusal == 0);

    bridge->id += 2;
    bridge->is_head = strcmp(head.text + head.method, "HEAD") == 0;
    bridge->is_replied = bridge->in_body = false;
    write_fields(bridge->lines, &head);
    lower_names(bridge->lines);
    int flags = head.chunked || head.length > 0 ? 0 : END;
    return peer_send_fields(&bridge->peer, bridge->id, flags, bridge->lines) == 0 &&
           (flags == END || send_body(bridge, &head) == 0) && faden_sem_wait(&bridge->replied) == 0;
}

static int send_requests(void *arg)
{
    struct bridge *bridge = arg;
    while (send_request(bridge))
        continue;
    (void)faden_stream_shutdown(bridge->far);
    return 0;
}

/* Most tests spell a name with a capital at the start of each word. */
static void pass_fields(struct bridge *bridge, char *lines)
{
    for (char *line = lines, *end; (end = strchr(line, '\n')); line = end + 1) {
        bool has_two = strncmp(line, "etag:", 5) == 0 || strncmp(line, "ab:", 3) == 0;
        size_t capitals = has_two ? 2 : strncmp(line, "www-", 4) == 0 ? 3 : 1;
        for (size_t i = 0; line[i] != ':'; i++)
            if (i < capitals || line[i - 1] == '-')
                line[i] = (char)toupper(line[i]);
        faden_stream_printf(bridge->near, "%.*s\r\n", (int)(end - line), line);
    }
}

static void pass_head(struct bridge *bridge, struct frame *frame)
{
    char *fields;
    int status = (int)strtol(frame->payload + strlen(":status: "), &fields, 10);
    bool describes_body = !(frame->flags & END) || (bridge->is_head && strstr(fields, "-type: "));
    bridge->in_body = status >= 200;
    bridge->in_chunks = bridge->in_body && describes_body && !strstr(fields, "\ncontent-length: ");
    faden_stream_printf(bridge->near, "HTTP/1.1 %d %s\r\n", status, faden__http_reason(status));
    pass_fields(bridge, fields + 1);
    faden_stream_printf(bridge->near, "%s\r\n",
                        bridge->in_chunks ? "Transfer-Encoding: chunked\r\n" : "");
    bridge->in_chunks &= !bridge->is_head;
}

static void pass_data(struct bridge *bridge, const struct frame *frame)
{
    if (bridge->in_chunks && frame->size > 0)
        faden_stream_printf(bridge->near, "%zx\r\n", frame->size);
    faden_stream_write(bridge->near, frame->payload, frame->size);
    if (bridge->in_chunks && frame->size > 0)
        faden_stream_printf(bridge->near, "\r\n");
}

static void end_reply(struct bridge *bridge, char *trailers)
{
    if (bridge->in_chunks) {
        faden_stream_printf(bridge->near, "0\r\n");
        pass_fields(bridge, trailers);
        faden_stream_printf(bridge->near, "\r\n");
    }
    bridge->is_replied = true;
    faden_sem_post(&bridge->replied, 1);
}

/* False if the reply is broken off, which in HTTP/1.1 ends the connection. */
static bool pass_frame(struct bridge *bridge, struct frame *frame)
{
    if (frame->id != bridge->id || bridge->is_replied)
        return true;
    bool has_trailers = frame->type == NGHTTP2_HEADERS && bridge->in_body;
    if (frame->type == NGHTTP2_DATA)
        pass_data(bridge, frame);
    else if (frame->type != NGHTTP2_HEADERS)
        return frame->type != NGHTTP2_RST_STREAM;
    else if (!has_trailers)
        pass_head(bridge, frame);
    if (frame->flags & END)
        end_reply(bridge, has_trailers ? frame->payload : "");
    return faden_stream_flush(bridge->near) == 0;
}

static int run_bridge(void *arg)
{
    struct bridge *bridge = arg;
    if (peer_open(&bridge->peer, bridge->far, INT32_MAX) == 0) {
        FADEN_GROUP(sender);
        REQUIRE(faden_group_spawn(&sender, NULL, send_requests, bridge) == 0);
        while (peer_read(&bridge->peer) == 0 && pass_frame(bridge, &bridge->peer.frame))
            continue;
    }
    peer_free(&bridge->peer);
    faden_stream_close(bridge->near);
    faden_stream_close(bridge->far);
    free(bridge->trailers.data);
    free(bridge);
    return 0;
}

faden_fiber *bridge_start(faden_stream **stream, const faden_pair_options *options)
{
    faden_fiber *fiber;
    struct bridge *bridge = calloc(1, sizeof *bridge);
    REQUIRE(bridge);
    bridge->far = *stream;
    bridge->id = -1;
    REQUIRE(faden_stream_pair(stream, &bridge->near, options) == 0);
    REQUIRE(faden_spawn(&fiber, run_bridge, bridge) == 0);
    return fiber;
}
