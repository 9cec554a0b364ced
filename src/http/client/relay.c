#include "http/client/relay.h"

#include "http/client/response.h"
#include "http/exchange.h"

#include <stdlib.h>

#define NAME(string)               \
    {                              \
        string, sizeof(string) - 1 \
    }

/* Fields that concern one connection, or that the next hop writes for itself. */
static const struct faden__text of_one_hop[] = {
    NAME("Connection"),
    NAME("Content-Length"),
    NAME("Keep-Alive"),
    NAME("Proxy-Authenticate"),
    NAME("Proxy-Authorization"),
    NAME("Proxy-Connection"),
    NAME("TE"),
    NAME("Transfer-Encoding"),
    NAME("Upgrade"),
};

/* What a message's Connection fields list, joined. Most list nothing that needs remembering. */
struct options {
    struct faden__bytes list;
    int error;
};

static void note_options(struct options *options, const char *name, const char *value)
{
    struct faden__text text = faden__text_of(value);
    if (!faden__http_same(faden__text_of(name), FADEN__LITERAL("Connection")) ||
        faden__http_same(text, FADEN__LITERAL("keep-alive")))
        return;
    char *end = faden__bytes_room(&options->list, text.size + 2);
    if (!end) {
        options->error = -ENOMEM;
        return;
    }
    end = faden__put(faden__put(end, text), FADEN__LITERAL(","));
    *end = '\0';
    faden__bytes_fill(&options->list, end);
}

static bool has_option(const struct options *options, struct faden__text name)
{
    return options->list.size > 0 && faden__http_lists(options->list.data, name);
}

/* Many servers take an underscore in a name for a hyphen, so a client could use that to pass. */
static int as_seen(char byte)
{
    return byte == '_' ? '-' : faden__http_lower(byte);
}

static bool starts_like(struct faden__text name, struct faden__text start)
{
    for (size_t i = 0; i < start.size; i++)
        if (i == name.size || as_seen(name.data[i]) != as_seen(start.data[i]))
            return false;
    return true;
}

static bool looks_like(struct faden__text name, struct faden__text other)
{
    return name.size == other.size && starts_like(name, other);
}

static bool is_of_one_hop(const struct options *options, struct faden__text name)
{
    for (size_t i = 0; i < sizeof of_one_hop / sizeof *of_one_hop; i++)
        if (looks_like(name, of_one_hop[i]))
            return true;
    return has_option(options, name);
}

static bool is_replaced(const faden_http_field *replaced, struct faden__text name)
{
    for (; replaced && replaced->name; replaced++)
        if (looks_like(name, faden__text_of(replaced->name)))
            return true;
    return false;
}

static bool is_about_forwarding(struct faden__text name)
{
    return starts_like(name, FADEN__LITERAL("x-forwarded-")) ||
           starts_like(name, FADEN__LITERAL("x-real-ip")) ||
           faden__http_same(name, FADEN__LITERAL("Forwarded"));
}

/* One request on its way upstream. */
struct passage {
    struct faden__request *request;
    faden_http *http;
    const faden_http_forward_options *settings;
    struct options options;
    bool takes_trailers; /* the client has said so */
};

static void add(const struct passage *passage, struct faden__text name, struct faden__text value)
{
    if (!is_replaced(passage->settings->headers, name))
        faden__request_add(passage->request, name, value);
}

static bool passes(const struct passage *passage, struct faden__text name)
{
    if (is_about_forwarding(name) && !passage->settings->trust_forwarded)
        return false;
    /* The server here answers an Expect. */
    return !faden__http_same(name, FADEN__LITERAL("Host")) &&
           !faden__http_same(name, FADEN__LITERAL("Expect")) &&
           !is_of_one_hop(&passage->options, name);
}

/* The client's IP address, without port, brackets or zone. Empty if it has none. */
static struct faden__text address_of(faden_http *http)
{
    const char *peer = faden_http_peer(http);
    if (peer[0] == '[')
        return (struct faden__text){peer + 1, strcspn(peer + 1, "%]")};
    return (struct faden__text){peer,
                                faden__http_is(*peer, FADEN__HTTP_DIGIT) ? strcspn(peer, ":") : 0};
}

/* One field, with the earlier proxies' addresses first: some servers read no second one. */
static void add_addresses(const struct passage *passage, struct faden__bytes *earlier)
{
    struct faden__text addresses = address_of(passage->http);
    if (earlier->size > 0) {
        char *end = faden__bytes_room(earlier, addresses.size);
        if (!end) {
            passage->request->error = -ENOMEM;
            return;
        }
        end = addresses.size > 0 ? faden__put(end, addresses) : end - strlen(", ");
        addresses = faden__text_between(earlier->data, end);
    }
    if (addresses.size > 0)
        add(passage, FADEN__LITERAL("X-Forwarded-For"), addresses);
}

static void note_address(const struct passage *passage, struct faden__bytes *earlier,
                         struct faden__text value)
{
    char *end = faden__bytes_room(earlier, value.size + strlen(", "));
    if (end)
        faden__bytes_fill(earlier, faden__put(faden__put(end, value), FADEN__LITERAL(", ")));
    else
        passage->request->error = -ENOMEM;
}

static void copy_request_fields(struct passage *passage)
{
    struct faden__bytes earlier = {0};
    const char *name;
    const char *value;
    for (size_t cursor = 0; faden_http_next_header(passage->http, &cursor, &name, &value);) {
        struct faden__text token = faden__text_of(name);
        passage->takes_trailers |= faden__http_same(token, FADEN__LITERAL("TE")) &&
                                   faden__http_lists(value, FADEN__LITERAL("trailers"));
        if (!passes(passage, token))
            continue;
        if (faden__http_same(token, FADEN__LITERAL("X-Forwarded-For")))
            note_address(passage, &earlier, faden__text_of(value));
        else
            add(passage, token, faden__text_of(value));
    }
    add_addresses(passage, &earlier);
    free(earlier.data);
}

static void add_unless_trusted(const struct passage *passage, struct faden__text name,
                               const char *value)
{
    bool was_passed = passage->settings->trust_forwarded && passes(passage, name) &&
                      faden_http_header(passage->http, name.data);
    if (value && !was_passed)
        add(passage, name, faden__text_of(value));
}

/* After an upgrade to h2c, the client could ask upstream for anything, unseen by the handler. */
static void add_upgrade(const struct passage *passage)
{
    faden_http *http = passage->http;
    if (!has_option(&passage->options, FADEN__LITERAL("Upgrade")))
        return;
    const char *protocols = faden_http_header(http, "Upgrade");
    if (!protocols || strcasestr(protocols, "h2") || faden_http_length(http) != 0 ||
        strcmp(http->request.version, "HTTP/1.1") != 0)
        return;
    add(passage, FADEN__LITERAL("Connection"), FADEN__LITERAL("Upgrade"));
    add(passage, FADEN__LITERAL("Upgrade"), faden__text_of(protocols));
}

void faden__relay_request_fields(struct faden__request *request, faden_http *http,
                                 const faden_http_forward_options *options)
{
    struct passage passage = {request, http, .settings = options};
    const char *name;
    const char *value;
    for (size_t cursor = 0; faden_http_next_header(http, &cursor, &name, &value);)
        note_options(&passage.options, name, value);
    request->error = request->error ?: passage.options.error;

    copy_request_fields(&passage);
    add_unless_trusted(&passage, FADEN__LITERAL("X-Forwarded-Host"),
                       faden_http_header(http, "Host"));
    add_unless_trusted(&passage, FADEN__LITERAL("X-Forwarded-Proto"),
                       faden_stream_is_encrypted(faden_http_stream(http)) ? "https" : "http");
    add_upgrade(&passage);
    if (passage.takes_trailers)
        add(&passage, FADEN__LITERAL("TE"), FADEN__LITERAL("trailers"));
    for (const faden_http_field *field = options->headers; field && field->name; field++)
        faden__request_add_checked(request, field);
    free(passage.options.list.data);
}

int faden__relay_response_fields(faden_http *http, const faden_http_response *response)
{
    struct options options = {0};
    const char *name;
    const char *value;
    for (size_t cursor = 0; response->head.parsed.has_other_options &&
                            faden_http_response_next_header(response, &cursor, &name, &value);)
        note_options(&options, name, value);

    bool is_upgrade = faden_http_response_status(response) == 101;
    int error = options.error;
    if (error == 0 && is_upgrade)
        error = faden_http_add_header(http, "Connection", "Upgrade");
    for (size_t cursor = 0;
         error == 0 && faden_http_response_next_header(response, &cursor, &name, &value);) {
        struct faden__text token = faden__text_of(name);
        if (!is_of_one_hop(&options, token) ||
            (is_upgrade && faden__http_same(token, FADEN__LITERAL("Upgrade"))))
            error = faden_http_add_header(http, name, value);
    }
    free(options.list.data);
    if (error == 0 && !http->reply.has_type)
        error = faden_http_set_header(http, "Content-Type", NULL);
    return error;
}

/* Some servers merge trailers with the head, so they must not bring back what was dropped there. */
bool faden__relay_passes_trailer(const char *name, const faden_http_field *replaced)
{
    struct faden__text token = faden__text_of(name);
    return !is_of_one_hop(&(struct options){0}, token) && !is_about_forwarding(token) &&
           !faden__http_same(token, FADEN__LITERAL("Host")) && !is_replaced(replaced, token);
}
