/* libFuzzer target for cookies. No text may hide the cookie that follows it, and a cookie that is
 * set must be one line with just the attributes that were asked for. */
#include "http/form/cookie.h"

#include <assert.h>
#include <stdio.h>

static struct faden__pairs *parse(const char *field)
{
    struct faden__pairs *pairs = malloc(sizeof *pairs + strlen(field) + 1);
    pairs->size = 0;
    faden__cookies_parse(pairs, field);
    return pairs;
}

static void check_neighbour(const char *text)
{
    char *field;
    if (asprintf(&field, "%s;last=1", text) < 0)
        abort();
    struct faden__pairs *pairs = parse(field);
    const char *name = "", *value = "";
    for (size_t cursor = 0; faden__pairs_next(pairs, &cursor, &name, &value);)
        assert(!strpbrk(name, ";=") && !strchr(value, ';') && faden__pairs_find(pairs, name));
    assert(strcmp(name, "last") == 0 && strcmp(value, "1") == 0);
    free(pairs);
    free(field);
    free(parse(text));
}

static void check_setting(const char *name, const char *value,
                          const faden_http_cookie_options *options)
{
    struct faden__bytes field = {0};
    if (faden__cookie_format(&field, name, value, options) == 0) {
        assert(faden__http_span(field.data, FADEN__HTTP_VALUE) == field.size);
        int attributes = 0;
        for (const char *at = field.data; (at = strchr(at, ';')); at++)
            attributes++;
        assert(attributes == 2 + !!options->domain + (!value || options->max_age > 0) +
                                 !options->allow_scripts + !options->allow_plain_http);
        struct faden__pairs *pairs = parse(field.data);
        assert(strcmp(faden__pairs_find(pairs, name), value ? value : "") == 0);
        free(pairs);
    }
    free(field.data);
}

int LLVMFuzzerTestOneInput(const uint8_t *input, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *input, size_t size)
{
    if (size == 0)
        return 0;
    char *text = strndup((const char *)input + 1, size - 1);
    check_neighbour(text);

    char *rest = text;
    const char *name = strsep(&rest, "|"), *value = strsep(&rest, "|");
    faden_http_cookie_options options = {.same_site = input[0] & 3,
                                         .allow_scripts = input[0] & 4,
                                         .allow_plain_http = input[0] & 8,
                                         .max_age = input[0] & 16 ? FADEN_FOREVER : 0};
    options.path = strsep(&rest, "|");
    options.domain = rest;
    check_setting(name, value, &options);
    free(text);
    return 0;
}
