/* What stacks cost, and that the cost is paid back. */
#include "sched/seccomp.h"

#include <alloca.h>
#include <sys/mman.h>
#include <sys/resource.h>

static int touch_stack(void *bytes)
{
    const size_t size = *(const size_t *)bytes;
    volatile char *area = alloca(size);

    for (size_t i = 0; i < size; i += 512)
        area[i] = 1;
    return faden_yield();
}

static int run_with_stack(size_t stack_size, size_t used)
{
    const faden_spawn_options options = {.stack_size = stack_size};
    faden_fiber *fiber;
    const int result = faden_spawn_with(&fiber, &options, touch_stack, &used);

    return result < 0 ? result : faden_join(fiber);
}

FIBER_TEST(a_fiber_can_use_the_stack_that_it_asked_for)
{
    CHECK_EQ(run_with_stack(0, 240 * KIB), 0);
    CHECK_EQ(run_with_stack(1, 4 * KIB), 0);
    CHECK_EQ(run_with_stack(100001, 84 * KIB), 0);
    CHECK_EQ(run_with_stack(16 * MIB, 16 * MIB - 16 * KIB), 0);
}

static int use_a_mebibyte_twice(void *size)
{
    return touch_stack(size) + run_with_stack(0, MIB);
}

TEST(the_config_sizes_the_main_fiber_and_its_children_with_any_guard)
{
    const size_t guards[] = {0, 1, MIB, FADEN_NO_GUARD};
    size_t size = MIB;

    for (size_t i = 0; i < COUNT_OF(guards); i++) {
        const faden_config config = {.stack_size = 2 * MIB, .guard_size = guards[i]};
        CHECK_EQ(faden_run(&config, use_a_mebibyte_twice, &size), 0);
    }
}

FIBER_TEST(an_impossible_stack_is_refused)
{
    CHECK_EQ(run_with_stack(SIZE_MAX, 1), -ENOMEM);
    CHECK_EQ(run_with_stack(SIZE_MAX - 64 * KIB, 1), -ENOMEM);
    CHECK_EQ(run_with_stack(SIZE_MAX - MIB, 1), -ENOMEM);
    CHECK_EQ(run_with_stack(0, 1), 0);
}

static int touch_and_park(void *ended)
{
    size_t size = 12 * KIB;
    (void)touch_stack(&size);
    return await_cancel(ended);
}

static bool memory_falls_to(size_t limit)
{
    FADEN_TIMEOUT(PATIENCE);
    while (resident_bytes() > limit && faden_sleep(20 * FADEN_MS) == 0)
        continue;
    return resident_bytes() <= limit;
}

WORKERS_TEST(memory_comes_back_after_a_burst_of_fibers)
{
    if (is_instrumented())
        SKIP("the tool's own memory hides the program's");

    const size_t before = resident_bytes();
    faden_group group = {0};

    for (int turn = 0; turn < 20000; turn++)
        spawn_in(&group, turn, touch_and_park, NULL);
    let_others_park();
    CHECK(resident_bytes() > before + 200 * MIB);
    faden_group_end(&group);
    CHECK(memory_falls_to(before + 64 * MIB));
}

/* The burst fits in the cache, and the fibers that stay keep its slabs mapped. */
FIBER_TEST(cached_stacks_give_their_pages_back_though_their_neighbours_live_on)
{
    if (is_instrumented())
        SKIP("the tool's own memory hides the program's");

    const size_t before = resident_bytes();
    size_t size = 200 * KIB;
    faden_group burst = {0};
    FADEN_GROUP(staying);

    for (int i = 0; i < 600; i++) {
        if (i % 10 == 0)
            spawn_in(&staying, 0, await_cancel, NULL);
        spawn_in(&burst, 0, touch_stack, &size);
    }
    CHECK_EQ(faden_group_wait(&burst), 0);
    CHECK(memory_falls_to(before + 32 * MIB));
}

static int touch_large_stacks(void *unused)
{
    const size_t before = resident_bytes();
    size_t size = 7 * MIB;
    faden_group burst = {0};

    (void)unused;
    for (int i = 0; i < 16; i++)
        spawn_in(&burst, 0, touch_stack, &size);
    CHECK_EQ(faden_group_wait(&burst), 0);
    return memory_falls_to(before + 32 * MIB);
}

TEST(a_few_large_stacks_give_their_pages_back_too)
{
    if (is_instrumented())
        SKIP("the tool's own memory hides the program's");
    CHECK_EQ(faden_run(&(faden_config){.stack_size = 8 * MIB}, touch_large_stacks, NULL), true);
}

WORKERS_TEST(stacks_are_reused_when_fibers_end_on_other_workers)
{
    if (is_instrumented())
        SKIP("the tool's own memory hides the program's");

    let_others_park();
    const size_t before = resident_bytes();
    for (int batch = 0; batch < 200; batch++) {
        FADEN_GROUP(group);
        for (int turn = 0; turn < 100; turn++)
            spawn_in(&group, turn, touch_and_park, NULL);
    }
    CHECK(resident_bytes() < before + 32 * MIB);
}

/* Whether the kernel's flags for the mapping of the caller's stack rule huge pages out. */
static bool stack_refuses_huge_pages(void)
{
    const uintptr_t address = (uintptr_t)__builtin_frame_address(0);
    FILE *mappings = fopen("/proc/self/smaps", "re");
    bool inside = false, refuses = false;
    char line[512], *rest;

    REQUIRE(mappings);
    while (fgets(line, sizeof line, mappings)) {
        const uintptr_t start = strtoul(line, &rest, 16);
        if (*rest == '-')
            inside = start <= address && address < strtoul(rest + 1, NULL, 16);
        else if (inside && strstr(line, "VmFlags:"))
            refuses = strstr(line, " nh");
    }
    (void)fclose(mappings);
    return refuses;
}

FIBER_TEST(a_large_idle_stack_costs_a_few_small_pages)
{
    if (is_instrumented())
        SKIP("the tool's own memory hides the program's");

    const faden_spawn_options options = {.stack_size = 4 * MIB};
    const size_t before = resident_bytes(), page = (size_t)sysconf(_SC_PAGESIZE);
    FADEN_GROUP(group);

    for (int i = 0; i < 1000; i++)
        REQUIRE(faden_group_spawn(&group, &options, await_cancel, NULL) == 0);
    let_others_park();
    CHECK(resident_bytes() < before + page * 3 * 1000);
    if (access("/sys/kernel/mm/transparent_hugepage", F_OK) == 0)
        CHECK(stack_refuses_huge_pages());
}

/* Spawn up to count parked fibers. Running out must be an error that harms none of them. */
static int park_many(int count)
{
    const faden_spawn_options options = {.stack_size = 16 * KIB};
    faden_group group = {0};
    shared_int ended = 0;
    int spawned = 0, result = 0;

    while (spawned < count && result == 0) {
        result = faden_group_spawn(&group, &options, await_cancel, &ended);
        spawned += result == 0;
    }
    if (result != 0) {
        CHECK_EQ(result, -ENOMEM);
        CHECK_EQ(faden_group_spawn(&group, &options, do_nothing, NULL), -ENOMEM);
    }
    CHECK_EQ(faden_yield(), 0);
    faden_group_end(&group);
    CHECK_EQ(ended, spawned);
    return result;
}

static int park_a_hundred_thousand(void *unused)
{
    (void)unused;
    if (park_many(100000) < 0)
        puts("ran out");
    return 0;
}

TEST(a_hundred_thousand_fibers_park_or_the_limit_is_named)
{
    if (is_instrumented())
        SKIP("the tool cannot hold so many fibers");

    struct child child = {.fn = park_a_hundred_thousand};
    run_child(&child);
    CHECK_EQ(child.status, 0);
    if (child.output[0])
        CHECK_CONTAINS(child.output, "vm.max_map_count");
}

/* Without madvise, each guard takes a mapping of its own, as before Linux 6.13. */
static void park_a_hundred_thousand_on_an_old_kernel(void)
{
    refuse_system_call(SYS_madvise, EINVAL);
    CHECK_EQ(faden_run(NULL, park_a_hundred_thousand, NULL), 0);
}

TEST(guards_are_not_dropped_to_get_past_the_mapping_limit)
{
    FILE *setting = fopen("/proc/sys/vm/max_map_count", "re");
    char output[1024];

    REQUIRE(setting && fgets(output, sizeof output, setting) && fclose(setting) == 0);
    if (strtol(output, NULL, 10) >= 200000)
        SKIP("vm.max_map_count is too high to reach quickly");
    if (is_instrumented())
        SKIP("the tool needs mappings of its own");
    CHECK_EQ(test_in_child(park_a_hundred_thousand_on_an_old_kernel, output, sizeof output), 0);
    CHECK_CONTAINS(output, "ran out");
    CHECK_CONTAINS(output, "vm.max_map_count");
}

/* Neighbours with different permissions cannot be merged into one mapping. */
static bool use_up_mappings(void)
{
    for (int i = 0; i < 300000; i++)
        if (mmap(NULL, 1, i % 2 ? PROT_READ : PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0) ==
            MAP_FAILED)
            return true;
    return false;
}

static int spawn_at_the_mapping_limit(void *unused)
{
    (void)unused;
    CHECK_EQ(park_many(10), 0);
    if (use_up_mappings())
        CHECK_EQ(park_many(100000), -ENOMEM);
    else
        puts("no limit");
    return 0;
}

TEST(the_mapping_limit_is_an_error_and_is_named_once)
{
    if (is_instrumented())
        SKIP("the tool needs mappings of its own");

    struct child child = {.fn = spawn_at_the_mapping_limit};
    run_child(&child);
    if (strstr(child.output, "no limit"))
        SKIP("vm.max_map_count is too high to reach quickly");
    CHECK_EQ(child.status, 0);
    CHECK_CONTAINS(child.output, "vm.max_map_count");
    CHECK(strchr(child.output, '\n') == strrchr(child.output, '\n'));
}

static int fill_the_cache(void *unused)
{
    faden_group group = {0};

    for (int i = 0; i < 400; i++)
        REQUIRE(faden_group_spawn(&group, NULL, do_nothing, unused) == 0);
    return faden_group_wait(&group);
}

/* Each worker caches 100 MiB, and the new stack needs both lots. */
static int spawn_at_the_limit(void *unused)
{
    CHECK_EQ(faden_join(spawn_on(1, fill_the_cache, unused)), 0);
    CHECK_EQ(fill_the_cache(unused), 0);
    const rlim_t limit = process_status("VmSize:") * KIB + 4 * MIB;
    REQUIRE(setrlimit(RLIMIT_AS, &(struct rlimit){limit, limit}) == 0);

    const faden_spawn_options large = {.stack_size = 180 * MIB},
                              too_large = {.stack_size = 400 * MIB};
    CHECK_EQ(faden_spawn_with(NULL, &large, do_nothing, NULL), 0);
    CHECK_EQ(faden_spawn_with(NULL, &too_large, do_nothing, NULL), -ENOMEM);
    return 0;
}

TEST(cached_stacks_are_given_up_before_a_spawn_fails)
{
    struct child child = {.config.workers = 2, .fn = spawn_at_the_limit};

    if (is_instrumented())
        SKIP("the tool needs address space of its own");
    run_child(&child);
    CHECK_EQ(child.status, 0);
    CHECK_STR(child.output, "");
}
