/* How connections and handlers end: by a hang-up, a close, a timeout or the shutdown. */
#include "http/server/client.h"

#include <time.h>

#define CLOSING_HELLO "HTTP/1.1 200 OK\n" PLAIN "Content-Length: 5\nConnection: close\n\nhello"

enum {
    LARGE = 2 << 20
};

static faden_sem arrived, ended;
static int handler_result;

/* Sleeps until it is cancelled, and then cleans up as the manual says. */
HANDLER(sleep_and_clean_up)
{
    if (faden_http_query(http, "hangup"))
        CHECK_EQ(faden_http_cancel_on_hangup(http), 0);
    if (faden_http_query(http, "shutdown"))
        faden_http_cancel_on_shutdown(http);
    faden_sem_post(&arrived, 1);
    int result = handler_result = faden_sleep(FADEN_FOREVER);
    FADEN_SHIELD(FADEN_FOREVER);
    CHECK_EQ(faden_sleep(query_number(http, "ms") * FADEN_MS), 0);
    faden_sem_post(&ended, 1);
    return result;
}

HANDLER(watch_and_say_hello)
{
    CHECK_EQ(faden_http_cancel_on_hangup(http), 0);
    return say_hello(http, NULL);
}

HANDLER(write_much)
{
    static const char body[LARGE];
    faden_http_set_length(http, LARGE);
    return faden_http_write(http, body, LARGE);
}

HANDLER(take_over_and_write_much)
{
    static const char body[LARGE];
    faden_stream *stream;
    REQUIRE(faden_http_take_over(http, &stream) == 0);
    CHECK(faden_stream_write(stream, body, LARGE) >= 0);
    return faden_stream_shutdown(stream);
}

/* Holds its worker for ?ms= milliseconds. */
HANDLER(compute)
{
    (void)nanosleep(&(struct timespec){.tv_nsec = query_number(http, "ms") * FADEN_MS}, NULL);
    handler_result++;
    return say_hello(http, NULL);
}

static const faden_http_route routes[] = {
    {.path = "/hello", .handler = say_hello},
    {.path = "/later", .handler = say_hello_later},
    {.path = "/echo", .handler = echo_body},
    {.path = "/sleep", .handler = sleep_and_clean_up},
    {.path = "/watch", .handler = watch_and_say_hello},
    {.path = "/large", .handler = write_much},
    {.path = "/taken", .handler = take_over_and_write_much},
    {.path = "/compute", .handler = compute},
    {0},
};

static void refuse_errors(faden_http *http, int error, void *unused)
{
    (void)http, (void)unused;
    CHECK_EQ(error, 0);
}

static void check_hangup_behind_requests(bool over_tcp)
{
    CLIENT(client, .routes = routes, .over_tcp = over_tcp, .options.log_error = refuse_errors);
    client_open(&client);
    client_send(&client, GET("/sleep?hangup&ms=1"));
    faden_sem_wait(&arrived);
    client_send(&client, GET("/later?ms=1") GET("/sleep?hangup"));
    faden_sleep(10 * FADEN_MS);
    CHECK_EQ(faden_sem_try_wait(&ended), -EAGAIN);

    faden_stream_shutdown(client.stream);
    CHECK_CONTAINS(client_read_rest(&client), "503 Service Unavailable\n" HELLO "HTTP/1.1 503 ");
    CHECK_EQ(handler_result, -ECANCELED);
    CHECK(faden_sem_wait(&ended) == 0 && faden_sem_wait(&ended) == 0);
    faden_sem_wait(&arrived);
    client_close(&client);
}

VIRTUAL_TEST(a_hangup_in_memory_cancels_only_the_handlers_that_asked)
{
    check_hangup_behind_requests(false);
}

NET_TEST(a_hangup_over_tcp_cancels_only_the_handlers_that_asked)
{
    check_hangup_behind_requests(true);
}

VIRTUAL_TEST(asking_about_a_hangup_does_not_outlast_the_request)
{
    CLIENT(client, .routes = routes);
    CHECK_STR(client_ask(&client, GET("/watch") GET("/later?ms=1000")), HELLO HELLO);
}

static void count_destruction(void *count)
{
    ++*(int *)count;
}

static int set_request_key(faden_http *http, void *count)
{
    static const faden_key key = {.destroy = count_destruction, .inherited = true};
    CHECK_EQ(faden_key_set(&key, count), 0);
    int result = faden_http_dispatch(http);
    CHECK_EQ(faden_key_set(&key, NULL), 0);
    return result;
}

VIRTUAL_TEST(asking_about_a_hangup_does_not_keep_the_values_of_the_requests_keys_alive)
{
    int destroyed = 0;
    CLIENT(client, .routes = routes,
           .options = {.middleware = set_request_key, .middleware_arg = &destroyed});
    client_open(&client);
    client_send(&client, GET("/watch"));
    client_read(&client, "hello");
    CHECK_EQ(destroyed, 1);
    client_close(&client);
}

NET_TEST(a_reset_cancels_the_handler)
{
    const struct linger at_once = {.l_onoff = 1};
    CLIENT(client, .routes = routes, .over_tcp = true);
    client_open(&client);
    client_send(&client, GET("/sleep?hangup"));
    faden_sem_wait(&arrived);
    CHECK_EQ(faden_setsockopt(client.fd, SOL_SOCKET, SO_LINGER, &at_once, sizeof at_once), 0);
    faden_close(client.fd);
    client.fd = -1;
    CHECK_EQ(faden_sem_wait(&ended), 0);
    client_close(&client);
}

static void check_shutdown_takes(const char *request, int seconds)
{
    CLIENT(client, .routes = routes);
    client_open(&client);
    client_send(&client, request);
    faden_sem_wait(&arrived);
    faden_time start = faden_now();
    faden_cancel(client.server);
    CHECK_EQ(faden_sem_wait(&ended), 0);
    CHECK_EQ(faden_now() - start, seconds * FADEN_SEC);
    CHECK_STR(client_read_rest(&client), UNAVAILABLE);
    client_close(&client);
}

VIRTUAL_TEST(a_shield_works_in_a_handler_that_has_outlasted_the_grace)
{
    check_shutdown_takes(GET("/sleep?ms=3000"), 13);
}

VIRTUAL_TEST(a_handler_can_learn_of_the_shutdown_at_once)
{
    check_shutdown_takes(GET("/sleep?shutdown&ms=3000"), 3);
}

SIM_TEST(a_request_that_starts_during_the_shutdown_gets_only_the_rest_of_the_grace)
{
    CLIENT(client, .routes = routes, .over_tcp = true);
    client_open(&client);
    client_send(&client, GET("/later?ms=9000"));
    faden_sleep(FADEN_SEC);
    client_send(&client, GET("/sleep?ms=0"));
    faden_time start = faden_now();
    faden_cancel(client.server);
    CHECK_STR(client_read_rest(&client), HELLO UNAVAILABLE);
    CHECK_EQ((faden_now() - start) / FADEN_SEC, 10);
    CHECK(faden_sem_wait(&arrived) == 0 && faden_sem_wait(&ended) == 0);
    client_close(&client);
}

static void check_late_bytes(const char *request, faden_time idle_timeout)
{
    char piece[32 * 1024];
    size_t total = 0;
    ssize_t size;
    CLIENT(client, .routes = routes, .over_tcp = true, .options.idle_timeout = idle_timeout);
    client_open(&client);
    client_send(&client, request);
    client_read(&client, "\r\n\r\n");
    faden_sleep(30 * FADEN_MS); /* the server's kernel takes the reply, but cannot deliver it */
    client_send(&client, "\r\n");
    while ((size = faden_stream_read(client.stream, piece, sizeof piece)) > 0)
        total += (size_t)size;
    CHECK_EQ(size, 0);
    CHECK_EQ(total, LARGE);
    client_close(&client);
}

NET_TEST(bytes_that_come_after_the_close_do_not_destroy_the_reply)
{
    check_late_bytes(REQUEST("GET /large") "Connection: close\r\n\r\n", 0);
    check_late_bytes(GET("/large"), FADEN_MS);
    check_late_bytes(GET("/taken"), 0);
}

NET_TEST(at_shutdown_a_new_connection_gets_a_moment_to_speak)
{
    CLIENT(first, .routes = routes, .over_tcp = true);
    CLIENT(second, .server = NULL);
    client_open(&first);
    client_join(&second, &first);
    client_send(&second, GET("/hello"));
    client_read(&second, "hello");
    client_close(&second);

    faden_cancel(first.server);
    for (int fd; (fd = faden_dial(first.address)) >= 0;)
        faden_close(fd);
    client_send(&first, GET("/hello"));
    CHECK_STR(client_read_rest(&first), CLOSING_HELLO);
    client_close(&first);
}

static void check_requests_before_shutdown(bool over_tcp)
{
    CLIENT(client, .routes = routes, .over_tcp = over_tcp);
    client_open(&client);
    client_send(&client, GET("/hello"));
    client_read(&client, "hello");
    faden_sleep(over_tcp ? 0 : 5 * FADEN_SEC);
    client_send(&client, GET("/later?ms=1") GET("/later?ms=1") GET("/hello"));
    faden_cancel(client.server);
    const char *replies = client_read_rest(&client);
    /* Another worker may have answered them all before the shutdown began. */
    CHECK(strcmp(replies, HELLO HELLO CLOSING_HELLO) == 0 ||
          strcmp(replies, HELLO HELLO HELLO) == 0);
    client_close(&client);
}

VIRTUAL_TEST(requests_that_reached_a_stream_before_the_shutdown_are_answered)
{
    check_requests_before_shutdown(false);
}

NET_TEST(requests_that_reached_the_socket_before_the_shutdown_are_answered)
{
    check_requests_before_shutdown(true);
}

/* The client shares the server's only worker, so the server is held up while the client blocks. */
static void check_answered_after_pause(const char *before, const char *during, const char *reply)
{
    const faden_time limit = 100 * FADEN_MS;
    CLIENT(client, .routes = routes, .over_tcp = true,
           .options = {.head_timeout = limit, .idle_timeout = limit, .progress_timeout = limit});
    faden_time start = faden_now();
    client_open(&client);
    client_send(&client, before);
    faden_sleep(2 * FADEN_MS);
    bool is_in_time =
        send(client.fd, during, strlen(during), MSG_NOSIGNAL) > 0 && faden_now() - start < limit;
    (void)nanosleep(&(struct timespec){.tv_nsec = limit + 10 * FADEN_MS}, NULL);
    if (is_in_time) /* it is not, on a machine that stalled */
        CHECK_STR(client_read(&client, "world"), reply);
    client_close(&client);
}

FIBER_TEST(a_request_that_arrived_while_the_server_was_held_up_is_answered)
{
    if (test_is_simulated())
        SKIP("it needs the real clock");
#define HEAD REQUEST("PUT /echo") "Content-Length: 5\r\n"
    check_answered_after_pause("", HEAD "\r\nworld", OK(5, "world"));
    check_answered_after_pause(GET("/hello"), HEAD "\r\nworld", HELLO OK(5, "world"));
    check_answered_after_pause(HEAD, "\r\nworld", OK(5, "world"));
    check_answered_after_pause(HEAD "\r\n", "world", OK(5, "world"));
}

FIBER_TEST(a_pipelining_client_leaves_turns_to_other_fibers)
{
    if (test_is_simulated())
        SKIP("it needs the real clock");
    CLIENT(client, .routes = routes, .over_tcp = true);
    client_open(&client);
    for (int i = 0; i < 50; i++)
        faden_stream_printf(client.stream, GET("/compute?ms=1"));
    handler_result = 0;
    faden_stream_flush(client.stream);
    for (int before = 0; before < 50; before = handler_result) {
        faden_yield();
        CHECK(handler_result - before <= 2);
    }
    client_close(&client);
}

static int open_and_be_held_up(faden_stream **out, int fd, void *unused)
{
    char *input;
    (void)unused;
    REQUIRE(faden_stream_open(out, fd) == 0);
    FADEN_SHIELD(FADEN_FOREVER);
    CHECK(faden_stream_peek(*out, &input, 1) > 0);
    return faden_sleep(2 * FADEN_MS);
}

IO_TEST(a_request_that_the_stream_holds_already_counts_as_having_arrived)
{
    CLIENT(client, .routes = routes, .over_tcp = true,
           .options = {.open_stream = open_and_be_held_up, .head_timeout = FADEN_MS});
    client_open(&client);
    client_send(&client, GET("/hello"));
    CHECK_STR(client_read(&client, "hello"), HELLO);
    client_close(&client);
}
