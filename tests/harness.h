/* The test harness. A test program is one file of tests with no main():
 *
 *     FIBER_TEST(a_closed_channel_refuses_a_send)
 *     {
 *         ...
 *         CHECK_EQ(faden_chan_send(chan, &item), -EPIPE);
 *     }
 *
 * A test also fails if it checks nothing, leaks a descriptor, or runs for longer than
 * $TEST_TIMEOUT seconds (60; 0 for no limit). `./tests/LAYER/topic TEXT` runs only the tests whose
 * names contain TEXT. Results are printed as TAP.
 */
#ifndef TESTS_HARNESS_H
#define TESTS_HARNESS_H

#include <stdbool.h>
#include <stddef.h>

/* A plain function, outside any runtime. */
#define TEST(name) TEST_DEFINE(name, test_plain)
/* The main fiber of one worker. In tests/http, net, stream and tls it also runs in a simulation. */
#define FIBER_TEST(name) TEST_DEFINE(name, test_on_a_fiber)
/* The same, on the virtual clock. */
#define VIRTUAL_TEST(name) TEST_DEFINE(name, test_on_the_virtual_clock)
/* Run with 1, 2 and 4 workers. */
#define WORKERS_TEST(name) TEST_DEFINE(name, test_on_several_workers)
/* Run on io_uring and on epoll, each with 1 and 2 workers. */
#define IO_TEST(name) TEST_DEFINE(name, test_on_each_backend)
/* Like IO_TEST, and also on the simulated network. Use it unless the test needs the kernel's. */
#define NET_TEST(name) TEST_DEFINE(name, test_on_each_network)
/* The main fiber of a simulation, without a seed and with one. */
#define SIM_TEST(name) TEST_DEFINE(name, test_in_a_simulation)

/* Checks work from any fiber or thread. One that fails prints its values, and the test goes on. */
#define CHECK(condition) test_check((condition), #condition, __FILE__, __LINE__)
#define CHECK_EQ(a, b) \
    test_check_equal((long long)(a), (long long)(b), #a " == " #b, __FILE__, __LINE__)
#define CHECK_STR(a, b) test_check_string((a), (b), #a " equals " #b, __FILE__, __LINE__)
#define CHECK_CONTAINS(text, part) \
    test_check_contains((text), (part), #text " contains " #part, __FILE__, __LINE__)

/* A check that ends the program if it fails. */
#define REQUIRE(condition) \
    ((condition) ? test_count_check() : test_abandon(#condition, __FILE__, __LINE__))

/* Return from the test, which counts as skipped. */
#define SKIP(why) return test_skip(why)

/* For a test that includes port.h. */
#define NEEDS_BACKTRACES()      \
    if (!FADEN__HAS_BACKTRACES) \
    SKIP("this port has no backtraces")

/* Run fn in a forked child, and return its wait status: 0 if fn returned and no check failed.
 * What it wrote to standard output and error is left in `output` as a string, cut to fit. */
int test_in_child(void (*fn)(void), char *output, size_t size);

size_t test_open_descriptors(void);
/* The bytes that malloc has handed out. Only glibc tells; elsewhere it is always 0. */
size_t test_heap_in_use(void);
/* How many workers this run of the test has. */
int test_workers(void);
/* The seed of this run of the test, or 0. */
unsigned test_seed(void);
/* True if this run of the test is in a simulation. */
bool test_is_simulated(void);
/* True in a cross build, and where $TEST_EMULATED is set (for valgrind). */
bool test_is_emulated(void);
/* True under AddressSanitizer or ThreadSanitizer. */
bool test_is_sanitized(void);

/* The rest serves the macros above. */

/* One way to run a test. A list of them ends with a zeroed one. */
struct test_setup {
    void (*run)(const struct test_setup *setup, void (*body)(void));
    const char *label;
    int workers;
    int backend;
    bool virtual_clock;
    unsigned seed;
    bool (*suits)(const char *file); /* NULL if it suits the tests of every file */
};

extern const struct test_setup test_plain[], test_on_a_fiber[], test_on_the_virtual_clock[],
    test_on_several_workers[], test_on_each_backend[], test_on_each_network[],
    test_in_a_simulation[];

struct test {
    const char *name;
    void (*body)(void);
    const struct test_setup *setups;
    const char *file;
    int line;
    struct test *next;
};

#define TEST_DEFINE(name, setups)                                                  \
    static void name(void);                                                        \
    __attribute__((constructor)) static void register_##name(void)                 \
    {                                                                              \
        static struct test test = {#name, name, setups, __FILE__, __LINE__, NULL}; \
        test_register(&test);                                                      \
    }                                                                              \
    static void name(void)

void test_register(struct test *test);
bool test_check(bool holds, const char *claim, const char *file, int line);
bool test_check_equal(long long a, long long b, const char *claim, const char *file, int line);
bool test_check_string(const char *a, const char *b, const char *claim, const char *file, int line);
bool test_check_contains(const char *text, const char *part, const char *claim, const char *file,
                         int line);
void test_count_check(void);
_Noreturn void test_abandon(const char *claim, const char *file, int line);
void test_skip(const char *why);
unsigned test_failed_checks(void);
void test_start_watchdog(void);
void test_stop_watchdog(void);

#endif
