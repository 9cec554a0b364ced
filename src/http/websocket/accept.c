/* The server's side of the opening handshake (RFC 6455, section 4.2). */
#include "http/exchange.h"
#include "http/websocket/connection.h"
#include "http/websocket/key.h"

/* A field that is a list may come in several lines. */
static bool request_lists(faden_http *http, struct faden__text field, struct faden__text wanted,
                          bool (*lists)(const char *list, struct faden__text wanted))
{
    const char *name;
    const char *value;
    for (size_t cursor = 0; faden_http_next_header(http, &cursor, &name, &value);)
        if (faden__http_same(faden__text_of(name), field) && lists(value, wanted))
            return true;
    return false;
}

static bool asks_for_websocket(faden_http *http)
{
    const char *version = faden_http_header(http, "Sec-WebSocket-Version");
    return request_lists(http, FADEN__LITERAL("Upgrade"), FADEN__LITERAL("websocket"),
                         faden__http_lists) &&
           version && strcmp(version, FADEN__WS_VERSION) == 0;
}

static bool is_well_formed(faden_http *http)
{
    const char *key = faden_http_header(http, "Sec-WebSocket-Key");
    return strcmp(faden_http_method(http), "GET") == 0 &&
           strcmp(http->request.version, "HTTP/1.1") == 0 && faden_http_length(http) == 0 &&
           request_lists(http, FADEN__LITERAL("Connection"), FADEN__LITERAL("Upgrade"),
                         faden__http_lists) &&
           key && faden__ws_is_key(key);
}

/* An origin leaves out its scheme's usual port, but Host may name it. */
static bool is_origin_of(const char *origin, const char *host)
{
    bool is_secure = strncmp(origin, "https://", strlen("https://")) == 0;
    if (!is_secure && strncmp(origin, "http://", strlen("http://")) != 0)
        return false;
    struct faden__text authority = faden__text_of(strchr(origin, '/') + strlen("//"));
    if (strlen(host) < authority.size ||
        !faden__http_same(authority, (struct faden__text){host, authority.size}))
        return false;
    const char *port = host + authority.size;
    return *port == '\0' || strcmp(port, is_secure ? ":443" : ":80") == 0;
}

/* A browser sends its user's cookies along, whichever site's page asks for the connection. */
static bool origin_may_connect(faden_http *http, const char *allowed)
{
    const char *origin = faden_http_header(http, "Origin");
    return !origin || is_origin_of(origin, faden_http_header(http, "Host")) ||
           faden__http_lists(allowed, FADEN__LITERAL("*")) ||
           faden__http_lists(allowed, faden__text_of(origin));
}

static int refuse(faden_http *http, int status, int reason)
{
    int error = faden_http_error(http, status);
    http->request.answered_error = reason;
    return error < 0 ? error : reason;
}

static int add_upgrade_fields(faden_http *http, const char *name, const char *value)
{
    int error = faden_http_set_header(http, "Upgrade", "websocket");
    if (error == 0)
        error = faden_http_add_header(http, "Connection", "Upgrade");
    return error < 0 ? error : faden_http_set_header(http, name, value);
}

static int check_request(faden_http *http, const faden_ws_options *options)
{
    if (!asks_for_websocket(http)) {
        int error = add_upgrade_fields(http, "Sec-WebSocket-Version", FADEN__WS_VERSION);
        return error < 0 ? error : refuse(http, 426, -FADEN_EWS_HANDSHAKE);
    }
    if (!is_well_formed(http))
        return refuse(http, 400, -FADEN_EWS_HANDSHAKE);
    return origin_may_connect(http, options->origins) ? 0 : refuse(http, 403, -FADEN_EWS_ORIGIN);
}

/* Empty if the two ends have none in common. */
static struct faden__text choose_protocol(faden_http *http, const char *ours)
{
    struct faden__text protocol;
    while (faden__http_next_item(&ours, &protocol) &&
           !request_lists(http, FADEN__LITERAL("Sec-WebSocket-Protocol"), protocol,
                          faden__ws_lists_exactly))
        continue;
    return protocol;
}

static int agree(faden_http *http, const char *protocol, faden_stream **stream)
{
    char proof[FADEN__WS_PROOF_LENGTH + 1];
    faden__ws_prove(proof, faden_http_header(http, "Sec-WebSocket-Key"));
    int error = add_upgrade_fields(http, "Sec-WebSocket-Accept", proof);
    if (error == 0 && *protocol)
        error = faden_http_set_header(http, "Sec-WebSocket-Protocol", protocol);
    if (error == 0)
        error = faden_http_set_status(http, 101);
    return error < 0 ? error : faden_http_take_over(http, stream);
}

static void set_busy(void *owner, bool is_busy)
{
    faden_http *http = owner;
    faden_scope_reset(&http->grace, is_busy ? http->options->grace : 0);
}

static void release(void *owner)
{
    faden_http *http = owner;
    http->reply.clean_up = NULL;
}

static void close_for_handler(void *ws, int result)
{
    (void)faden_ws_close(ws, result < 0 && faden_status() == 0 ? FADEN_WS_INTERNAL_ERROR : 0, NULL);
}

int faden_ws_accept(faden_ws **out, faden_http *http, const faden_ws_options *options)
{
    static const struct faden__ws_role server = {.set_busy = set_busy, .release = release};
    faden_ws_options settled;
    faden_ws *ws = NULL;
    faden_stream *stream;
    int error = faden__ws_settle_options(&settled, options);
    if (error == 0)
        error = check_request(http, &settled);
    if (error == 0)
        error = faden__ws_new(&ws, &server, &settled, choose_protocol(http, settled.protocols));
    if (error == 0)
        error = agree(http, faden_ws_protocol(ws), &stream);
    if (error == 0)
        error = faden__ws_start(ws, stream, http);
    if (error < 0) {
        faden__ws_free(ws);
        *out = NULL;
        return error;
    }
    http->reply.clean_up = close_for_handler;
    http->reply.clean_up_arg = *out = ws;
    return 0;
}
