#include "http/client/mock.h"

#include <stdio.h>
#include <stdlib.h>

static void record(struct mock *mock, const char *bytes, size_t size, bool is_start)
{
    faden_mutex_lock(&mock->lock);
    size_t used = is_start ? 0 : strlen(mock->heard);
    (void)snprintf(mock->heard + used, sizeof mock->heard - used, "%.*s", (int)size, bytes);
    faden_mutex_unlock(&mock->lock);
}

bool mock_hear(faden_stream *stream, struct mock *mock)
{
    char *input;
    ssize_t size = faden_stream_read_until(stream, &input, "\r\n\r\n", 1 << 20);
    if (size <= 0)
        return false;
    record(mock, input, (size_t)size, true);
    input[size - 1] = '\0';
    const char *length = strstr(input, "Content-Length: ");
    long wanted = length ? strtol(length + strlen("Content-Length: "), NULL, 10) : 0;
    if (mock->ignores_bodies)
        return true;

    if (strstr(input, "Transfer-Encoding: chunked")) {
        size = faden_stream_read_until(stream, &input, "\r\n\r\n", 1 << 20);
    } else if (wanted > 0) {
        size = faden_stream_peek(stream, &input, (size_t)wanted) < wanted ? 0 : wanted;
        faden_stream_consume(stream, (size_t)size);
    } else {
        return true;
    }
    if (size > 0)
        record(mock, input, (size_t)size, false);
    return size > 0;
}

static const char *next_reply(struct mock *mock)
{
    const char *const *reply = mock->replies;
    for (int skip = mock->requests++; skip > 0 && reply[1]; skip--)
        reply++;
    return *reply;
}

/* Returns the step that ends the connection, or 0. */
static char perform(faden_stream *stream, struct mock *mock, const char *reply)
{
    for (;; reply++) {
        size_t size = strcspn(reply, CLOSE PAUSE HOLD CUT);
        faden_stream_write(stream, reply, size);
        faden_stream_flush(stream);
        reply += size;
        if (*reply == *HOLD)
            while (faden_stream_read(stream, &(char){0}, 1) > 0)
                continue;
        if (*reply != *PAUSE)
            return *reply;
        faden_sem_post(&mock->paused, 1);
        faden_sem_wait(&mock->resumed);
    }
}

static int converse(int fd, void *arg)
{
    struct mock *mock = arg;
    faden_stream *stream = NULL;
    mock->connections++;
    int error = mock->open_stream ? mock->open_stream(&stream, fd, mock->open_arg)
                                  : faden_stream_open(&stream, fd);
    char ending = 0;
    if (error == 0 && mock->talk)
        mock->talk(stream, mock);
    else if (error == 0)
        while (!ending && mock_hear(stream, mock))
            ending = perform(stream, mock, next_reply(mock));

    if (ending == *CUT)
        faden_shutdown(fd, SHUT_WR);
    if (error == 0)
        faden_stream_close(stream);
    faden_shutdown(fd, SHUT_WR);
    faden_sem_post(&mock->ended, 1);
    return 0;
}

static int serve(void *arg)
{
    struct mock *mock = arg;
    const faden_http_options options = {.max_body = INT64_MAX,
                                        .grace = FADEN_MS,
                                        .open_stream = mock->open_stream,
                                        .open_arg = mock->open_arg};
    return mock->routes ? faden_http_serve(mock->listener, &options, mock->routes)
                        : faden_serve(mock->listener, NULL, converse, mock);
}

void mock_start(struct mock *mock)
{
    mock->listener = faden_listen(mock->listen ?: "127.0.0.1:0");
    REQUIRE(mock->listener >= 0);
    REQUIRE(faden_local_address(mock->listener, mock->address, sizeof mock->address) == 0);
    (void)snprintf(mock->url, sizeof mock->url, "http%s://%s", mock->open_stream ? "s" : "",
                   mock->address);
    REQUIRE(faden_spawn(&mock->server, serve, mock) == 0);
    REQUIRE(faden_http_client_new(&mock->client, &mock->options) == 0);
}

void mock_stop(struct mock *mock)
{
    faden_http_client_free(mock->client);
    faden_cancel(mock->server);
    faden_join(mock->server);
}

void mock_resume(struct mock *mock)
{
    CHECK_EQ(faden_sem_wait(&mock->paused), 0);
    faden_sem_post(&mock->resumed, 1);
}

void mock_await_end(struct mock *mock)
{
    FADEN_TIMEOUT(30 * FADEN_SEC);
    CHECK_EQ(faden_sem_wait(&mock->ended), 0);
}

static bool take(const char **at, const char *prefix)
{
    bool matches = strncmp(*at, prefix, strlen(prefix)) == 0;
    *at += matches ? strlen(prefix) : 0;
    return matches;
}

const char *mock_heard(struct mock *mock)
{
    char *out = mock->text;
    faden_mutex_lock(&mock->lock);
    for (const char *at = mock->heard; *at != '\0';) {
        if (take(&at, mock->address))
            out = stpcpy(out, "MOCK");
        else if (!take(&at, "User-Agent: faden\r\n") && !take(&at, "\r"))
            *out++ = *at++;
    }
    faden_mutex_unlock(&mock->lock);
    *out = '\0';
    return mock->text;
}

const char *mock_url(struct mock *mock, const char *path)
{
    (void)snprintf(mock->text, sizeof mock->text, "%s%s", mock->url, path);
    return mock->text;
}

const char *mock_fetch(struct mock *mock, faden_http_request request)
{
    faden_http_response *response;
    char body[1024];
    request.url = request.url ?: mock->url;
    ssize_t result = faden_http_fetch(&response, mock->client, &request);
    if (result == 0)
        result = faden_http_response_read_all(response, body, sizeof body);
    if (result >= 0)
        (void)snprintf(mock->text, sizeof mock->text, "%d %.*s",
                       faden_http_response_status(response), (int)result, body);
    faden_http_response_close(response);
    return result < 0 ? ERROR((int)result) : mock->text;
}

faden_http_response *mock_open(struct mock *mock, faden_http_request request)
{
    faden_http_response *response;
    request.url = request.url ?: mock->url;
    CHECK_EQ(faden_http_fetch(&response, mock->client, &request), 0);
    REQUIRE(response);
    return response;
}

void expect_body(faden_http_response *response, const char *text)
{
    char body[256] = "";
    ssize_t got = 1;
    for (size_t size = 0; size < strlen(text) && got > 0; size += (size_t)got)
        got = faden_http_response_read(response, body + size, strlen(text) - size);
    CHECK_STR(body, text);
}

ssize_t give_filler(void *left, void *buf, size_t size)
{
    int64_t *count = left;
    size = (uint64_t)*count < size ? (size_t)*count : size;
    memset(buf, 'x', size);
    *count -= (int64_t)size;
    return (ssize_t)size;
}

int64_t count_body(faden_http_response *response)
{
    char piece[32 * 1024];
    int64_t total = 0;
    ssize_t got;
    while ((got = faden_http_response_read(response, piece, sizeof piece)) > 0)
        total += got;
    return got < 0 ? got : total;
}
