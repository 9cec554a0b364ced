/* Fields after the body, both ways. */
#include "http/server/client.h"

#define CHUNKED_OK "HTTP/1.1 200 OK\n" PLAIN "Transfer-Encoding: chunked\n\n"

static int mirror_trailers(faden_http *http, void *unused)
{
    CHECK(!faden_http_trailer(http, "Sum"));
    int error = echo_body(http, unused);
    const char *name;
    const char *value;
    for (size_t cursor = 0; faden_http_next_trailer(http, &cursor, &name, &value);)
        CHECK_EQ(faden_http_add_trailer(http, name, value), 0);
    CHECK(!faden_http_header(http, "Sum"));
    const char *sum = faden_http_trailer(http, "sUM");
    return error < 0 ? error : faden_http_printf(http, "%s", sum ? sum : "-");
}

ON_BOTH_PROTOCOLS(VIRTUAL_TEST, trailers_reach_the_handler_and_the_client_and_no_later_request)
{
    const faden_http_route routes[] = {{.handler = mirror_trailers}, {0}};
    for (size_t piece = 0; piece < 2; piece++) {
        CLIENT(client, .routes = routes, .pair.max_piece = piece);
        CHECK_STR(client_ask(&client, REQUEST("PUT /") CHUNKS
                             "\r\n2\r\nab\r\n0\r\nSum: \t7 8 \r\nEmpty:\r\nSum:9\r\n\r\n" GET("/")),
                  CHUNKED_OK "5\nab7 8\n0\nSum: 7 8\nEmpty: \nSum: 9\n\n" OK(1, "-"));
    }
}

static int add_trailer_late(faden_http *http, void *unused)
{
    (void)unused;
    CHECK_EQ(faden_http_add_trailer(http, "A", "b\r\n\r\nHTTP/1.1 200 OK"), -EINVAL);
    CHECK_EQ(faden_http_add_trailer(http, "Content-Length", "1"), -EINVAL);
    if (faden_http_query(http, "promise"))
        faden_http_set_length(http, 1);
    if (faden_http_query(http, "early"))
        faden_http_add_trailer(http, "Early", "1");
    if (faden_http_query(http, "fail"))
        return -EIO;
    faden_http_write(http, "a", 1);
    faden_http_flush(http);
    CHECK_EQ(faden_http_add_trailer(http, "Late", "2"), -query_number(http, "refused") * ENOTSUP);
    return 0;
}

static const faden_http_route late[] = {{.handler = add_trailer_late}, {0}};

ON_BOTH_PROTOCOLS(VIRTUAL_TEST, a_trailer_can_be_added_until_the_reply_ends_and_goes_with_its_body)
{
    CLIENT(client, .routes = late);
    CHECK_STR(client_ask(&client, GET("/")), CHUNKED_OK "1\na\n0\nLate: 2\n\n");
    CHECK_STR(client_ask(&client, GET("/?promise&early")),
              CHUNKED_OK "1\na\n0\nEarly: 1\nLate: 2\n\n");
    CHECK_STR(client_ask(&client, REQUEST("HEAD /?early&refused=1") "\r\n"), CHUNKED_OK);
    CHECK_STR(client_ask(&client, GET("/?promise&refused=1")), OK(1, "a"));
    CHECK(!strstr(client_ask(&client, GET("/?early&fail")), "Early"));
}

VIRTUAL_TEST(a_trailer_is_refused_for_a_client_of_http_1_0)
{
    CLIENT(client, .routes = late);
    CHECK(!strstr(client_ask(&client, "GET /?early&refused=1 HTTP/1.0\r\n\r\n"), "Early"));
}
