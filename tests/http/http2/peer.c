#include "http/http2/peer.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    HEADER_SIZE = 9,
    MAX_FIELDS = 300,
    FIRST_WINDOW = 65535
};

static void put_number(uint8_t *out, uint32_t number, size_t size)
{
    for (size_t i = 0; i < size; i++)
        out[i] = (uint8_t)(number >> 8 * (size - 1 - i));
}

static uint32_t get_number(const char *bytes, size_t size)
{
    uint32_t number = 0;
    for (size_t i = 0; i < size; i++)
        number = number << 8 | (uint8_t)bytes[i];
    return number;
}

uint32_t peer_number(const struct peer *peer, size_t offset)
{
    return get_number(peer->frame.payload + offset, 4);
}

int peer_send(struct peer *peer, int type, int flags, int32_t id, const void *payload, size_t size)
{
    char *room;
    ssize_t available = faden_stream_reserve(peer->stream, &room, HEADER_SIZE + size);
    if (available < 0)
        return (int)available;
    uint8_t header[HEADER_SIZE] = {[3] = (uint8_t)type, [4] = (uint8_t)flags};
    put_number(header, (uint32_t)size, 3);
    put_number(header + 5, (uint32_t)id, 4);
    memcpy(room, header, HEADER_SIZE);
    if (size > 0)
        memcpy(room + HEADER_SIZE, payload, size);
    faden_stream_commit(peer->stream, HEADER_SIZE + size);
    return faden_stream_flush(peer->stream);
}

int peer_send_number(struct peer *peer, int type, int32_t id, uint32_t number)
{
    uint8_t payload[4];
    put_number(payload, number, sizeof payload);
    return peer_send(peer, type, 0, id, payload, sizeof payload);
}

int peer_send_fields(struct peer *peer, int32_t id, int flags, const char *lines)
{
    nghttp2_nv fields[MAX_FIELDS];
    size_t count = 0;
    for (const char *end; count < MAX_FIELDS && (end = strchr(lines, '\n')); lines = end + 1) {
        const char *value = strstr(lines, ": ") + 2;
        fields[count++] = (nghttp2_nv){(uint8_t *)lines, (uint8_t *)value,
                                       (size_t)(value - 2 - lines), (size_t)(end - value), 0};
    }
    size_t bound = nghttp2_hd_deflate_bound(peer->deflater, fields, count);
    uint8_t *block = malloc(bound);
    if (!block)
        return -ENOMEM;
    size_t size = (size_t)nghttp2_hd_deflate_hd(peer->deflater, block, bound, fields, count);

    int error;
    size_t sent = 0;
    do {
        size_t piece = size - sent < MAX_PAYLOAD ? size - sent : MAX_PAYLOAD;
        int end = sent + piece == size ? NGHTTP2_FLAG_END_HEADERS : 0;
        error = sent == 0 ? peer_send(peer, NGHTTP2_HEADERS, flags | end, id, block, piece)
                          : peer_send(peer, NGHTTP2_CONTINUATION, end, id, block + sent, piece);
        sent += piece;
    } while (error == 0 && sent < size);
    free(block);
    return error;
}

static int unpack_fields(struct peer *peer, const uint8_t *block, size_t size)
{
    struct frame *frame = &peer->frame;
    frame->size = 0;
    for (int flags = 0; !(flags & NGHTTP2_HD_INFLATE_FINAL);) {
        nghttp2_nv field;
        ssize_t taken = nghttp2_hd_inflate_hd2(peer->inflater, &field, &flags, block, size, 1);
        if (taken < 0)
            return -EPROTO;
        block += taken;
        size -= (size_t)taken;
        if (flags & NGHTTP2_HD_INFLATE_EMIT)
            frame->size +=
                (size_t)snprintf(frame->payload + frame->size, sizeof frame->payload - frame->size,
                                 "%s: %s\n", field.name, field.value);
    }
    return nghttp2_hd_inflate_end_headers(peer->inflater);
}

/* Returns 0 once size bytes are at *data. */
static int await_bytes(struct peer *peer, char **data, size_t size)
{
    ssize_t got = faden_stream_peek(peer->stream, data, size);
    return got < 0 ? (int)got : (size_t)got < size ? -FADEN_ETRUNCATED : 0;
}

int peer_read(struct peer *peer)
{
    struct frame *frame = &peer->frame;
    char *data;
    int error = await_bytes(peer, &data, HEADER_SIZE);
    size_t size = error < 0 ? 0 : get_number(data, 3);
    if (error == 0)
        error = size > MAX_PAYLOAD ? -EPROTO : await_bytes(peer, &data, HEADER_SIZE + size);
    if (error < 0)
        return error;
    faden_stream_consume(peer->stream, HEADER_SIZE + size);
    frame->type = (uint8_t)data[3];
    frame->flags = (uint8_t)data[4];
    frame->id = (int32_t)get_number(data + 5, 4);
    frame->size = size;
    memcpy(frame->payload, data + HEADER_SIZE, size);
    if (frame->type == NGHTTP2_HEADERS)
        error = unpack_fields(peer, (const uint8_t *)data + HEADER_SIZE, size);
    frame->payload[frame->size] = '\0';

    /* The server may have stopped reading, and yet have more to say. */
    bool is_ping = frame->type == NGHTTP2_PING && !peer->ignores_pings;
    if ((is_ping || frame->type == NGHTTP2_SETTINGS) && !(frame->flags & NGHTTP2_FLAG_ACK))
        (void)peer_send(peer, frame->type, NGHTTP2_FLAG_ACK, 0, frame->payload, is_ping ? size : 0);
    return error;
}

int peer_open(struct peer *peer, faden_stream *stream, uint32_t window)
{
    memset(peer, 0, sizeof *peer);
    peer->stream = stream;
    if (nghttp2_hd_deflate_new(&peer->deflater, 4096) || nghttp2_hd_inflate_new(&peer->inflater))
        return -ENOMEM;
    uint8_t settings[6] = {0, NGHTTP2_SETTINGS_INITIAL_WINDOW_SIZE};
    put_number(settings + 2, window, 4);
    ssize_t result = faden_stream_write(stream, NGHTTP2_CLIENT_MAGIC, NGHTTP2_CLIENT_MAGIC_LEN);
    if (result >= 0)
        result = peer_send(peer, NGHTTP2_SETTINGS, 0, 0, settings, sizeof settings);
    if (result >= 0)
        result = peer_send_number(peer, NGHTTP2_WINDOW_UPDATE, 0, INT32_MAX - FIRST_WINDOW);
    while (result >= 0 && !(peer->frame.type == NGHTTP2_SETTINGS && peer->frame.flags))
        result = peer_read(peer);
    return (int)result;
}

void peer_free(struct peer *peer)
{
    if (peer->deflater)
        nghttp2_hd_deflate_del(peer->deflater);
    if (peer->inflater)
        nghttp2_hd_inflate_del(peer->inflater);
}

static void drop_date(char *lines)
{
    char *date = strstr(lines, "\ndate: ");
    const char *rest = date ? strchr(date + 1, '\n') : NULL;
    if (rest)
        memmove(date, rest, strlen(rest) + 1);
}

const char *peer_hear(struct peer *peer)
{
    struct frame *frame = &peer->frame;
    char *text = peer->description;
    int error;
    do
        error = peer_read(peer);
    while (error == 0 && (frame->type == NGHTTP2_SETTINGS || frame->type == NGHTTP2_PING ||
                          frame->type == NGHTTP2_WINDOW_UPDATE));
    if (error < 0)
        return error == -FADEN_ETRUNCATED ? "closed" : faden_strerror(error);

    if (frame->type == NGHTTP2_HEADERS)
        drop_date(frame->payload);
    if (frame->type == NGHTTP2_GOAWAY)
        (void)sprintf(text, "GOAWAY %u %s", (unsigned)peer_number(peer, 0),
                      nghttp2_http2_strerror(peer_number(peer, 4)));
    else if (frame->type == NGHTTP2_RST_STREAM)
        (void)sprintf(text, "RST_STREAM %d %s", (int)frame->id,
                      nghttp2_http2_strerror(peer_number(peer, 0)));
    else
        (void)sprintf(text, "%s %d %s%s", frame->type == NGHTTP2_DATA ? "DATA" : "HEADERS",
                      (int)frame->id, frame->flags & END ? "END " : "", frame->payload);
    return text;
}
