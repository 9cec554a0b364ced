// Fibers that park while they throw or catch. A program of its own, since only it needs C++.
#include <faden.h>

#include <cstdio>
#include <cstdlib>
#include <exception>

#define MUST(condition) \
    ((condition) ? (void)0 : (std::fprintf(stderr, "not true: %s\n", #condition), std::_Exit(1)))

namespace
{

constexpr int FIBERS = 20;

void must_have_no_exception()
{
    MUST(!std::current_exception());
    MUST(std::uncaught_exceptions() == 0);
}

void park(int number)
{
    MUST((number % 3 ? faden_yield() : faden_sleep(number * FADEN_US)) == 0);
}

struct parks_while_unwinding {
    int number;

    ~parks_while_unwinding()
    {
        park(number);
        MUST(std::uncaught_exceptions() == 1);
    }
};

int caught_number()
{
    try {
        throw;
    } catch (int number) {
        return number;
    }
}

int throw_park_and_rethrow(void *arg)
{
    const int number = *static_cast<int *>(arg);

    for (int round = 0; round < 100; round++) {
        must_have_no_exception();
        try {
            [[maybe_unused]] parks_while_unwinding guard{number};
            throw number;
        } catch (...) {
            park(number + round);
            MUST(caught_number() == number);
        }
    }
    return 0;
}

int exit_inside_catch(void *)
{
    must_have_no_exception();
    try {
        throw 0;
    } catch (...) {
        park(1);
        faden_exit(0);
    }
}

int run_fibers(void *)
{
    const faden_spawn_options stealable = {nullptr, 0, FADEN_STEALABLE, {}};
    int numbers[FIBERS];
    FADEN_GROUP(group);

    must_have_no_exception();
    for (int i = 0; i < FIBERS; i++) {
        numbers[i] = i;
        MUST(faden_group_spawn(&group, i % 2 ? &stealable : nullptr, throw_park_and_rethrow,
                               &numbers[i]) == 0);
    }
    MUST(faden_group_wait(&group) == 0);
    for (int i = 0; i < 3; i++) { // each gets the stack and the record of the one before
        MUST(faden_group_spawn(&group, nullptr, exit_inside_catch, nullptr) == 0);
        MUST(faden_group_wait(&group) == 0);
        must_have_no_exception();
    }
    return 0;
}

} // namespace

int main()
{
    for (int workers = 1; workers <= 2; workers++) {
        faden_config config{};
        config.workers = workers;
        try {
            throw -1;
        } catch (...) {
            MUST(faden_run(&config, run_fibers, nullptr) == 0);
            MUST(caught_number() == -1);
        }
    }
}
