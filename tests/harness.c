/* Collects the tests of a program, runs them and reports. */
#include "harness.h"

#include <stdarg.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#ifdef HAVE_CUNIT
#include <CUnit/CUnit.h>
#endif

enum {
    MAX_RUNS = 1024
};

/* One test in one of its setups. */
struct run {
    char name[200];
    void (*body)(void);
    const struct test_setup *setup;
};

static struct test *tests;
static struct run runs[MAX_RUNS];
static size_t run_count, current;

/* Relaxed, so that a check orders nothing and hides no race from ThreadSanitizer. */
static _Alignas(4) atomic_uint checks, failures;
static char skip_reason[200];

static void call_directly(const struct test_setup *setup, void (*body)(void))
{
    (void)setup;
    body();
}

const struct test_setup test_plain[] = {{.run = call_directly}, {0}};

/* Constructors run in no fixed order, so sort into the order of the file. */
void test_register(struct test *test)
{
    struct test **place = &tests;

    while (*place && (*place)->line <= test->line)
        place = &(*place)->next;
    test->next = *place;
    *place = test;
}

void test_count_check(void)
{
    atomic_fetch_add_explicit(&checks, 1, memory_order_relaxed);
}

unsigned test_failed_checks(void)
{
    return atomic_load_explicit(&failures, memory_order_relaxed);
}

__attribute__((format(printf, 1, 2))) static bool fail(const char *format, ...)
{
    va_list arguments;

    atomic_fetch_add_explicit(&failures, 1, memory_order_relaxed);
    va_start(arguments, format);
    (void)vdprintf(STDERR_FILENO, format, arguments);
    va_end(arguments);
    return false;
}

static const char *printable(const char *text)
{
    return text ? text : "(null)";
}

bool test_check(bool holds, const char *claim, const char *file, int line)
{
    test_count_check();
    return holds || fail("%s:%d: expected %s\n", file, line, claim);
}

bool test_check_equal(long long a, long long b, const char *claim, const char *file, int line)
{
    test_count_check();
    return a == b || fail("%s:%d: expected %s, got %lld and %lld\n", file, line, claim, a, b);
}

static bool fail_strings(const char *a, const char *b, const char *claim, const char *file,
                         int line)
{
    return fail("%s:%d: expected %s, got\n  \"%s\"\n  \"%s\"\n", file, line, claim, printable(a),
                printable(b));
}

bool test_check_string(const char *a, const char *b, const char *claim, const char *file, int line)
{
    test_count_check();
    return (a && b ? strcmp(a, b) == 0 : a == b) || fail_strings(a, b, claim, file, line);
}

bool test_check_contains(const char *text, const char *part, const char *claim, const char *file,
                         int line)
{
    test_count_check();
    return (text && part && strstr(text, part)) || fail_strings(text, part, claim, file, line);
}

void test_abandon(const char *claim, const char *file, int line)
{
    fail("%s:%d: required %s\n", file, line, claim);
    printf("not ok %zu - %s\n", current + 1, runs[current].name);
    (void)fflush(NULL);
    _exit(EXIT_FAILURE);
}

void test_skip(const char *why)
{
    (void)snprintf(skip_reason, sizeof skip_reason, "%s", *why ? why : "no reason given");
}

int test_workers(void)
{
    return runs[current].setup->workers;
}

unsigned test_seed(void)
{
    return runs[current].setup->seed;
}

static void plan_runs(const char *filter)
{
    for (const struct test *test = tests; test; test = test->next) {
        for (const struct test_setup *setup = test->setups; setup->run; setup++) {
            struct run run = {.body = test->body, .setup = setup};

            (void)snprintf(run.name, sizeof run.name, "%s%s", test->name,
                           setup->label ? setup->label : "");
            REQUIRE(run_count < MAX_RUNS);
            if (strstr(run.name, filter) && (!setup->suits || setup->suits(test->file)))
                runs[run_count++] = run;
        }
    }
}

static bool run_next(void)
{
    const struct run *run = &runs[current];
    const size_t descriptors = test_open_descriptors();

    checks = failures = 0;
    skip_reason[0] = '\0';

    test_start_watchdog();
    run->setup->run(run->setup, run->body);
    test_stop_watchdog();

    if (test_open_descriptors() > descriptors)
        fail("%s leaked %zu descriptors\n", run->name, test_open_descriptors() - descriptors);
    if (checks == 0 && !skip_reason[0])
        fail("%s checked nothing\n", run->name);

    const bool passed = failures == 0;
    const bool skipped = passed && skip_reason[0];
    printf("%s %zu - %s%s%s\n", passed ? "ok" : "not ok", ++current, run->name,
           skipped ? " # SKIP " : "", skipped ? skip_reason : "");
    return passed;
}

#ifdef HAVE_CUNIT

/* CUnit's own assertions are for one thread and one stack, so it is handed only the verdict. */
static void run_next_for_cunit(void)
{
    CU_ASSERT(run_next());
}

static bool run_all(const char *program)
{
    REQUIRE(CU_initialize_registry() == CUE_SUCCESS);
    CU_pSuite suite = CU_add_suite(program, NULL, NULL);
    REQUIRE(suite);
    for (size_t i = 0; i < run_count; i++)
        REQUIRE(CU_add_test(suite, runs[i].name, run_next_for_cunit));

    const bool passed = CU_run_all_tests() == CUE_SUCCESS && CU_get_number_of_failures() == 0;
    CU_cleanup_registry();
    return passed;
}

#else

static bool run_all(const char *program)
{
    bool passed = true;

    (void)program;
    while (current < run_count)
        passed &= run_next();
    return passed;
}

#endif

int main(int argc, char **argv)
{
    const char *filter = argc > 1 ? argv[1] : "";

    (void)setvbuf(stdout, NULL, _IOLBF, 0);
    plan_runs(filter);
    if (run_count == 0) {
        fail("%s: no test has \"%s\" in its name\n", argv[0], filter);
        return EXIT_FAILURE;
    }
    printf("1..%zu\n", run_count);
    return run_all(argv[0]) ? EXIT_SUCCESS : EXIT_FAILURE;
}
