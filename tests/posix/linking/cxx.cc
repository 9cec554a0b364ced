// The C++ library's locks and waits, inside blocks.
#include <faden.h>
#include <faden/posix.h>

#include <chrono>
#include <condition_variable>
#include <cstdio>
#include <cstdlib>
#include <mutex>
#include <thread>

using namespace std::chrono_literals;

namespace
{

void require(bool holds, const char *claim)
{
    if (!holds) {
        std::fprintf(stderr, "failed: %s\n", claim);
        std::abort();
    }
}

bool sleeping_parks()
{
    faden_counters before, after;
    faden_worker_counters(0, &before);
    std::this_thread::sleep_for(1ms);
    faden_worker_counters(0, &after);
    return after.switches != before.switches;
}

// The first try throws, and the second succeeds.
int initialise(int &tries)
{
    require(!sleeping_parks(), "an initialiser blocks");
    if (tries++ == 0)
        throw tries;
    return tries;
}

template <typename Call> void try_and_go_on(Call call)
{
    try {
        call();
    } catch (int) {
        require(sleeping_parks(), "an exception ends the initialiser");
    }
}

std::mutex mutex;
std::condition_variable changed;
int arrived;

int visit(void *)
{
    static int static_tries, once_tries;
    static std::once_flag once;

    FADEN_INTERCEPT();
    try_and_go_on([] {
        static const int value = initialise(static_tries);
        require(value == 2, "a static is initialised once");
    });
    try_and_go_on([] { std::call_once(once, [] { initialise(once_tries); }); });

    std::unique_lock<std::mutex> lock(mutex);
    require(sleeping_parks(), "a fiber parks with a mutex held");
    arrived++;
    changed.notify_all();
    require(changed.wait_for(lock, 60s, [] { return arrived == 3; }), "all fibers meet");
    return 0;
}

int run(void *)
{
    FADEN_GROUP(group);
    for (int i = 0; i < 3; i++)
        require(faden_group_spawn(&group, nullptr, visit, nullptr) == 0, "a fiber starts");
    return faden_group_wait(&group);
}

} // namespace

int main()
{
    return faden_run(nullptr, run, nullptr) || std::puts("parked") < 0;
}
