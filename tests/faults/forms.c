/* Cookies, forms and compressed replies. */
#include "faults/steps.h"

#include <faden/http.h>

#include <string.h>

#define HEAD(path, type, length)                                                        \
    "POST " path " HTTP/1.1\r\nHost: test\r\nCookie: id=7\r\nAccept-Encoding: gzip\r\n" \
    "Connection: close\r\nContent-Type: " type "\r\nContent-Length: " #length "\r\n\r\n"

static int take_form(faden_http *http, void *unused)
{
    (void)unused;
    const char *id = faden_http_cookie(http, "id");
    TRY(faden_http_read_form(http, 100)); /* which reports a failure to find the cookie */
    CHECK_STR(id, "7");
    CHECK_STR(faden_http_form(http, "a"), "b c");
    return TRY(faden_http_set_cookie(http, "id", "8", NULL));
}

static int take_parts(faden_http *http, void *unused)
{
    const faden_http_part *part;
    char text[10];
    (void)unused;
    CHECK_EQ(TRY(faden_http_next_part(http, &part)), 1);
    CHECK_EQ(TRY(faden_http_read_part(http, text, sizeof text)), 3);
    CHECK_EQ(TRY(faden_http_next_part(http, &part)), 0);
    return TRY(faden_http_write(http, pattern, 20000));
}

static int ask(const char *request)
{
    static const faden_http_route routes[] = {
        {.path = "/form", .handler = take_form}, {.path = "/parts", .handler = take_parts}, {0}};
    faden_http_options options = {0};
#ifdef HAVE_ZLIB
    options.gzip = true;
#endif
    OWNED_STREAM(client);
    OWNED_STREAM(server);
    TRY(faden_stream_pair(&client, &server, NULL));
    TRY(faden_stream_printf(client, "%s", request));
    TRY(faden_stream_shutdown(client));
    faden_stream *served = server;
    server = NULL;
    TRY(faden_http_serve_stream(served, &options, routes));

    char *reply;
    size_t size = (size_t)TRY(at_least(1, faden_stream_peek(client, &reply, PATTERN_SIZE)));
    if (memcmp(reply, "HTTP/1.1 200", 12) != 0)
        return TRY(-EREMOTEIO);
    bool says_gzip = memmem(reply, size, "Content-Encoding: gzip", 22);
    CHECK(!says_gzip || !memmem(reply, size, pattern, 100));
    return 0;
}

FAULT_TEST(a_form_and_its_cookies_are_right_or_visibly_wrong, .calls = "malloc, realloc",
           .hides_cause = true)
{
    return ask(HEAD("/form", "application/x-www-form-urlencoded", 5) "a=b+c");
}

FAULT_TEST(an_upload_and_its_compressed_reply_are_right_or_visibly_wrong, .calls = "malloc",
           .hides_cause = true)
{
    return ask(HEAD("/parts", "multipart/form-data; boundary=b",
                    57) "--b\r\nContent-Disposition: form-data; name=a\r\n\r\none\r\n--b--");
}
