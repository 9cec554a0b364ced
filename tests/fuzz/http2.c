/* libFuzzer target for an HTTP/2 connection, with its handlers, timeouts and shutdown.
 *
 * The input is a script for a client. Each step is four bytes (what to do, flags, a stream and a
 * size) and a payload. The server must end, leak nothing, and keep to its limit on handlers. */
#include <faden.h>
#include <faden/http.h>

#include <stdlib.h>
#include <string.h>

enum {
    MAX_STREAMS = 3,
    STEP_SIZE = 4,
    HEADERS = 1,
    END_HEADERS = 4,
    /* What a step can do besides sending a frame of a type from 0 to 16. */
    ASK = 17,
    SEND_RAW = 24,
    SLEEP,
    READ,
    SHUT_DOWN,
    STOP_SENDING,
    ACTIONS
};

struct script {
    const uint8_t *data, *end;
    faden_stream *client, *server_end;
    faden_fiber *server;
};

static int running;

static int echo(faden_http *http)
{
    char piece[50];
    ssize_t result;
    while ((result = faden_http_read(http, piece, sizeof piece)) > 0 &&
           (result = faden_http_write(http, piece, (size_t)result)) == 0)
        faden_http_flush(http);
    const char *name;
    const char *value;
    for (size_t cursor = 0; faden_http_next_trailer(http, &cursor, &name, &value);)
        faden_http_add_trailer(http, name, value);
    return (int)result;
}

/* The bits of the path's letter choose what it does. */
static int behave(faden_http *http, unsigned bits)
{
    static const char large[70000];
    const char *name;
    const char *value;
    for (size_t cursor = 0; faden_http_next_header(http, &cursor, &name, &value);)
        faden_http_add_header(http, name, value);
    if (bits & 1)
        faden_http_cancel_on_hangup(http);
    if (bits & 2)
        faden_sleep(3 * FADEN_SEC);
    if (bits & 4)
        faden_http_write(http, large, sizeof large);
    return bits & 8 ? echo(http) : faden_status();
}

static int handle(faden_http *http, void *unused)
{
    (void)unused;
    if (++running > MAX_STREAMS)
        abort();
    const char *path = faden_http_path(http);
    int result = behave(http, path[0] ? (unsigned char)path[1] : 0);
    running--;
    return result;
}

static void ignore_line(const char *line, void *unused)
{
    (void)line, (void)unused;
}

static int serve(void *stream)
{
    static const faden_http2_limits limits = {.max_streams = MAX_STREAMS,
                                              .stream_window = 300,
                                              .max_resets = 8,
                                              .max_control_frames = 20};
    static const faden_http_options options = {.max_head = 300,
                                               .max_fields = 8,
                                               .max_body = 1000,
                                               .log = ignore_line,
                                               .middleware = handle,
                                               .http2 = true,
                                               .http2_limits = &limits};
    return faden_http_serve_stream(stream, &options, NULL);
}

static void send_header(faden_stream *client, unsigned type, unsigned flags, uint8_t id,
                        size_t size)
{
    const uint8_t header[9] = {
        0, (uint8_t)(size >> 8), (uint8_t)size, (uint8_t)type, (uint8_t)flags, 0, 0, 0, id};
    faden_stream_write(client, header, sizeof header);
}

static void take_step(struct script *script, const uint8_t *step, size_t size)
{
    /* POST, http, the authority x, and a path of one letter, in HPACK. */
    const uint8_t request[] = {
        0x83, 0x86, 0x01, 1, 'x', 0x04, 2, '/', (uint8_t)('@' + step[1] / 16)};
    unsigned action = step[0] % ACTIONS;
    uint8_t id = step[2] % 32;
    char *output;
    FADEN_TIMEOUT(action == SLEEP ? step[1] * FADEN_SEC / 2 : FADEN_MS);
    if (action < ASK) {
        send_header(script->client, action, step[1], id, size);
    } else if (action < SEND_RAW) {
        send_header(script->client, HEADERS, END_HEADERS ^ (step[1] & 5U), id,
                    sizeof request + size);
        faden_stream_write(script->client, request, sizeof request);
    }
    if (action <= SEND_RAW)
        faden_stream_write(script->client, step + STEP_SIZE, size);
    if (step[2] < 128)
        faden_stream_flush(script->client);

    if (action == SLEEP)
        faden_sleep(FADEN_FOREVER);
    else if (action == SHUT_DOWN)
        faden_cancel(script->server);
    else if (action == STOP_SENDING)
        faden_stream_shutdown(script->client);
    for (ssize_t got; action == READ && (got = faden_stream_peek(script->client, &output, 1)) > 0;)
        faden_stream_consume(script->client, (size_t)got);
    if (step[2] < 64)
        faden_yield();
}

static int play(void *arg)
{
    struct script *script = arg;
    const faden_pair_options options = {.capacity = 4096};
    if (faden_stream_pair(&script->client, &script->server_end, &options) < 0 ||
        faden_spawn(&script->server, serve, script->server_end) < 0)
        abort();
    faden_stream_printf(script->client, "PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n");
    send_header(script->client, 4, 0, 0, 0); /* SETTINGS */
    for (const uint8_t *step = script->data; script->end - step >= STEP_SIZE;) {
        size_t left = (size_t)(script->end - step) - STEP_SIZE;
        size_t size = step[3] < left ? step[3] : left;
        take_step(script, step, size);
        step += STEP_SIZE + size;
    }
    /* The client stays, and says no more. The server's own timeouts must end the connection. */
    FADEN_TIMEOUT(3600 * FADEN_SEC);
    faden_join(script->server);
    if (faden_status() < 0 || running != 0)
        abort();
    faden_stream_close(script->client);
    return 0;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    const faden_config config = {.backend = FADEN_BACKEND_EPOLL, .virtual_clock = true};
    struct script script = {.data = data, .end = data + size};
    return faden_run(&config, play, &script);
}
