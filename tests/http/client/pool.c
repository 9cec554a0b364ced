/* Which connection a request gets. */
#include "http/client/mock.h"

#include <signal.h>
#include <sys/wait.h>

NET_TEST(a_request_that_may_be_repeated_goes_once_more_on_a_new_connection)
{
    MOCK(mock, REPLIES(FINE, CLOSE, FINE, CLOSE));
    CHECK_STR(FETCH(&mock), "200 fine");
    CHECK_STR(FETCH(&mock, .method = "PUT", .body = "a", .body_size = 1), "200 fine");
    CHECK_CONTAINS(mock_heard(&mock), "\n\na");
    CHECK_EQ(mock.connections, 2);

    CHECK_STR(FETCH(&mock), ERROR(FADEN_EHTTP_NO_RESPONSE));
    CHECK_EQ(mock.requests, 5);
}

static void check_sent_once(faden_http_request request, const char *reply, int error)
{
    MOCK(mock, REPLIES(FINE, reply));
    CHECK_STR(FETCH(&mock), "200 fine");
    CHECK_STR(mock_fetch(&mock, request), ERROR(error));
    CHECK_EQ(mock.requests, 2);
}

NET_TEST(any_other_request_is_never_sent_twice)
{
    check_sent_once((faden_http_request){.method = "POST"}, CLOSE, FADEN_EHTTP_NO_RESPONSE);
    check_sent_once(
        (faden_http_request){.method = "PUT", .read_body = give_filler, .read_arg = &(int64_t){1}},
        CLOSE, FADEN_EHTTP_NO_RESPONSE);
    check_sent_once((faden_http_request){0}, "HTTP/1.1 2" CLOSE, FADEN_ETRUNCATED);
}

NET_TEST(a_connection_that_was_closed_while_idle_is_not_used)
{
    MOCK(mock, REPLIES(FINE PAUSE CLOSE, FINE));
    CHECK_STR(FETCH(&mock), "200 fine");
    mock_resume(&mock);
    mock_await_end(&mock);
    faden_sleep(5 * FADEN_MS); /* for the end to arrive */
    CHECK_STR(FETCH(&mock, .method = "POST"), "200 fine");
}

NET_TEST(stray_bytes_are_no_later_requests_response)
{
    MOCK(mock, REPLIES(FINE SAYS(4, "evil"), FINE PAUSE SAYS(4, "evil") PAUSE, FINE));
    CHECK_STR(FETCH(&mock), "200 fine");
    CHECK_STR(FETCH(&mock), "200 fine");
    mock_resume(&mock);
    mock_resume(&mock);
    faden_sleep(5 * FADEN_MS); /* for them to arrive */
    CHECK_STR(FETCH(&mock), "200 fine");
    CHECK_EQ(mock.connections, 3);
}

NET_TEST(a_response_that_is_left_early_is_drained_or_its_connection_closed)
{
    MOCK(mock, REPLIES(SAYS(100, "HTTP/1.1 200 OK") HOLD, IN_CHUNKS "4\r\nevil\r\n0\r\n\r\n", FINE,
                       SAYS(100, "") HOLD, FINE));
    faden_http_response_close(OPEN(&mock));
    mock_await_end(&mock);
    faden_http_response_close(OPEN(&mock));
    CHECK_STR(FETCH(&mock), "200 fine");

    faden_http_response *response = OPEN(&mock);
    {
        FADEN_TIMEOUT(FADEN_MS);
        CHECK_EQ(count_body(response), -ETIMEDOUT);
        faden_http_response_close(response);
    }
    mock_await_end(&mock);
    CHECK_STR(FETCH(&mock), "200 fine");
}

NET_TEST(a_connection_is_free_at_the_end_of_the_body)
{
    MOCK(mock, REPLIES(FINE), .options.max_connections = 1);
    faden_http_response *response = OPEN(&mock);
    expect_body(response, "fine");
    CHECK_STR(FETCH(&mock), "200 fine");
    faden_http_response_close(response);
    {
        FADEN_TIMEOUT(0);
        CHECK_STR(FETCH(&mock), ERROR(ETIMEDOUT));
    }
    CHECK_STR(FETCH(&mock), "200 fine");
    CHECK_EQ(mock.connections, 1);
}

struct caller {
    struct mock *mock;
    int rounds;
    int place; /* in which its last request was served */
};

static int call(void *arg)
{
    struct caller *caller = arg;
    int error = 0;
    for (int i = 0; i < caller->rounds && error == 0; i++) {
        faden_http_response *response;
        error = faden_http_fetch(&response, caller->mock->client,
                                 &(faden_http_request){.url = caller->mock->url});
        caller->place = caller->mock->requests;
        if (error == 0)
            error = (int)count_body(response) == 4 ? 0 : -EIO;
        faden_http_response_close(response);
    }
    return error;
}

NET_TEST(waiters_are_served_in_order_and_those_that_leave_lose_no_place)
{
    MOCK(mock, REPLIES(FINE, FINE, "HTTP/1.0 200 OK\r\n\r\nfine" CLOSE, FINE),
         .options.max_connections = 1);
    faden_http_response *holder = OPEN(&mock);
    struct caller callers[7];
    faden_fiber *fibers[7];
    for (int i = 0; i < 7; i++) {
        callers[i] = (struct caller){&mock, .rounds = 1};
        REQUIRE(faden_spawn(&fibers[i], call, &callers[i]) == 0);
        faden_sleep(FADEN_MS);
    }
    faden_cancel(fibers[3]);
    faden_cancel(fibers[0]); /* it is handed the connection before it has seen this */
    faden_http_response_close(holder);

    for (int i = 0, place = 2; i < 7; i++) {
        bool has_left = i == 0 || i == 3;
        CHECK_EQ(faden_join(fibers[i]), has_left ? -ECANCELED : 0);
        if (!has_left)
            CHECK_EQ(callers[i].place, place++);
    }
}

static int call_in_haste(void *arg)
{
    for (int i = 0; i < 30; i++) {
        FADEN_TIMEOUT(i * 20 * FADEN_US);
        call(arg);
    }
    return 0;
}

static void crowd(struct mock *mock, faden_fn *second)
{
    struct caller callers[16];
    FADEN_GROUP(group);
    for (int i = 0; i < 16; i++) {
        callers[i] = (struct caller){mock, .rounds = 10};
        const faden_spawn_options options = {.worker = FADEN_WORKER(i / 2 % faden_worker_count())};
        REQUIRE(faden_group_spawn(&group, &options, i % 2 ? second : call, &callers[i]) == 0);
    }
    CHECK_EQ(faden_group_wait(&group), 0);
}

NET_TEST(the_limit_holds_across_workers)
{
    MOCK(mock, REPLIES(FINE), .options.max_connections = 3);
    crowd(&mock, call);
    CHECK(mock.connections <= 3);

    crowd(&mock, call_in_haste);
    faden_http_response *all[] = {OPEN(&mock), OPEN(&mock), OPEN(&mock)};
    {
        FADEN_TIMEOUT(5 * FADEN_MS);
        CHECK_STR(FETCH(&mock), ERROR(ETIMEDOUT));
    }
    for (int i = 0; i < 3; i++)
        faden_http_response_close(all[i]);
}

static int run_crowd(void *mock)
{
    crowd(mock, call);
    return 0;
}

/* The end of each run closes connections that the other runtime would have used. */
static int run_crowds_elsewhere(void *mock)
{
    for (int i = 0; i < 3; i++)
        CHECK_EQ(faden_run(NULL, run_crowd, mock), 0);
    return 0;
}

static int await_other_runtime(void *mock)
{
    return faden_offload(run_crowds_elsewhere, mock);
}

IO_TEST(two_runtimes_can_share_a_client)
{
    MOCK(mock, REPLIES(FINE), .options.max_connections = 3);
    faden_fiber *other;
    REQUIRE(faden_spawn(&other, await_other_runtime, &mock) == 0);
    for (int i = 0; i < 3; i++)
        run_crowd(&mock);
    CHECK_EQ(faden_join(other), 0);
    CHECK_EQ(mock.requests, 6 * 16 * 10);
}

NET_TEST(idle_connections_are_closed_in_time_and_are_limited)
{
    MOCK(brief, REPLIES(FINE), .options.idle_timeout = 5 * FADEN_MS);
    for (int i = 0; i < 2; i++) {
        CHECK_STR(FETCH(&brief), "200 fine");
        mock_await_end(&brief);
    }

    MOCK(few, REPLIES(FINE), .options.max_idle = 1, .options.idle_timeout = FADEN_FOREVER);
    faden_http_response *first = OPEN(&few);
    CHECK_STR(FETCH(&few), "200 fine");
    expect_body(first, "fine");
    faden_http_response_close(first);
    mock_await_end(&few);
    CHECK_STR(FETCH(&few), "200 fine");
    CHECK_EQ(few.connections, 2);
}

static void set_flag(void *flag)
{
    *(bool *)flag = true;
}

FIBER_TEST(an_idle_connection_keeps_no_inherited_value_alive)
{
    static const faden_key request_id = {.destroy = set_flag, .inherited = true};
    static bool is_destroyed;

    MOCK(mock, REPLIES(FINE));
    CHECK_EQ(faden_key_set(&request_id, &is_destroyed), 0);
    CHECK_STR(FETCH(&mock), "200 fine");
    CHECK_EQ(faden_key_set(&request_id, NULL), 0);
    CHECK(is_destroyed);
}

static int fetch_with(void *client)
{
    MOCK(mock, REPLIES(FINE));
    faden_http_client *own = mock.client;
    mock.client = client;
    CHECK_STR(FETCH(&mock), "200 fine");
    mock.client = own;
    return 0;
}

TEST(a_client_outlives_a_run_but_its_connections_do_not)
{
    faden_http_client *client;
    faden_http_response *response;
    REQUIRE(faden_http_client_new(&client, NULL) == 0);
    CHECK_EQ(faden_http_fetch(&response, client, &(faden_http_request){.url = "http://127.0.0.1"}),
             -EPERM);
    size_t descriptors = test_open_descriptors();
    for (int workers = 1; workers <= 2; workers++) {
        CHECK_EQ(faden_run(&(faden_config){.workers = workers}, fetch_with, client), 0);
        CHECK_EQ(test_open_descriptors(), descriptors);
    }
    faden_http_client_free(client);
}

static int fetch_then_wait_for_ever(void *unused)
{
    (void)unused;
    faden_http_client *client;
    REQUIRE(faden_http_client_new(
                &client, &(faden_http_client_options){.idle_timeout = 50 * FADEN_MS}) == 0);
    fetch_with(client);
    return faden_sem_wait(&(faden_sem){0});
}

static void deadlock(void)
{
    faden_run(NULL, fetch_then_wait_for_ever, NULL);
}

TEST(a_deadlock_is_reported_once_the_idle_connections_have_expired)
{
    if (test_is_emulated() || test_is_sanitized())
        SKIP("the tool may have a thread of its own, which could wake a fiber");
    char output[1000];
    int status = test_in_child(deadlock, output, sizeof output);
    CHECK(WIFSIGNALED(status) && WTERMSIG(status) == SIGABRT);
    CHECK_CONTAINS(output, "deadlock");
}
