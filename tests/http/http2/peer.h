/* An HTTP/2 client that sends any frame that a test asks for, right or wrong. */
#ifndef TESTS_HTTP_HTTP2_PEER_H
#define TESTS_HTTP_HTTP2_PEER_H

#include <faden/stream.h>

#include <nghttp2/nghttp2.h>

/* The fields of a request, in the form that peer_send_fields takes. */
#define ASK(method, path) ":method: " method "\n:scheme: http\n:authority: x\n:path: " path "\n"

enum {
    END = NGHTTP2_FLAG_END_STREAM,
    MAX_PAYLOAD = 16384
};

struct frame {
    int type;
    int flags;
    int32_t id;
    size_t size;
    /* A NUL follows it. For HEADERS it is the fields, as lines like those of ASK. */
    char payload[2 * MAX_PAYLOAD];
};

struct peer {
    faden_stream *stream;
    nghttp2_hd_deflater *deflater;
    nghttp2_hd_inflater *inflater;
    bool ignores_pings;
    struct frame frame; /* the last to arrive */
    char description[2 * MAX_PAYLOAD + 64];
};

/* The calls that return an int give 0 or an error of the stream. */

/* Exchange prefaces. window is that of each stream, and the connection's is as large as can be. */
int peer_open(struct peer *peer, faden_stream *stream, uint32_t window);
void peer_free(struct peer *peer);

int peer_send(struct peer *peer, int type, int flags, int32_t id, const void *payload, size_t size);
/* A frame whose payload is one number: RST_STREAM or WINDOW_UPDATE. */
int peer_send_number(struct peer *peer, int type, int32_t id, uint32_t number);
/* A block of fields, in as many frames as it takes. */
int peer_send_fields(struct peer *peer, int32_t id, int flags, const char *lines);

/* Read the next frame into peer->frame, and acknowledge it if it asks for that. */
int peer_read(struct peer *peer);

/* The number at an offset in the last frame's payload. */
uint32_t peer_number(const struct peer *peer, size_t offset);

/* Read up to a frame that is no SETTINGS, PING or WINDOW_UPDATE, and describe it, as in
 * "HEADERS 1 :status: 200\n", "DATA 1 END hello", "RST_STREAM 1 CANCEL" or "GOAWAY 1 NO_ERROR".
 * The date is left out. At the end of the input it is "closed". */
const char *peer_hear(struct peer *peer);

#endif
