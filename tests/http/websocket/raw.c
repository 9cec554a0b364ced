#include "http/websocket/raw.h"

#include <stdio.h>

int serve_websocket(faden_http *http, void *arg)
{
    struct service *service = arg;
    faden_ws *ws;
    int result = faden_ws_accept(&ws, http, &service->options);
    if (result == 0)
        result = service->talk(ws);
    service->result = result;
    faden_sem_post(&service->ended, 1);
    return result;
}

int echo_messages(faden_ws *ws)
{
    const char *data;
    size_t size;
    int result;
    while ((result = faden_ws_recv(ws, &data, &size)) > 0) {
        CHECK_EQ(data[size], '\0');
        if ((result = faden_ws_send(ws, (enum faden_ws_type)result, data, size)) < 0)
            break;
    }
    return result;
}

void raw_open(struct client *client)
{
    client_open(client);
    client_send(client, UPGRADE("/") "\r\n");
    CHECK_CONTAINS(client_read(client, "\r\n\r\n"), "HTTP/1.1 101 ");
}

void raw_send(struct client *client, int first_byte, const void *payload, size_t size)
{
    static const char mask[] = "\x37\xfa\x21\x3d";
    char *start;
    REQUIRE(faden_stream_reserve(client->stream, &start, size + 8) > 0);
    char *end = start;
    *end++ = (char)first_byte;
    *end++ = (char)(0x80 | (size < 126 ? size : 126));
    if (size >= 126) {
        *end++ = (char)(size >> 8);
        *end++ = (char)size;
    }
    end = mempcpy(end, mask, 4);
    for (size_t i = 0; i < size; i++)
        *end++ = (char)(((const char *)payload)[i] ^ mask[i % 4]);
    faden_stream_commit(client->stream, (size_t)(end - start));
    CHECK_EQ(faden_stream_flush(client->stream), 0);
}

static size_t read_number(struct client *client, size_t size)
{
    size_t number = 0;
    for (unsigned char byte; size > 0; size--) {
        REQUIRE(faden_stream_read(client->stream, &byte, 1) == 1);
        number = number << 8 | byte;
    }
    return number;
}

const char *raw_hear(struct client *client)
{
    static __thread char text[200];
    char *data;
    ssize_t result = faden_stream_peek(client->stream, &data, 1);
    if (result <= 0)
        return result < 0 ? faden_strerror((int)result) : "closed";
    size_t type = read_number(client, 1);
    size_t size = read_number(client, 1);
    REQUIRE(size <= 127);
    if (size >= 126)
        size = read_number(client, size == 126 ? 2 : 8);
    size_t code = 0;
    if (type == CLOSE && size >= 2) {
        code = read_number(client, 2);
        size -= 2;
    }
    REQUIRE(faden_stream_peek(client->stream, &data, size) >= (ssize_t)size);
    faden_stream_consume(client->stream, size);

    const char *name = type == TEXT ? "text" : type == PING ? "ping" : type == PONG ? "pong" : "?";
    if (type == BINARY)
        (void)snprintf(text, sizeof text, "binary %zu", size);
    else if (type == CLOSE)
        (void)snprintf(text, sizeof text, "close %zu%s%.*s", code, size ? " " : "", (int)size,
                       data);
    else
        (void)snprintf(text, sizeof text, "%s%s%.*s", name, size ? " " : "", (int)size, data);
    return text;
}
