#include "http/client/mock.h"

#include <stdio.h>

#define TO(status, location) \
    "HTTP/1.1 " #status " Go\r\nLocation: " location "\r\nContent-Length: 2\r\n\r\ngo"
#define FOLLOWS .options.follow_redirects = true

NET_TEST(a_redirect_is_the_response_unless_the_client_follows_it)
{
    MOCK(stays, REPLIES(TO(302, "/b")));
    CHECK_STR(FETCH(&stays), "302 go");

    MOCK(mock, FOLLOWS, REPLIES(TO(301, "../c/d?e"), TO(302, "f g"), FINE));
    faden_http_response *response = OPEN(&mock, .url = mock_url(&mock, "/a/b/x"));
    CHECK_STR(mock_heard(&mock), "GET /a/c/f%20g HTTP/1.1\nHost: MOCK\n\n");
    CHECK_STR(faden_http_response_url(response), mock_url(&mock, "/a/c/f%20g"));
    expect_body(response, "fine");
    faden_http_response_close(response);
}

NET_TEST(a_loop_stops_after_20_and_a_bad_location_says_why)
{
    MOCK(loop, FOLLOWS, REPLIES(TO(302, "/")));
    CHECK_STR(FETCH(&loop), ERROR(FADEN_EHTTP_REDIRECTS));
    CHECK_EQ(loop.requests, 21);

    MOCK(mock, FOLLOWS,
         REPLIES(TO(302, "file:///a"), "HTTP/1.1 302 Go\r\nContent-Length: 0\r\n\r\n",
                 TO(300, "/")));
    CHECK_STR(FETCH(&mock), ERROR(FADEN_EURL_SCHEME));
    CHECK_STR(FETCH(&mock), "302 ");
    CHECK_STR(FETCH(&mock), "300 go");
}

static void check_turn(const char *redirect, const char *method, const char *expected)
{
    MOCK(mock, FOLLOWS, REPLIES(redirect, FINE));
    CHECK_STR(FETCH(&mock, .method = method, .body = "a", .body_size = 1,
                    .headers = FIELDS({"Content-Type", "t"})),
              "200 fine");
    CHECK_STR(mock_heard(&mock), expected);
}

NET_TEST(the_status_decides_whether_method_and_body_are_kept)
{
#define KEPT " /b HTTP/1.1\nContent-Type: t\nHost: MOCK\nContent-Length: 1\n\na"
    check_turn(TO(302, "/b"), "POST", "GET /b HTTP/1.1\nHost: MOCK\n\n");
    check_turn(TO(303, "/b"), "PUT", "GET /b HTTP/1.1\nHost: MOCK\n\n");
    check_turn(TO(301, "/b"), "PUT", "PUT" KEPT);
    check_turn(TO(307, "/b"), "POST", "POST" KEPT);
    check_turn(TO(308, "/b"), "POST", "POST" KEPT);

    MOCK(mock, FOLLOWS, REPLIES(TO(307, "/b")));
    CHECK_STR(FETCH(&mock, .read_body = give_filler, .read_arg = &(int64_t){1}), "307 go");
}

static int refill(void *left)
{
    *(int64_t *)left = 2;
    return 0;
}

NET_TEST(a_body_that_can_be_rewound_goes_again_after_a_redirect_or_a_lost_connection)
{
    MOCK(mock, FOLLOWS, REPLIES(TO(307, "/b"), CLOSE, FINE));
    CHECK_STR(FETCH(&mock, .method = "PUT", .read_body = give_filler, .rewind_body = refill,
                    .read_arg = &(int64_t){2}, .read_size = 2),
              "200 fine");
    CHECK_STR(mock_heard(&mock), "PUT /b HTTP/1.1\nHost: MOCK\nContent-Length: 2\n\nxx");
}

NET_TEST(credentials_and_cookies_stay_with_their_origin)
{
    char away[300], url[200];
    MOCK(other, REPLIES(FINE));
    MOCK(home, FOLLOWS, REPLIES(TO(302, "/b"), away));
    (void)snprintf(away, sizeof away, TO(302, "//%s/c"), other.address);
    (void)snprintf(url, sizeof url, "http://me@%s", home.address);

    FETCH(&home, .url = url, .headers = FIELDS({"Cookie", "a=b"}, {"Host", "h"}, {"Accept", "*"}));
    CHECK_STR(mock_heard(&home),
              "GET /b HTTP/1.1\nCookie: a=b\nHost: h\nAccept: *\nAuthorization: Basic bWU6\n\n");
    CHECK_STR(mock_heard(&other), "GET /c HTTP/1.1\nAccept: *\nHost: MOCK\n\n");
    FETCH(&home, .headers = FIELDS({"authorization", "Bearer a"}));
    CHECK_STR(mock_heard(&other), "GET /c HTTP/1.1\nHost: MOCK\n\n");
    CHECK_EQ(other.requests, 2);
}
