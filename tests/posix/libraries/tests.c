#include "posix/libraries/library.h"
#include "posix/libraries/relay.h"

#include <faden/posix.h>

enum {
    CROWD = 100,
    CYCLES = 200,
    FEW_SWITCHES = 100 /* a library that went on retrying would make one each millisecond */
};

struct call {
    const struct library *library;
    int port;
    void *handle;
    int number;
    faden_time timeout; /* 0 for none */
};

static int server_port(const struct library *library)
{
    const char *text = getenv(library->port_variable);
    REQUIRE(text);
    return (int)strtol(text, NULL, 10);
}

/* Connects first if need be. Returns the answer, or why there is none. */
static int ask(void *arg)
{
    struct call *call = arg;
    FADEN_TIMEOUT(call->timeout ? call->timeout : FADEN_FOREVER);
    FADEN_INTERCEPT();
    if (!call->handle)
        call->handle = call->library->open(call->port);
    const int answer = call->handle ? call->library->ask(call->handle, call->number) : -1;
    return answer >= 0 ? answer : faden_status() ? faden_status() : -EIO;
}

static void hang_up(struct call *call)
{
    FADEN_INTERCEPT();
    if (call->handle)
        call->library->close(call->handle);
    call->handle = NULL;
}

static void ask_all_at_once(struct call *calls, struct relay *relay)
{
    faden_fiber *fibers[CROWD];
    for (int i = 0; i < CROWD; i++) {
        calls[i].number += CROWD;
        fibers[i] = spawn(ask, &calls[i]);
    }
    for (int i = 0; i < CROWD && relay->is_holding; i++)
        CHECK_EQ(faden_sem_wait(&relay->held), 0);
    relay_release(relay);
    for (int i = 0; i < CROWD; i++)
        CHECK_EQ(faden_join(fibers[i]), calls[i].number);
}

/* In the second round no answer gets through until all the calls have been made. */
static void overlap(const struct library *library)
{
    struct call calls[CROWD];
    struct relay relay;
    relay_start(&relay, server_port(library));
    for (int i = 0; i < CROWD; i++)
        calls[i] = (struct call){.library = library, .port = relay.port, .number = i};

    ask_all_at_once(calls, &relay);
    relay.is_holding = true;
    ask_all_at_once(calls, &relay);
    for (int i = 0; i < CROWD; i++)
        hang_up(&calls[i]);
    relay_stop(&relay);
}

static uint64_t switches(void)
{
    faden_counters counters;
    REQUIRE(faden_worker_counters(0, &counters) == 0);
    return counters.switches;
}

/* Interrupt a call that gets no answer, by a deadline or a cancel. */
static void interrupt(struct call *call, int reason)
{
    const faden_time patience = 100 * FADEN_MS, cpu = read_clock(CLOCK_THREAD_CPUTIME_ID);
    const uint64_t before = switches();
    call->timeout = reason == -ETIMEDOUT ? patience : 0;
    faden_fiber *fiber = spawn(ask, call);
    faden_sleep(patience);
    CHECK_EQ(reason == -ETIMEDOUT ? faden_join(fiber) : cancel_and_join(fiber), reason);
    CHECK(switches() - before < FEW_SWITCHES);
    CHECK(read_clock(CLOCK_THREAD_CPUTIME_ID) - cpu < patience / 2);
    call->timeout = 0;
}

static const int reasons[] = {-ETIMEDOUT, -ECANCELED};

static void late_answer(const struct library *library)
{
    for (size_t i = 0; i < COUNT_OF(reasons); i++) {
        struct relay relay;
        relay_start(&relay, server_port(library));
        struct call call = {.library = library, .port = relay.port, .number = 1};
        CHECK_EQ(ask(&call), 1);

        relay.is_holding = true;
        call.number = 2;
        interrupt(&call, reasons[i]);
        relay_release(&relay);
        faden_sleep(5 * FADEN_MS);
        for (call.number = 3; call.number < 6; call.number++) {
            const int answer = ask(&call);
            CHECK(answer == call.number || answer == -EIO);
        }
        hang_up(&call);
        CHECK_EQ(ask(&call), call.number);
        hang_up(&call);
        relay_stop(&relay);
    }
}

/* The kernel completes the connection, and then nothing ever comes. */
static void silent_server(const struct library *library)
{
    struct call call = {.library = library};
    const int listener = listen_anywhere(&call.port);
    for (size_t i = 0; i < COUNT_OF(reasons); i++) {
        interrupt(&call, reasons[i]);
        hang_up(&call);
    }
    CHECK_EQ(faden_close(listener), 0);
}

/* The deadlines follow how long a cycle takes, so that they fall in each of its steps. */
static void random_deadlines(const struct library *library)
{
    struct call call = {.library = library, .port = server_port(library)};
    faden_time longest = FADEN_MS;
    uint64_t random = 1;
    int answered = 0;
    for (int cycle = 0; cycle < CYCLES; cycle++) {
        call.number = 2 * cycle;
        call.timeout = 1 + longest * random_below(&random, 1000) / 1000;
        const int answer = ask(&call);
        CHECK(answer == call.number || answer == -ETIMEDOUT);
        answered += answer >= 0;
        longest += answer >= 0 ? -longest / 8 : longest / 8;

        call.number++;
        call.timeout = PATIENCE;
        const int next = call.handle ? ask(&call) : -EIO;
        CHECK(next == call.number || (answer < 0 && next == -EIO));
        hang_up(&call);
    }
    CHECK(answered > 0 && answered < CYCLES);
}

#define TESTS_OF(library)                                                    \
    FIBER_TEST(library##_makes_a_hundred_overlapping_calls_on_one_worker)    \
    {                                                                        \
        overlap(&library);                                                   \
    }                                                                        \
    FIBER_TEST(library##_is_interrupted_and_never_gets_the_earlier_answer)   \
    {                                                                        \
        late_answer(&library);                                               \
    }                                                                        \
    FIBER_TEST(library##_leaves_a_silent_server_without_a_spin)              \
    {                                                                        \
        silent_server(&library);                                             \
    }                                                                        \
    FIBER_TEST(library##_gives_right_answers_or_none_under_random_deadlines) \
    {                                                                        \
        random_deadlines(&library);                                          \
    }

TESTS_OF(curl_http)
TESTS_OF(curl_https)
TESTS_OF(curl_by_name)
TESTS_OF(libpq)
TESTS_OF(hiredis)
TESTS_OF(libmariadb)
TESTS_OF(openssl)
