#include "http/client/request.h"

#define LINE_END FADEN__LITERAL("\r\n")

/* Room at the end of the head. NULL once anything has failed. */
static char *room(struct faden__request *request, size_t size)
{
    char *end = request->error == 0 ? faden__bytes_room(&request->head, size) : NULL;
    if (!end && request->error == 0)
        request->error = -ENOMEM;
    return end;
}

static void append(struct faden__request *request, struct faden__text text)
{
    char *end = room(request, text.size);
    if (end)
        faden__bytes_fill(&request->head, faden__put(end, text));
}

static void append_authority(struct faden__request *request, bool demands_port)
{
    char *end = room(request, request->url.host.size + sizeof ":65535");
    if (end)
        faden__bytes_fill(&request->head,
                          faden__url_put_authority(end, &request->url, demands_port));
}

static void append_target(struct faden__request *request, struct faden__text target)
{
    const struct faden__url *url = &request->url;
    char *end = room(request, 3 * (url->path.size + url->query.size) + 1 + target.size);
    if (!end)
        return;
    if (target.size == 0) {
        end = faden__url_put_coded(faden__url_put_path(end, url), url->query);
    } else if (target.data[0] != '*') {
        end = faden__url_put_path(end, url);
        end -= end[-1] == '/' && target.data[0] == '/';
    }
    faden__bytes_fill(&request->head, faden__put(end, target));
}

/* A request under TLS passes the proxy in a tunnel, unseen. */
static bool is_for_proxy(const struct faden__request *request)
{
    return request->client->options.proxy && !request->url.is_secure;
}

static bool is_token(struct faden__text text)
{
    return text.size > 0 && faden__http_span(text.data, FADEN__HTTP_TOKEN) == text.size;
}

void faden__request_begin(struct faden__request *request, struct faden__text target)
{
    struct faden__text method = faden__text_of(request->method);
    if (!is_token(method) || strcmp(request->method, "CONNECT") == 0)
        request->error = -EINVAL;
    append(request, method);
    append(request, FADEN__LITERAL(" "));
    if (is_for_proxy(request)) {
        append(request, FADEN__LITERAL("http://"));
        append_authority(request, false);
        target = target.size > 0 && target.data[0] == '*' ? FADEN__LITERAL("/") : target;
    }
    append_target(request, target);
    append(request, FADEN__LITERAL(" HTTP/1.1\r\n"));
}

void faden__request_add(struct faden__request *request, struct faden__text name,
                        struct faden__text value)
{
    char *end = room(request, name.size + value.size + strlen(": \r\n"));
    if (!end)
        return;
    end = faden__put(faden__put(end, name), FADEN__LITERAL(": "));
    faden__bytes_fill(&request->head, faden__put(faden__put(end, value), LINE_END));
    request->has_credentials |= faden__http_same(name, FADEN__LITERAL("Authorization"));
    request->asks_upgrade |= faden__http_same(name, FADEN__LITERAL("Upgrade"));
}

void faden__request_add_checked(struct faden__request *request, const faden_http_field *field)
{
    struct faden__text name = faden__text_of(field->name);
    struct faden__text value = faden__text_of(field->value ?: "");
    bool is_host = faden__http_same(name, FADEN__LITERAL("Host"));
    if (!is_token(name) || faden__http_span(value.data, FADEN__HTTP_VALUE) != value.size ||
        faden__http_same(name, FADEN__LITERAL("Content-Length")) ||
        faden__http_same(name, FADEN__LITERAL("Transfer-Encoding")) ||
        (is_host && request->has_host))
        request->error = -EINVAL;
    if (!field->value)
        return;
    request->has_host |= is_host;
    request->asks_close |= faden__http_same(name, FADEN__LITERAL("Connection")) &&
                           faden__http_lists(value.data, FADEN__LITERAL("close"));
    faden__request_add(request, name, value);
}

static void add_host(struct faden__request *request, bool demands_port)
{
    append(request, FADEN__LITERAL("Host: "));
    append_authority(request, demands_port);
    append(request, LINE_END);
}

static void add_credentials(struct faden__request *request, struct faden__text label,
                            const struct faden__url *url)
{
    if (url->userinfo.size == 0)
        return;
    append(request, label);
    char *end = room(request, FADEN__CREDENTIALS_SIZE(url->userinfo.size));
    if (end)
        faden__bytes_fill(&request->head, faden__url_put_credentials(end, url));
    append(request, LINE_END);
}

static void add_proxy_credentials(struct faden__request *request)
{
    add_credentials(request, FADEN__LITERAL("Proxy-Authorization: "), &request->client->proxy);
}

/* Servers refuse these methods without a length, even if there is no body. */
static bool expects_body(const char *method)
{
    return method[0] == 'P' && (strcmp(method, "POST") == 0 || strcmp(method, "PUT") == 0 ||
                                strcmp(method, "PATCH") == 0);
}

static void add_framing(struct faden__request *request)
{
    char digits[FADEN__MAX_DIGITS];
    int64_t size = request->body.size;
    if (size < 0)
        append(request, FADEN__LITERAL("Transfer-Encoding: chunked\r\n"));
    else if (size > 0 || expects_body(request->method))
        faden__request_add(
            request, FADEN__LITERAL("Content-Length"),
            faden__text_between(digits, faden__put_number(digits, (uint64_t)size, 10)));
}

int faden__request_end(struct faden__request *request)
{
    if (!request->has_host)
        add_host(request, false);
    if (!request->has_credentials)
        add_credentials(request, FADEN__LITERAL("Authorization: "), &request->url);
    if (is_for_proxy(request))
        add_proxy_credentials(request);
    add_framing(request);
    append(request, LINE_END);
    return request->error;
}

int faden__request_for_tunnel(struct faden__request *request)
{
    append(request, FADEN__LITERAL("CONNECT "));
    append_authority(request, true);
    append(request, FADEN__LITERAL(" HTTP/1.1\r\n"));
    add_host(request, true);
    add_proxy_credentials(request);
    append(request, LINE_END);
    return request->error;
}

bool faden__request_can_repeat(const struct faden__request *request)
{
    static const char *const idempotent[] = {"GET", "HEAD", "OPTIONS", "TRACE", "PUT", "DELETE"};
    for (size_t i = 0; i < sizeof idempotent / sizeof *idempotent; i++)
        if (strcmp(request->method, idempotent[i]) == 0)
            return faden__source_can_rewind(&request->body);
    return false;
}
