/* The client's side of the opening handshake (RFC 6455, section 4.1). */
#include "http/base64.h"
#include "http/websocket/connection.h"
#include "http/websocket/key.h"

#include <faden/random.h>

#include <stdlib.h>

enum {
    OWN_FIELDS = 5
};

static int make_key(char key[FADEN__WS_KEY_LENGTH + 1])
{
    char nonce[FADEN__WS_NONCE_SIZE];
    int error = faden_random(nonce, sizeof nonce);
    if (error == 0)
        *faden__put_base64(key, (struct faden__text){nonce, sizeof nonce}) = '\0';
    return error;
}

/* ws is to http as wss is to https. NULL if there is no memory. */
static char *to_http_url(const char *url)
{
    bool is_ws = faden__http_lower(url[0]) == 'w' && faden__http_lower(url[1]) == 's';
    char *result = malloc(strlen(url) + sizeof "http");
    if (result)
        stpcpy(stpcpy(result, is_ws ? "http" : ""), is_ws ? url + strlen("ws") : url);
    return result;
}

/* NULL if there is no memory. */
static faden_http_field *list_fields(const faden_ws_options *options, const char *key)
{
    size_t count = 0;
    while (options->headers && options->headers[count].name)
        count++;
    faden_http_field *fields = calloc(count + OWN_FIELDS + 1, sizeof *fields);
    if (!fields)
        return NULL;
    for (size_t i = 0; i < count; i++)
        fields[i] = options->headers[i];
    fields[count++] = (faden_http_field){"Upgrade", "websocket"};
    fields[count++] = (faden_http_field){"Connection", "Upgrade"};
    fields[count++] = (faden_http_field){"Sec-WebSocket-Version", FADEN__WS_VERSION};
    fields[count++] = (faden_http_field){"Sec-WebSocket-Key", key};
    if (*options->protocols)
        fields[count] = (faden_http_field){"Sec-WebSocket-Protocol", options->protocols};
    return fields;
}

static int ask(faden_http_response **response, faden_http_client *client, const char *url,
               const faden_ws_options *options, const char *key)
{
    char *http_url = to_http_url(url);
    faden_http_field *fields = list_fields(options, key);
    const faden_http_request request = {.url = http_url, .headers = fields};
    int error = http_url && fields ? faden_http_fetch(response, client, &request) : -ENOMEM;
    free(http_url);
    free(fields);
    return error;
}

static const char *field(const faden_http_response *response, const char *name)
{
    const char *value = faden_http_response_header(response, name);
    return value ? value : "";
}

static int check_response(const faden_http_response *response, const char *key, const char *offered)
{
    int status = faden_http_response_status(response);
    if (status != 101)
        return status == 401 || status == 403 ? -EACCES : -FADEN_EWS_REFUSED;
    char proof[FADEN__WS_PROOF_LENGTH + 1];
    faden__ws_prove(proof, key);
    const char *protocol = field(response, "Sec-WebSocket-Protocol");
    bool is_sound = faden__http_lists(field(response, "Upgrade"), FADEN__LITERAL("websocket")) &&
                    faden__http_lists(field(response, "Connection"), FADEN__LITERAL("Upgrade")) &&
                    strcmp(field(response, "Sec-WebSocket-Accept"), proof) == 0 &&
                    !*field(response, "Sec-WebSocket-Extensions") &&
                    (!*protocol || faden__ws_lists_exactly(offered, faden__text_of(protocol)));
    return is_sound ? 0 : -FADEN_EWS_HANDSHAKE;
}

static void release(void *response)
{
    faden_http_response_close(response);
}

int faden_ws_dial(faden_ws **out, faden_http_client *client, const char *url,
                  const faden_ws_options *options)
{
    static const struct faden__ws_role role = {.is_client = true, .release = release};
    faden_ws_options settled;
    char key[FADEN__WS_KEY_LENGTH + 1];
    faden_http_response *response = NULL;
    faden_ws *ws = NULL;
    faden_stream *stream;
    int error = url ? faden__ws_settle_options(&settled, options) : -EINVAL;
    if (error == 0)
        error = make_key(key);
    if (error == 0)
        error = ask(&response, client, url, &settled, key);
    if (error == 0)
        error = check_response(response, key, settled.protocols);
    if (error == 0)
        error = faden__ws_new(&ws, &role, &settled,
                              faden__text_of(field(response, "Sec-WebSocket-Protocol")));
    if (error == 0)
        error = faden_http_response_take_over(response, &stream);
    if (error == 0)
        error = faden__ws_start(ws, stream, response);
    if (error < 0) {
        faden__ws_free(ws);
        faden_http_response_close(response);
    }
    *out = error < 0 ? NULL : ws;
    return error;
}
