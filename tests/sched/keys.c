/* Fiber-local values and their destructors. */
#include "sched/support.h"

static const faden_key plain;

static int keep_own_value(void *unused)
{
    int first = 0, second = 0;

    CHECK(faden_key_get(&plain) == unused);
    CHECK_EQ(faden_key_set(&plain, &first), 0);
    CHECK_EQ(faden_yield(), 0);
    CHECK(faden_key_get(&plain) == &first);
    return faden_key_set(&plain, &second) + (faden_key_get(&plain) == &second ? 0 : -1);
}

WORKERS_TEST(each_fiber_has_its_own_value_and_inherits_none)
{
    faden_group group = {0};

    CHECK_EQ(faden_key_set(&plain, &group), 0);
    for (int round = 0; round < 2; round++) {
        for (int turn = 0; turn < 8; turn++)
            spawn_in(&group, turn, keep_own_value, NULL);
        CHECK_EQ(faden_group_wait(&group), 0);
    }
    CHECK(faden_key_get(&plain) == &group);
}

FIBER_TEST(a_fiber_can_have_many_keys)
{
    static faden_key keys[500];

    for (size_t i = 0; i < COUNT_OF(keys); i++)
        CHECK_EQ(faden_key_set(&keys[i], &keys[i]), 0);
    for (size_t i = 0; i < COUNT_OF(keys); i++)
        CHECK(faden_key_get(&keys[i]) == &keys[i]);
}

static char destroyed[16];

static void park_and_note(void *letter)
{
    CHECK_EQ(faden_sleep(FADEN_MS), 0);
    destroyed[strlen(destroyed)] = *(const char *)letter;
}

static const faden_key older = {.destroy = park_and_note}, newer = {.destroy = park_and_note},
                       cleared = {.destroy = park_and_note};

static int set_values(void *unused)
{
    memset(destroyed, 0, sizeof destroyed);
    CHECK_EQ(faden_key_set(&older, "replaced"), 0);
    CHECK_EQ(faden_key_set(&cleared, "cleared"), 0);
    CHECK_EQ(faden_key_set(&newer, "newer"), 0);
    CHECK_EQ(faden_key_set(&older, "older"), 0);
    return faden_key_set(&cleared, unused);
}

static int set_values_and_exit(void *unused)
{
    FADEN_TIMEOUT(0);
    faden_exit(set_values(unused));
}

WORKERS_TEST(destructors_run_newest_first_may_park_and_finish_before_the_wait)
{
    faden_group group = {0};

    CHECK_EQ(faden_join(spawn_on(1, set_values, NULL)), 0);
    CHECK_STR(destroyed, "no");
    spawn_in(&group, 1, set_values_and_exit, NULL);
    CHECK_EQ(faden_group_wait(&group), 0);
    CHECK_STR(destroyed, "no");
}

TEST(the_main_fibers_values_are_destroyed)
{
    CHECK_EQ(faden_run(NULL, set_values, NULL), 0);
    CHECK_STR(destroyed, "no");
}

static void set_more_values(void *unused)
{
    (void)unused;
    CHECK_EQ(set_values(NULL), 0);
}

static int leave_a_value_that_sets_more(void *unused)
{
    static const faden_key key = {.destroy = set_more_values};

    (void)unused;
    destroyed[0] = '\0';
    return faden_key_set(&key, destroyed);
}

VIRTUAL_TEST(values_that_a_destructor_sets_are_destroyed_too)
{
    CHECK_EQ(faden_join(spawn(leave_a_value_that_sets_more, NULL)), 0);
    CHECK_STR(destroyed, "no");
}

/* Each value is a counter of how often it was destroyed. */
static void count_destruction(void *counter)
{
    count_one(counter);
}

static const faden_key handed_down = {.destroy = count_destruction, .inherited = true};

static int has_value(void *expected)
{
    CHECK(faden_key_get(&plain) == NULL);
    return faden_key_get(&handed_down) == expected ? 0 : -1;
}

static int ask_a_child(void *expected)
{
    return faden_join(spawn_on(2, has_value, expected));
}

static int replace_value(void *value)
{
    CHECK_EQ(faden_key_set(&handed_down, value), 0);
    return ask_a_child(value);
}

WORKERS_TEST(an_inherited_value_reaches_grandchildren_and_never_a_parent)
{
    shared_int parents = 0, childs = 0;

    CHECK_EQ(faden_key_set(&plain, &parents), 0);
    CHECK_EQ(faden_key_set(&handed_down, &parents), 0);
    CHECK_EQ(faden_join(spawn_on(1, ask_a_child, &parents)), 0);
    CHECK_EQ(faden_join(spawn_on(1, replace_value, &childs)), 0);
    CHECK_EQ(childs, 1);
    CHECK_EQ(faden_key_set(&handed_down, &parents), 0);
    CHECK_EQ(parents, 0);
    CHECK_EQ(faden_key_set(&handed_down, NULL), 0);
    CHECK_EQ(parents, 1);
    CHECK_EQ(ask_a_child(NULL), 0);
}

FIBER_TEST(a_fiber_can_be_spawned_without_inherited_values)
{
    shared_int destructions = 0;
    faden_fiber *fiber;

    CHECK_EQ(faden_key_set(&handed_down, &destructions), 0);
    CHECK_EQ(
        faden_spawn_with(&fiber, &(faden_spawn_options){.without_keys = true}, has_value, NULL), 0);
    CHECK_EQ(faden_key_set(&handed_down, NULL), 0);
    CHECK_EQ(destructions, 1);
    CHECK_EQ(faden_join(fiber), 0);
}

static int outlive_parent(void *counter)
{
    await_cancel(NULL);
    CHECK_EQ(*(shared_int *)counter, 0);
    return has_value(counter);
}

static int leave_heirs(void *group)
{
    for (int turn = 0; turn < 8; turn++)
        spawn_in(group, turn, outlive_parent, faden_key_get(&handed_down));
    return 0;
}

WORKERS_TEST(an_inherited_value_is_destroyed_once_by_the_last_fiber_that_has_it)
{
    faden_group heirs = {0};
    shared_int destructions = 0;

    CHECK_EQ(faden_key_set(&handed_down, &destructions), 0);
    CHECK_EQ(faden_join(spawn(leave_heirs, &heirs)), 0);
    CHECK_EQ(faden_key_set(&handed_down, NULL), 0);
    CHECK_EQ(destructions, 0);
    faden_group_end(&heirs);
    CHECK_EQ(destructions, 1);
}
