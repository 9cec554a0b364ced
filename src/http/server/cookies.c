/* The request's cookies, and those that the reply sets. */
#include "http/exchange.h"
#include "http/form/cookie.h"

static const char *next_cookie_field(faden_http *http, size_t *cursor)
{
    const char *name;
    const char *value;
    while (faden_http_next_header(http, cursor, &name, &value))
        if (faden__http_same(faden__text_of(name), FADEN__LITERAL("Cookie")))
            return value;
    return NULL;
}

static struct faden__pairs *parse_cookies(faden_http *http)
{
    size_t size = 0;
    const char *field;
    for (size_t cursor = 0; (field = next_cookie_field(http, &cursor));)
        size += strlen(field) + 1;
    if (size == 0)
        return NULL;
    struct faden__pairs *cookies = faden__http_allocate(http, sizeof *cookies + size);
    if (!cookies) {
        http->request.body_error = -ENOMEM; /* or a user would be taken for a stranger */
        return NULL;
    }
    cookies->size = 0;
    for (size_t cursor = 0; (field = next_cookie_field(http, &cursor));)
        faden__cookies_parse(cookies, field);
    return cookies;
}

const char *faden_http_cookie(faden_http *http, const char *name)
{
    if (!http->request.cookies)
        http->request.cookies = parse_cookies(http);
    return faden__pairs_find(http->request.cookies, name);
}

int faden_http_set_cookie(faden_http *http, const char *name, const char *value,
                          const faden_http_cookie_options *options)
{
    struct faden__bytes field = {0};
    int error = faden__cookie_format(&field, name, value, options);
    if (error == 0)
        error = faden_http_add_header(http, "Set-Cookie", field.data);
    free(field.data);
    return error;
}
