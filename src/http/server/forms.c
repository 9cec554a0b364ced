/* Reading the request's body as a form. */
#include "http/exchange.h"
#include "http/form/multipart.h"
#include "http/form/pairs.h"
#include "http/form/parameters.h"

/* Returns the request's Content-Type if it is of the wanted kind, and otherwise NULL. */
static const char *expect_type(faden_http *http, struct faden__text wanted)
{
    const char *type = faden_http_header(http, "Content-Type");
    if (type && faden__http_same(faden__http_before_parameters(type), wanted))
        return type;
    http->request.has_wrong_type = true;
    return NULL;
}

/* A fault of the form is final, like one of the body that carries it. */
static ssize_t remember_fault(faden_http *http, ssize_t result)
{
    if (result == -EBADMSG || result == -EMSGSIZE)
        http->request.body_error = (int)result;
    return result;
}

static void add_decoded(struct faden__pairs *form, struct faden__text coded)
{
    char *out = form->text + form->size;
    faden__http_decode(out, coded, true);
    form->size += strlen(out) + 1;
}

int faden_http_read_form(faden_http *http, size_t limit)
{
    struct faden__http_request *request = &http->request;
    if (request->form || request->length == 0)
        return 0;
    if (!expect_type(http, FADEN__LITERAL("application/x-www-form-urlencoded")))
        return -EMEDIUMTYPE;
    char *body;
    ssize_t size = faden_http_read_body(http, &body, limit);
    if (size < 0)
        return (int)size;
    struct faden__text rest = {body, (size_t)size};
    if (strlen(body) < rest.size || strstr(body, "%00"))
        return (int)remember_fault(http, -EBADMSG);

    /* The most room is taken by "a&b&c", where each name gains an empty value. */
    struct faden__pairs *form = faden__http_allocate(http, sizeof *form + rest.size / 2 * 3 + 3);
    if (!form)
        return -ENOMEM;
    form->size = 0;
    for (struct faden__text name, value; faden__http_next_pair(&rest, &name, &value);) {
        add_decoded(form, name);
        add_decoded(form, value);
    }
    request->form = form;
    return 0;
}

const char *faden_http_form(faden_http *http, const char *name)
{
    return faden__pairs_find(http->request.form, name);
}

bool faden_http_next_form(faden_http *http, size_t *cursor, const char **name, const char **value)
{
    return faden__pairs_next(http->request.form, cursor, name, value);
}

static ssize_t read_body(void *http, void *buf, size_t size)
{
    return faden_http_read(http, buf, size);
}

static int start_parts(faden_http *http)
{
    const char *type = expect_type(http, FADEN__LITERAL("multipart/form-data"));
    if (!type)
        return -EMEDIUMTYPE;
    const struct faden__multipart_source source = {.read = read_body,
                                                   .arg = http,
                                                   .max_parts = http->options->max_parts,
                                                   .max_head = http->options->max_part_head};
    struct faden__multipart *parts = faden__http_allocate(http, faden__multipart_size(&source));
    int error = parts ? faden__multipart_start(parts, &source, type) : -ENOMEM;
    if (error == 0)
        http->request.parts = parts;
    return error;
}

int faden_http_next_part(faden_http *http, const faden_http_part **part)
{
    struct faden__http_request *request = &http->request;
    int result = request->body_error;
    if (result == 0 && !request->parts)
        result = start_parts(http);
    if (result == 0)
        result = faden__multipart_next(request->parts, part);
    return (int)remember_fault(http, result);
}

ssize_t faden_http_read_part(faden_http *http, void *buf, size_t size)
{
    struct faden__http_request *request = &http->request;
    if (request->body_error < 0 || !request->parts)
        return request->body_error;
    return remember_fault(http, faden__multipart_read(request->parts, buf, size));
}
