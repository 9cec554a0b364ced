/* faden_http_fetch: from the caller's request to those that go out, one for each redirect. */
#include "base/reserved.h"
#include "http/client/gunzip.h"
#include "http/client/response.h"

#include <stdlib.h>

enum {
    MAX_REDIRECTS = 20
};

/* What the next request keeps of the caller's. */
struct journey {
    const faden_http_client *client;
    const faden_http_field *fields;
    struct faden__url first;
    const char *method;
    struct faden__source body;
    bool has_lost_body;
};

static bool is_sound(const faden_http_request *request)
{
    bool has_bytes = request->body || request->body_size > 0;
    return !FADEN__HAS_UNKNOWN_FIELDS(request) && request->read_size >= 0 &&
           (request->read_body ? !has_bytes : request->read_size == 0) &&
           (!has_bytes || (request->body && request->body_size <= PTRDIFF_MAX));
}

static struct faden__source source_of(const faden_http_request *request)
{
    if (request->read_body)
        return (struct faden__source){.read = request->read_body,
                                      .rewind = request->rewind_body,
                                      .arg = request->read_arg,
                                      .size = request->read_size ?: -1};
    return (struct faden__source){.bytes = request->body, .size = (int64_t)request->body_size};
}

static bool has_field(const faden_http_field *fields, struct faden__text name)
{
    for (; fields && fields->name; fields++)
        if (faden__http_same(faden__text_of(fields->name), name))
            return true;
    return false;
}

static void add_default(struct faden__request *request, const faden_http_field *fields,
                        struct faden__text name, struct faden__text value)
{
    if (!has_field(fields, name))
        faden__request_add(request, name, value);
}

/* Whether one of the caller's fields goes with this request. */
static bool goes_along(const struct faden__request *request, const struct journey *journey,
                       struct faden__text name, bool is_home)
{
    static const char of_origin[] = "Authorization, Proxy-Authorization, Cookie, Host";
    static const char of_body[] = "Content-Type, Content-Encoding, Content-Language, "
                                  "Content-Location, Content-Range, Expect";
    /* In a tunnel it would reach the server, and not the proxy. */
    if (journey->client->options.proxy &&
        faden__http_same(name, FADEN__LITERAL("Proxy-Authorization")))
        return !request->url.is_secure;
    return (is_home || !faden__http_lists(of_origin, name)) &&
           (!journey->has_lost_body || !faden__http_lists(of_body, name));
}

static void add_fields(struct faden__request *request, const struct journey *journey, bool is_home)
{
    const faden_http_field *fields = journey->fields;
    for (const faden_http_field *field = fields; field && field->name; field++)
        if (goes_along(request, journey, faden__text_of(field->name), is_home))
            faden__request_add_checked(request, field);

    add_default(request, fields, FADEN__LITERAL("User-Agent"), FADEN__LITERAL("faden"));
    /* A range of a packed body cannot be unpacked. */
    if (journey->client->options.decompress && !has_field(fields, FADEN__LITERAL("Range")))
        add_default(request, fields, FADEN__LITERAL("Accept-Encoding"), FADEN__LITERAL("gzip"));
}

static int visit(faden_http_response **out, const struct journey *journey, const char *url,
                 const struct faden__url *parts)
{
    struct faden__request request = {journey->client, *parts, journey->method,
                                     .body = journey->body};
    bool is_home = faden__url_same_origin(parts, &journey->first);
    if (is_home && parts->userinfo.size == 0)
        request.url.userinfo = journey->first.userinfo;

    faden__request_begin(&request, FADEN__LITERAL(""));
    add_fields(&request, journey, is_home);
    int error = faden__request_end(&request);
    if (error == 0)
        error = faden__response_get(out, &request, url);
    free(request.head.data);
    return error;
}

/* Where a response sends the journey next, which is changed to suit; or NULL if it ends here.
 * RFC 9110, section 15.4. */
static const char *turn(struct journey *journey, const faden_http_response *response)
{
    int status = faden_http_response_status(response);
    if (status != 301 && status != 302 && status != 303 && status != 307 && status != 308)
        return NULL;
    bool becomes_get = status == 303 ? strcmp(journey->method, "HEAD") != 0
                                     : status < 303 && strcmp(journey->method, "POST") == 0;
    if (becomes_get) {
        journey->method = "GET";
        journey->body = (struct faden__source){0};
        journey->has_lost_body = true;
    }
    return faden__source_can_rewind(&journey->body)
               ? faden_http_response_header(response, "Location")
               : NULL;
}

/* Replace *response with the one from location. It is NULL after a failure. */
static int follow(faden_http_response **response, const struct journey *journey,
                  const char *location)
{
    char *url = faden__url_resolve((*response)->url, location);
    faden_http_response_close(*response);
    *response = NULL;
    struct faden__url parts;
    int error = url ? faden__url_parse(&parts, url) : -ENOMEM;
    if (error == 0)
        error = faden__source_rewind(&journey->body);
    if (error == 0)
        error = visit(response, journey, url, &parts);
    free(url);
    return error;
}

static int follow_all(faden_http_response **response, struct journey *journey)
{
    int error = 0;
    const char *location;
    for (int count = 0; error == 0 && (location = turn(journey, *response)); count++)
        error =
            count < MAX_REDIRECTS ? follow(response, journey, location) : -FADEN_EHTTP_REDIRECTS;
    return error;
}

static int unpack_if_packed(faden_http_response *response)
{
    struct faden__text coding =
        faden__text_of(faden_http_response_header(response, "Content-Encoding") ?: "");
    if (response->length == 0 || faden_http_response_status(response) == 206 ||
        !faden__http_lists("gzip, x-gzip", coding))
        return 0;
    response->gunzip = faden__gunzip_new();
    return response->gunzip ? 0 : -ENOMEM;
}

int faden_http_fetch(faden_http_response **out, faden_http_client *client,
                     const faden_http_request *request)
{
    *out = NULL;
    if (!is_sound(request))
        return -EINVAL;
    struct journey journey = {
        .client = client,
        .fields = request->headers,
        .method = request->method ?: (request->body || request->read_body ? "POST" : "GET"),
        .body = source_of(request),
    };
    int error = faden__url_parse(&journey.first, request->url ?: "");
    if (error == 0)
        error = visit(out, &journey, request->url, &journey.first);
    if (error == 0 && client->options.follow_redirects)
        error = follow_all(out, &journey);
    if (error == 0 && client->options.decompress)
        error = unpack_if_packed(*out);
    if (error < 0) {
        faden_http_response_close(*out);
        *out = NULL;
    }
    return error;
}
