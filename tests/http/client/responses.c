/* What servers send, well or badly. */
#include "http/client/mock.h"

#include <stdio.h>

static void check_reply(const char *reply, const char *method, const char *expected,
                        int connections)
{
    MOCK(mock, REPLIES(reply, FINE));
    bool holds = CHECK_STR(FETCH(&mock, .method = method), expected);
    holds &= CHECK_STR(FETCH(&mock, .method = "POST"), "200 fine");
    if (!CHECK_EQ(mock.connections, connections) || !holds)
        printf("# for: %.60s\n", reply);
}

/* The next request goes on the same connection, or on another. */
#define KEEPS(reply, expected) check_reply(reply, "GET", expected, 1)
#define ENDS(reply, expected) check_reply(reply, "GET", expected, 2)

NET_TEST(responses_are_read_as_servers_really_send_them)
{
    KEEPS("HTTP/1.1 100 Continue\r\n\r\nHTTP/1.1 103 Early Hints\r\nLink: </a>\r\n\r\n" FINE,
          "200 fine");
    KEEPS("HTTP/1.1 404\r\nContent-Length: 2\r\n\r\nno", "404 no");
    KEEPS("HTTP/1.1 999 \nContent-Length: 2\n\nno", "999 no");
    KEEPS("HTTP/1.1 200 OK\nTransfer-Encoding: chunked\n\n2 \nab\n1;x\nc\n0\nA: b\n\n", "200 abc");
    KEEPS("HTTP/1.1 304 Not Modified\r\nContent-Length: 10\r\n\r\n", "304 ");
    KEEPS("HTTP/1.1 204 No Content\r\n\r\n", "204 ");
    KEEPS("HTTP/1.1 204 No Content\r\nContent-Length: 0\r\n\r\n", "204 ");
    KEEPS("HTTP/1.0 200 OK\r\nConnection: keep-alive\r\nContent-Length: 1\r\n\r\na", "200 a");
    check_reply(SAYS(10, ""), "HEAD", "200 ", 1);
    check_reply(IN_CHUNKS, "HEAD", "200 ", 1);

    ENDS("HTTP/1.1 204 No Content\r\nContent-Length: 4\r\n\r\n", "204 ");
    ENDS("HTTP/1.1 204 No Content\r\nTransfer-Encoding: chunked\r\n\r\n", "204 ");
    ENDS("HTTP/1.1 200 OK\r\n\r\nup to the close" CLOSE, "200 up to the close");
    ENDS("HTTP/1.0 200 OK\r\nContent-Length: 1\r\n\r\na", "200 a");
    ENDS("HTTP/1.1 200 OK\r\nConnection: close\r\nContent-Length: 1\r\n\r\na", "200 a");
    ENDS("HTTP/1.1 200 OK\r\nContent-Length: 1\r\nTransfer-Encoding: chunked\r\n\r\n"
         "2\r\nab\r\n0\r\n\r\n",
         "200 ab");
}

NET_TEST(a_response_that_is_cut_is_an_error)
{
    ENDS(CLOSE, ERROR(FADEN_EHTTP_NO_RESPONSE));
    ENDS("HTTP/1.1 200 OK\r\nContent-Le" CLOSE, ERROR(FADEN_ETRUNCATED));
    ENDS("HTTP/1.1 100 Continue\r\n\r\n" CLOSE, ERROR(FADEN_ETRUNCATED));
    ENDS(SAYS(5, "fine") CLOSE, ERROR(FADEN_ETRUNCATED));
    ENDS(IN_CHUNKS "4\r\nfine\r\n" CLOSE, ERROR(FADEN_ETRUNCATED));
    ENDS(IN_CHUNKS "4\r\nfine\r\n0\r\n" CLOSE, ERROR(FADEN_ETRUNCATED));
}

NET_TEST(a_malformed_response_gets_an_error_that_names_the_fault)
{
    ENDS("SSH-2.0-", ERROR(FADEN_EHTTP_STATUS_LINE));
    ENDS("HTTP/1.1 101 Unasked\r\n\r\n", ERROR(FADEN_EHTTP_STATUS_LINE));
    ENDS("HTTP/1.1 200 OK\r\nno colon\r\n\r\n", ERROR(FADEN_EHTTP_FIELD));
    ENDS(SAYS(-1, ""), ERROR(FADEN_EHTTP_FRAMING));
    ENDS(IN_CHUNKS "2\r\nabc\r\n", ERROR(FADEN_EHTTP_CHUNK));
}

NET_TEST(a_head_is_held_to_its_limits_and_interim_heads_count)
{
    MOCK(mock, .options = {.max_head = 60, .max_fields = 2},
         REPLIES(
             "HTTP/1.1 204 OK\r\nA: 456789012345678901234567890123456789\r\n\r\n",
             "HTTP/1.1 204 OK\r\nA: 4567890123456789012345678901234567890\r\n\r\n",
             "HTTP/1.1 204 OK\r\nA:\r\nB:\r\nC:\r\n\r\n",
             "HTTP/1.1 102\r\n\r\nHTTP/1.1 102\r\n\r\nHTTP/1.1 102\r\n\r\nHTTP/1.1 102\r\n\r\n"));
    CHECK_STR(FETCH(&mock), "204 ");
    for (int i = 0; i < 3; i++)
        CHECK_STR(FETCH(&mock), ERROR(FADEN_EHTTP_HEAD_SIZE));
}

NET_TEST(a_body_is_held_to_its_limit)
{
    MOCK(mock, .options.max_body = 4,
         REPLIES(FINE, SAYS(5, HOLD), IN_CHUNKS "3\r\nabc\r\n2\r\nde\r\n" HOLD, FINE));
    CHECK_STR(FETCH(&mock), "200 fine");
    CHECK_STR(FETCH(&mock), ERROR(EMSGSIZE));
    CHECK_STR(FETCH(&mock), ERROR(EMSGSIZE));

    char body[3];
    faden_http_response *response = OPEN(&mock);
    CHECK_EQ(faden_http_response_read_all(response, body, sizeof body), -EMSGSIZE);
    CHECK_EQ(faden_http_response_read(response, body, sizeof body), -EMSGSIZE);
    faden_http_response_close(response);
}

NET_TEST(a_head_tells_its_fields_and_its_length)
{
    MOCK(mock, REPLIES("HTTP/1.1 200 OK\r\nSet-Cookie: a\r\nset-cookie: b\r\nContent-Length: 4\r\n"
                       "\r\nfine",
                       IN_CHUNKS));
    faden_http_response *response = OPEN(&mock);
    CHECK_STR(faden_http_response_header(response, "SET-COOKIE"), "a");
    CHECK(!faden_http_response_header(response, "Set"));
    CHECK_EQ(faden_http_response_length(response), 4);
    CHECK_STR(faden_http_response_url(response), mock.url);
    char values[8] = "";
    const char *name, *value;
    size_t count = 0;
    for (size_t cursor = 0; faden_http_response_next_header(response, &cursor, &name, &value);)
        values[count++] = value[0];
    CHECK_STR(values, "ab4");
    CHECK_EQ(faden_http_response_take_over(response, &(faden_stream *){0}), -EINVAL);
    faden_http_response_close(response);

    response = OPEN(&mock);
    CHECK_EQ(faden_http_response_length(response), -1);
    faden_http_response_close(response);
}

NET_TEST(trailers_are_known_once_the_body_has_ended)
{
    MOCK(mock, REPLIES(IN_CHUNKS "4\r\nfine\r\n0\r\nSum: 1 \n" PAUSE "B:2\r\n\r\n"));
    faden_http_response *response = OPEN(&mock);
    expect_body(response, "fine");
    CHECK(!faden_http_response_trailer(response, "Sum"));
    mock_resume(&mock);
    CHECK_EQ(count_body(response), 0);
    CHECK_STR(faden_http_response_trailer(response, "sum"), "1");
    CHECK_STR(faden_http_response_trailer(response, "B"), "2");
    CHECK(!faden_http_response_header(response, "Sum"));
    faden_http_response_close(response);
}

NET_TEST(a_read_that_times_out_loses_nothing)
{
    MOCK(mock, REPLIES(IN_CHUNKS "2\r\nfi\r\n2" PAUSE "\r\nne\r\n0\r\n\r\n"));
    faden_http_response *response = OPEN(&mock);
    expect_body(response, "fi");
    {
        FADEN_TIMEOUT(5 * FADEN_MS);
        CHECK_EQ(count_body(response), -ETIMEDOUT);
    }
    mock_resume(&mock);
    expect_body(response, "ne");
    CHECK_EQ(count_body(response), 0);
    faden_http_response_close(response);
}

NET_TEST(a_server_that_stalls_meets_the_progress_timeout)
{
    MOCK(mock, .options.progress_timeout = 20 * FADEN_MS, REPLIES(HOLD));
    CHECK_STR(FETCH(&mock), ERROR(ETIMEDOUT));
    MOCK(later, .options.progress_timeout = 20 * FADEN_MS, REPLIES(SAYS(4, "fi") HOLD));
    CHECK_STR(FETCH(&later), ERROR(ETIMEDOUT));
}

static int answer_slowly(faden_stream *stream, struct mock *mock)
{
    while (mock_hear(stream, mock) && faden_sleep(40 * FADEN_SEC) == 0)
        faden_stream_printf(stream, FINE);
    return 0;
}

static int open_slowly(faden_stream **out, int fd, const char *address, void *unused)
{
    (void)address, (void)unused;
    return faden_sleep(40 * FADEN_SEC) ?: faden_stream_open(out, fd);
}

static int fetch_fine(void *mock)
{
    CHECK_STR(FETCH(mock), "200 fine");
    return 0;
}

SIM_TEST(the_wait_for_a_connection_takes_nothing_from_the_time_for_the_response)
{
    MOCK(mock, .talk = answer_slowly,
         .options = {
             .progress_timeout = 60 * FADEN_SEC, .max_connections = 1, .open_stream = open_slowly});
    FADEN_GROUP(callers);
    for (int i = 0; i < 2; i++)
        REQUIRE(faden_group_spawn(&callers, NULL, fetch_fine, &mock) == 0);
    CHECK_EQ(faden_group_wait(&callers), 0);

    char url[200];
    (void)snprintf(url, sizeof url, "https://%s", mock.address);
    CHECK_STR(FETCH(&mock, .url = url), "200 fine");
}

NET_TEST(an_upgrade_hands_over_the_stream)
{
    MOCK(mock, REPLIES("HTTP/1.1 101 Switching\r\nUpgrade: x\r\n\r\nearly" HOLD));
    faden_http_response *response =
        OPEN(&mock, .headers = FIELDS({"Connection", "Upgrade"}, {"Upgrade", "x"}));
    faden_stream *stream;
    char text[6] = "";
    CHECK_EQ(count_body(response), 0);
    REQUIRE(faden_http_response_take_over(response, &stream) == 0);
    CHECK_EQ(faden_stream_read_exact(stream, text, 5), 5);
    CHECK_STR(text, "early");
    faden_http_response_close(response);
    mock_await_end(&mock);
}
