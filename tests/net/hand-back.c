/* Every worker accepts, and connections that give up their fibers. */
#include "net/support.h"

#include "io/backend/backend.h"

#include <faden/debug.h>

#include <stdatomic.h>
#include <time.h>

/* Last, since it redefines what the system's headers declare. */
#include "io/either-network.h"

struct service {
    struct listener listener;
    faden_serve_options options;
    faden_time patience; /* of a connection that is handed back; 0 for no limit */
    bool keeps_fibers, is_idle;
    atomic_int sessions, hand_backs, timeouts, cancels, echoes;
    atomic_bool is_stuck, may_go_on;
    faden_fiber *fiber;
};

/* What a handler carries over a hand-back. */
struct session {
    struct service *service;
    atomic_bool is_handed_back;
};

static void await_flag(const atomic_bool *flag)
{
    while (!*flag)
        nanosleep(&(struct timespec){.tv_nsec = 100 * FADEN_US}, NULL);
}

static void await_count(const atomic_int *count, int wanted)
{
    while (*count < wanted)
        faden_sleep(FADEN_MS);
}

/* Answers 'w' with its worker's index, and echoes the rest. */
static bool answer(struct service *service, int fd, int flags)
{
    char byte;
    faden_serve_set_idle(service->is_idle);
    ssize_t size = faden_recv(fd, &byte, 1, flags);
    faden_serve_set_idle(false);
    if (size != 1)
        return false;
    byte = byte == 'w' ? (char)faden_worker_index() : byte;
    service->echoes++;
    FADEN_SHIELD(FADEN_FOREVER);
    return faden_write(fd, &byte, 1) == 1;
}

static int resume(int fd, int reason, void *state);

static int go_on(int fd, struct session *session)
{
    struct service *service = session->service;
    FADEN_TIMEOUT(service->patience ? service->patience : FADEN_FOREVER);
    faden_serve_set_idle(service->is_idle);
    session->is_handed_back = true;
    int error = faden_serve_hand_back(resume, session);
    if (error)
        return resume(fd, error, session);
    CHECK(faden_serve_hand_back(resume, session) < 0);
    service->hand_backs++;
    return 0;
}

static int resume(int fd, int reason, void *state)
{
    struct session *session = state;
    struct service *service = session->service;
    CHECK(atomic_exchange(&session->is_handed_back, false));
    CHECK(reason != -ECANCELED || faden_status() == -ECANCELED);
    bool has_answered;
    {
        FADEN_SHIELD(FADEN_FOREVER);
        has_answered = answer(service, fd, MSG_DONTWAIT);
    }
    if (reason == 0 && has_answered)
        return go_on(fd, session);
    service->timeouts += reason == -ETIMEDOUT;
    service->cancels += reason == -ECANCELED;
    service->sessions--;
    free(session);
    return 0;
}

static int handle(int fd, void *arg)
{
    struct service *service = arg;
    if (service->keeps_fibers) {
        while (answer(service, fd, 0))
            continue;
        FADEN_SHIELD(FADEN_FOREVER);
        return answer(service, fd, MSG_DONTWAIT);
    }
    struct session *session = calloc(1, sizeof *session);
    REQUIRE(session);
    session->service = service;
    service->sessions++;
    return go_on(fd, session);
}

static int run_service(void *arg)
{
    struct service *service = arg;
    return faden_serve(service->listener.fd, &service->options, handle, service);
}

static void begin(struct service *service)
{
    service->listener = listen_on("127.0.0.1:0");
    service->fiber = start(run_service, service);
}

static void end(struct service *service)
{
    CHECK_EQ(stop(service->fiber), -ECANCELED);
    CHECK_EQ(service->sessions, 0);
}

static int reply_from(int fd)
{
    char byte;
    return faden_read(fd, &byte, 1) == 1 ? byte : -1;
}

static int ask(int fd, char byte)
{
    return faden_write(fd, &byte, 1) == 1 ? reply_from(fd) : -1;
}

/* Returns the new client's socket. */
static int ask_without_parking(const struct service *service, char byte)
{
    int fd = socket(AF_INET, SOCK_STREAM, 0);
    struct sockaddr_storage address;
    socklen_t length = sizeof address;
    REQUIRE(getsockname(service->listener.fd, (struct sockaddr *)&address, &length) == 0);
    REQUIRE(connect(fd, (struct sockaddr *)&address, length) == 0 && send(fd, &byte, 1, 0) == 1);
    return fd;
}

static unsigned long live_fibers(void)
{
    unsigned long count = 0;
    for (int worker = 0; worker < test_workers(); worker++) {
        faden_counters counters;
        REQUIRE(faden_worker_counters(worker, &counters) == 0);
        count += counters.fibers;
    }
    return count;
}

IO_TEST(a_connection_that_is_handed_back_holds_no_fiber_and_comes_back_for_input_and_its_end)
{
    enum {
        CLIENTS = 50
    };
    struct service service = {0};
    int clients[CLIENTS];
    begin(&service);
    for (int i = 0; i < CLIENTS; i++)
        clients[i] = faden_dial(service.listener.address);
    await_count(&service.hand_backs, CLIENTS);
    while (live_fibers() > 2 + 2 * (unsigned)test_workers())
        faden_sleep(FADEN_MS);

    for (int round = 0; round < 3; round++)
        for (int i = 0; i < CLIENTS; i++)
            CHECK_EQ(ask(clients[i], 'a'), 'a');
    for (int i = 0; i < CLIENTS; i += 2)
        faden_close(clients[i]);
    while (service.sessions > CLIENTS / 2)
        faden_sleep(FADEN_MS);
    end(&service);
    CHECK_EQ(service.cancels, CLIENTS / 2);
    for (int i = 1; i < CLIENTS; i += 2)
        faden_close(clients[i]);
}

VIRTUAL_TEST(the_deadline_at_the_hand_back_ends_the_wait)
{
    struct service service = {.patience = 100 * FADEN_SEC};
    begin(&service);
    int patient = faden_dial(service.listener.address);
    CHECK_EQ(ask(patient, 'a'), 'a');
    await_count(&service.hand_backs, 2);
    service.patience = FADEN_SEC;
    faden_time began = faden_now();
    int hasty = faden_dial(service.listener.address);

    CHECK_EQ(reply_from(hasty), -1);
    CHECK_EQ((faden_now() - began) / FADEN_SEC, 1);
    CHECK_EQ(reply_from(patient), -1);
    CHECK_EQ(service.timeouts, 2);
    end(&service);
    faden_close(patient);
    faden_close(hasty);
}

static int ask_until_closed(void *arg)
{
    struct service *service = arg;
    int fd = faden_dial(service->listener.address), answers = 0;
    for (; fd >= 0 && ask(fd, 'a') == 'a'; answers++)
        faden_sleep((faden_time)faden_random_below(2 * (uint64_t)service->patience));
    faden_close(fd);
    return answers;
}

NET_TEST(input_a_timeout_and_a_stop_that_come_together_resume_a_connection_once)
{
    for (int round = 0; round < 20; round++) {
        struct service service = {.patience = 300 * FADEN_US};
        faden_fiber *clients[10];
        int answers = 0;
        begin(&service);
        for (int i = 0; i < 10; i++)
            clients[i] = start(ask_until_closed, &service);
        faden_sleep(round * 100 * FADEN_US);
        end(&service);
        for (int i = 0; i < 10; i++)
            answers += faden_join(clients[i]);
        CHECK_EQ(answers, service.echoes);
    }
}

NET_TEST(a_request_that_came_before_the_stop_reaches_its_handler_even_from_the_backlog)
{
    for (int keeps_fibers = 0; keeps_fibers < 2; keeps_fibers++) {
        struct service service = {.keeps_fibers = keeps_fibers};
        int clients[20];
        begin(&service);
        for (int i = 0; i < 20; i++) {
            clients[i] = faden_dial(service.listener.address);
            if (i < 10)
                CHECK_EQ(ask(clients[i], 'a'), 'a');
        }
        for (int i = 0; i < 20; i++)
            CHECK_EQ(send(clients[i], "b", 1, 0), 1);
        int last = ask_without_parking(&service, 'c');
        end(&service);
        CHECK_EQ(reply_from(last), 'c');
        faden_close(last);
        for (int i = 0; i < 20; i++) {
            CHECK_EQ(reply_from(clients[i]), 'b');
            faden_close(clients[i]);
        }
    }
}

NET_TEST(at_the_limit_the_longest_idle_connection_makes_room_with_or_without_a_fiber)
{
    struct service service = {.options.max_connections = 2, .is_idle = true};
    service.keeps_fibers =
        strcmp(faden_backend_name(), "epoll") == 0 ? test_workers() == 1 : test_workers() > 1;
    begin(&service);
    int first = faden_dial(service.listener.address), second = faden_dial(service.listener.address);
    CHECK_EQ(ask(second, 'a'), 'a');
    faden_sleep(20 * FADEN_MS);
    CHECK_EQ(ask(first, 'a'), 'a');

    int third = faden_dial(service.listener.address);
    CHECK_EQ(ask(third, 'a'), 'a');
    CHECK_EQ(reply_from(second), -1);
    end(&service);
    faden_close(first);
    faden_close(second);
    faden_close(third);
}

VIRTUAL_TEST(a_connection_that_is_not_marked_idle_keeps_its_place)
{
    struct service service = {.options.max_connections = 1};
    begin(&service);
    int first = faden_dial(service.listener.address);
    CHECK_EQ(ask(first, 'a'), 'a');
    int second = faden_dial(service.listener.address);
    {
        FADEN_TIMEOUT(5 * FADEN_SEC);
        CHECK_EQ(ask(second, 'b'), -1);
    }
    CHECK_EQ(ask(first, 'a'), 'a');
    faden_close(first);
    CHECK_EQ(reply_from(second), 'b');
    end(&service);
    faden_close(second);
}

NET_TEST(two_connections_go_to_two_workers)
{
    struct service service = {.keeps_fibers = true};
    begin(&service);
    /* A worker that is slow to start loses its offer, so on a loaded machine it takes a few tries.
     */
    for (bool is_even = false; !is_even;) {
        int first = faden_dial(service.listener.address),
            second = faden_dial(service.listener.address);
        is_even = ask(first, 'w') + ask(second, 'w') == test_workers() - 1;
        faden_shutdown(first, SHUT_WR);
        faden_shutdown(second, SHUT_WR);
        CHECK(reply_from(first) == -1 && reply_from(second) == -1);
        faden_close(first);
        faden_close(second);
    }
    end(&service);
}

static int stick(void *arg)
{
    struct service *service = arg;
    service->is_stuck = true;
    await_flag(&service->may_go_on);
    return 0;
}

static int ask_beside_a_stuck_worker(void *arg)
{
    struct service *service = arg;
    int clients[5];
    clients[0] = faden_dial(service->listener.address);
    if (!service->keeps_fibers)
        await_count(&service->hand_backs, 1);
    else
        CHECK_EQ(ask(clients[0], 'a'), 'a');
    const faden_spawn_options first_worker = {.worker = FADEN_WORKER(0)};
    REQUIRE(faden_spawn_with(NULL, &first_worker, stick, service) == 0);
    while (!service->is_stuck)
        faden_sleep(FADEN_MS);

    for (int i = 1; i < 5; i++)
        clients[i] = faden_dial(service->listener.address);
    for (int i = service->keeps_fibers; i < 4; i++)
        CHECK_EQ(ask(clients[i], 'w'), 1);
    {
        FADEN_TIMEOUT(30 * FADEN_MS);
        CHECK_EQ(ask(clients[4], 'w'), -1);
    }
    faden_close(clients[1]);
    CHECK_EQ(reply_from(clients[4]), 1);
    service->may_go_on = true;
    for (int i = 0; i < 5; i++)
        if (i != 1)
            faden_close(clients[i]);
    return 0;
}

NET_TEST(while_the_worker_that_called_serve_is_stuck_the_others_serve_within_the_limit)
{
    if (test_workers() == 1)
        SKIP("it takes two workers");
    for (int keeps_fibers = 0; keeps_fibers < 2; keeps_fibers++) {
        struct service service = {.options.max_connections = 4, .keeps_fibers = keeps_fibers};
        faden_fiber *client;
        begin(&service);
        REQUIRE(faden_spawn_with(&client, &(faden_spawn_options){.worker = FADEN_WORKER(1)},
                                 ask_beside_a_stuck_worker, &service) == 0);
        faden_join(client);
        end(&service);
    }
}

NET_TEST(at_a_stop_a_stuck_worker_holds_up_neither_the_cancel_nor_the_last_clients)
{
    if (test_workers() == 1)
        SKIP("it takes two workers");
    struct service service = {.keeps_fibers = true};
    faden_fiber *stuck;
    begin(&service);
    REQUIRE(faden_spawn_with(&stuck, &(faden_spawn_options){.worker = FADEN_WORKER(1)}, stick,
                             &service) == 0);
    while (!service.is_stuck)
        faden_sleep(FADEN_MS);
    int first = faden_dial(service.listener.address);
    CHECK_EQ(ask(first, 'w'), 0);

    int last = ask_without_parking(&service, 'w');
    faden_cancel(service.fiber);
    {
        FADEN_TIMEOUT(10 * FADEN_SEC);
        CHECK_EQ(faden_read(first, &(char){0}, 1), 0);
        CHECK_EQ(reply_from(last), 0);
    }
    service.may_go_on = true;
    faden_join(stuck);
    end(&service);
    faden_close(first);
    faden_close(last);
}

static int keep_busy(void *rounds)
{
    while (faden_yield() == 0)
        ++*(long *)rounds;
    return 0;
}

static int count_connection(int fd, void *count)
{
    (void)fd;
    return ++*(atomic_int *)count;
}

static int accept_all(void *arg)
{
    struct service *service = arg;
    if (!service->keeps_fibers)
        return faden_serve(service->listener.fd, NULL, count_connection, &service->echoes);
    for (int fd; (fd = faden_accept(service->listener.fd, NULL, NULL)) >= 0; service->echoes++)
        faden_close(fd);
    faden_close(service->listener.fd);
    return -ECANCELED;
}

FIBER_TEST(a_busy_worker_accepts_many_connections_in_one_round_of_its_ready_queue)
{
    enum {
        CLIENTS = 200
    };
    for (int by_hand = 0; by_hand < 2; by_hand++) {
        struct service service = {.listener = listen_on("127.0.0.1:0"), .keeps_fibers = by_hand};
        long rounds = 0;
        for (int i = 0; i < CLIENTS; i++)
            faden_close(faden_dial(service.listener.address));
        faden_fiber *busy = start(keep_busy, &rounds);
        service.fiber = start(accept_all, &service);
        while (service.echoes < CLIENTS)
            faden_yield();
        CHECK(rounds < CLIENTS / 2);
        stop(busy);
        end(&service);
    }
}

static int ask_for_advice(int fd, void *advice)
{
    (void)fd;
    long rounds = 0;
    faden_fiber *rival = start(keep_busy, &rounds);
    FADEN_TIMEOUT(test_workers() > 1 ? FADEN_FOREVER : 20 * FADEN_MS);
    bool is_advised = false;
    while (!is_advised && faden_yield() == 0)
        is_advised = faden_serve_should_hand_back();
    atomic_store((atomic_bool *)advice, is_advised);
    CHECK(!faden_serve_should_hand_back());
    return stop(rival);
}

static int serve_advice(void *arg)
{
    struct service *service = arg;
    return faden_serve(service->listener.fd, NULL, ask_for_advice, &service->may_go_on);
}

IO_TEST(a_hand_back_is_advised_when_fibers_queue_beside_an_idle_worker)
{
    struct service service = {.listener = listen_on("127.0.0.1:0")};
    service.fiber = start(serve_advice, &service);
    int client = faden_dial(service.listener.address);
    CHECK_EQ(reply_from(client), -1);
    CHECK_EQ(service.may_go_on, test_workers() > 1);
    end(&service);
    faden_close(client);
}

FIBER_TEST(only_a_handler_can_hand_back)
{
    CHECK_EQ(faden_serve_hand_back(resume, NULL), -EPERM);
    CHECK(!faden_serve_should_hand_back());
}

VIRTUAL_TEST(a_stack_that_can_never_be_mapped_ends_the_server)
{
    const faden_serve_options options = {.stack_size = SIZE_MAX / 4 * 3};
    CHECK_EQ(faden_serve(faden_listen("127.0.0.1:0"), &options, handle, NULL), -ENOMEM);
}

static int spoilt_accepts;

static ssize_t fail_the_first_accept(int fd, const struct faden__request *request)
{
    if (request->operation == FADEN__ACCEPT && spoilt_accepts++ == 0)
        return -EOPNOTSUPP;
    return faden__kernel_sockets.attempt(fd, request);
}

FIBER_TEST(an_error_that_accept_passes_on_from_one_client_does_not_end_the_server)
{
    if (test_is_simulated())
        SKIP("it spoils the kernel's accept");
    struct faden__backend *backend = faden__backend_of(faden__this_worker);
    struct faden__sockets faulty = faden__kernel_sockets;
    struct service service = {.keeps_fibers = true};
    faulty.attempt = fail_the_first_accept;
    backend->sockets = &faulty;
    begin(&service);
    int client = faden_dial(service.listener.address);
    CHECK_EQ(ask(client, 'a'), 'a');
    CHECK(spoilt_accepts > 1);
    end(&service);
    faden_close(client);
    backend->sockets = &faden__kernel_sockets;
}
