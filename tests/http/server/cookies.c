/* Reading and setting cookies. */
#include "http/server/client.h"

#include <stdio.h>

HANDLER(show_cookie)
{
    const char *first = faden_http_cookie(http, "id");
    CHECK(faden_http_cookie(http, "absent") == NULL);
    return first ? faden_http_printf(http, "<%s>", first) : faden_http_printf(http, "none");
}

static void check_cookie(const char *fields, const char *expected)
{
    static const faden_http_route routes[] = {{.handler = show_cookie}, {0}};
    CLIENT(client, .routes = routes);
    char request[500];
    snprintf(request, sizeof request, REQUEST("GET /") "%s\r\n", fields);
    CHECK_STR(strstr(client_ask(&client, request), "\n\n") + 2, expected);
}

ON_BOTH_PROTOCOLS(VIRTUAL_TEST, the_named_cookie_is_found_whatever_stands_beside_it)
{
    check_cookie("Cookie: a=1; id=7; b=2\r\n", "<7>");
    check_cookie("Cookie: a=1;id=7;b=2\r\n", "<7>");
    check_cookie("Cookie: a=1\r\nX: id=6\r\ncookie: b=2; id=7\r\n", "<7>");
    check_cookie("Cookie: flag; ;; =x; id=7\r\n", "<7>");
    check_cookie("Cookie: state={\"a\":[1,2],\"id\":\"b=c\"}; id=7\r\n", "<7>");
    check_cookie("Cookie: open=\"quote; id=7\r\n", "<7>");
    check_cookie("Cookie: id=7; id=8\r\n", "<7>");
}

ON_BOTH_PROTOCOLS(VIRTUAL_TEST, a_cookies_name_is_exact_and_its_value_is_raw)
{
    check_cookie("", "none");
    check_cookie("Cookie: ID=1; xid=2; idx=3; a=id=4; id; %69d=5\r\n", "none");
    check_cookie("Cookie: id=\r\n", "<>");
    check_cookie("Cookie: id = \"a%20b+c==\" ; b=1\r\n", "<\"a%20b+c==\">");
}

ON_BOTH_PROTOCOLS(VIRTUAL_TEST, a_request_does_not_see_the_cookies_of_the_one_before)
{
    static const faden_http_route routes[] = {{.handler = show_cookie}, {0}};
    CLIENT(client, .routes = routes);
    CHECK_STR(client_ask(&client, REQUEST("GET /") "Cookie: id=7\r\n\r\n" GET("/")),
              OK(3, "<7>") OK(4, "none"));
}

#define WITH(...) (&(faden_http_cookie_options){__VA_ARGS__})

HANDLER(set_cookies)
{
    CHECK_EQ(faden_http_set_cookie(http, "__Host-a", "1+/=", NULL), 0);
    CHECK_EQ(
        faden_http_set_cookie(http, "b", "",
                              WITH(.path = "/app", .domain = "site.test",
                                   .max_age = 1500 * FADEN_MS, .same_site = FADEN_SAME_SITE_STRICT,
                                   .allow_scripts = true, .allow_plain_http = true)),
        0);
    CHECK_EQ(faden_http_set_cookie(http, "c", NULL, WITH(.same_site = FADEN_SAME_SITE_NONE)), 0);
    return 0;
}

ON_BOTH_PROTOCOLS(VIRTUAL_TEST, a_cookie_is_safe_unless_its_options_say_otherwise)
{
    static const faden_http_route routes[] = {{.handler = set_cookies}, {0}};
    CLIENT(client, .routes = routes);
    CHECK_CONTAINS(client_ask(&client, GET("/")),
                   "Set-Cookie: __Host-a=1+/=; Path=/; Secure; HttpOnly; SameSite=Lax\n"
                   "Set-Cookie: b=; Path=/app; Domain=site.test; Max-Age=2; SameSite=Strict\n"
                   "Set-Cookie: c=; Path=/; Max-Age=0; Secure; HttpOnly; SameSite=None\n");
}

HANDLER(set_bad_cookies)
{
    static const char *const texts[] = {"a;Domain=x", "a\r\nX: y", "a b", "a,b",
                                        "\"a\"",      "a\\",       "é"};
    for (size_t i = 0; i < sizeof texts / sizeof *texts; i++) {
        CHECK_EQ(faden_http_set_cookie(http, "a", texts[i], NULL), -EINVAL);
        CHECK_EQ(faden_http_set_cookie(http, texts[i], "1", NULL), -EINVAL);
        CHECK_EQ(faden_http_set_cookie(http, "a", "1", WITH(.domain = texts[i])), -EINVAL);
    }
    const faden_http_cookie_options refused[] = {
        {.path = "/; Domain=x"},  {.path = "relative"},
        {.max_age = -1},          {.same_site = FADEN_SAME_SITE_NONE, .allow_plain_http = true},
        {.faden__reserved = {1}},
    };
    for (size_t i = 0; i < sizeof refused / sizeof *refused; i++)
        CHECK_EQ(faden_http_set_cookie(http, "a", "1", &refused[i]), -EINVAL);
    CHECK_EQ(faden_http_set_cookie(http, "", "1", NULL), -EINVAL);
    CHECK_EQ(faden_http_set_cookie(http, "a=b", "1", NULL), -EINVAL);
    CHECK_EQ(faden_http_set_cookie(http, "__host-a", "1", WITH(.path = "/app")), -EINVAL);
    CHECK_EQ(faden_http_set_cookie(http, "__Secure-a", "1", WITH(.allow_plain_http = true)),
             -EINVAL);

    char value[4097] = "";
    memset(value, 'v', sizeof value - 1);
    CHECK_EQ(faden_http_set_cookie(http, "a", value, NULL), -EMSGSIZE);
    CHECK_EQ(faden_http_flush(http), 0);
    CHECK_EQ(faden_http_set_cookie(http, "a", value + 1, NULL), -EALREADY);
    return 0;
}

ON_BOTH_PROTOCOLS(VIRTUAL_TEST, no_text_can_add_an_attribute_or_a_field_through_a_cookie)
{
    static const faden_http_route routes[] = {{.handler = set_bad_cookies}, {0}};
    CLIENT(client, .routes = routes);
    CHECK(!strstr(client_ask(&client, GET("/")), "Set-Cookie"));
}
