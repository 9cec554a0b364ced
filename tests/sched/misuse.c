/* A bug that cannot be returned prints one line that names it, and aborts. */
#include "sched/support.h"

static faden_fn *culprit;
static faden_fiber *culprit_handle;

static int run_culprit(void *unused)
{
    const faden_spawn_options options = {.name = "culprit"};

    REQUIRE(faden_spawn_with(&culprit_handle, &options, culprit, unused) == 0);
    return faden_sleep(PATIENCE);
}

static void check_one_line(int status, const char *output, const char *word)
{
    const char *line = strstr(output, "faden: ");

    CHECK(died_of(status, SIGABRT));
    CHECK(line && !strstr(line + 1, "faden: "));
    CHECK_CONTAINS(line, word);
}

static void check_diagnosed(faden_fn *fn, const char *word)
{
    struct child child = {.config.virtual_clock = true, .fn = run_culprit};

    culprit = fn;
    run_child(&child);
    check_one_line(child.status, child.output, word);
    CHECK_CONTAINS(child.output, "culprit");
}

static int join_self(void *unused)
{
    (void)unused;
    return faden_join(culprit_handle);
}

static int join_fiber(void *fiber)
{
    return faden_join(fiber);
}

static int join_after_another(void *unused)
{
    faden_fiber *fiber = spawn(await_cancel, unused);

    faden_detach(spawn(join_fiber, fiber));
    let_others_park();
    return faden_join(fiber);
}

TEST(joining_oneself_or_joining_twice_is_diagnosed)
{
    check_diagnosed(join_self, "itself");
    check_diagnosed(join_after_another, "twice");
}

static int leave_group_open(void *unused)
{
    faden_group group = {0};
    return faden_group_spawn(&group, NULL, await_cancel, unused);
}

static int leave_finished_group_open(void *unused)
{
    faden_group group = {0};

    spawn_in(&group, 0, do_nothing, unused);
    return faden_sleep(FADEN_MS);
}

TEST(returning_with_a_group_open_is_diagnosed)
{
    check_diagnosed(leave_group_open, "group");
    check_diagnosed(leave_finished_group_open, "group");
}

static int leave_scope_open(void *unused)
{
    faden_scope scope;

    faden_timeout(&scope, HOUR);
    return do_nothing(unused);
}

TEST(returning_with_a_scope_open_is_diagnosed)
{
    check_diagnosed(leave_scope_open, "scope");
}

static void begin_scope(void *scope)
{
    faden_timeout(scope, HOUR);
}

static int leave_scope_open_in_a_destructor(void *unused)
{
    static const faden_key key = {.destroy = begin_scope};
    static faden_scope scope;

    (void)unused;
    return faden_key_set(&key, &scope);
}

static void open_a_group(void *unused)
{
    (void)leave_finished_group_open(unused);
}

static int leave_group_open_in_a_destructor(void *unused)
{
    static faden_key key = {.destroy = open_a_group};

    (void)unused;
    return faden_key_set(&key, &key);
}

TEST(a_destructor_that_leaves_a_scope_or_a_group_open_is_diagnosed)
{
    check_diagnosed(leave_scope_open_in_a_destructor, "scope");
    check_diagnosed(leave_group_open_in_a_destructor, "group");
}

static int end_scope(void *scope)
{
    faden_scope_end(scope);
    _exit(EXIT_FAILURE);
}

static int end_outer_scope_first(void *unused)
{
    faden_scope outer;

    (void)unused;
    faden_timeout(&outer, HOUR);
    FADEN_SHIELD(HOUR);
    return end_scope(&outer);
}

static int end_scope_never_begun(void *unused)
{
    faden_scope scope;

    (void)unused;
    memset(&scope, 0, sizeof scope);
    return end_scope(&scope);
}

static int end_scope_twice(void *unused)
{
    faden_scope scope;

    (void)unused;
    faden_timeout(&scope, HOUR);
    faden_scope_end(&scope);
    return end_scope(&scope);
}

static int end_scope_in_another_fiber(void *unused)
{
    const faden_spawn_options options = {.name = "culprit's child"};
    faden_scope scope;

    faden_timeout(&scope, HOUR);
    REQUIRE(faden_spawn_with(NULL, &options, end_scope, &scope) == 0);
    return await_cancel(unused);
}

TEST(ending_any_scope_but_the_innermost_is_diagnosed)
{
    check_diagnosed(end_outer_scope_first, "scope");
    check_diagnosed(end_scope_never_begun, "scope");
    check_diagnosed(end_scope_twice, "scope");
    check_diagnosed(end_scope_in_another_fiber, "scope");
}

static int begin_scope_twice(void *unused)
{
    faden_scope scope;

    (void)unused;
    begin_scope(&scope);
    begin_scope(&scope);
    return end_scope(&scope);
}

static int reset_scope(void *scope)
{
    faden_scope_reset(scope, HOUR);
    return 0;
}

static int reset_scope_after_its_end(void *unused)
{
    faden_scope scope;

    (void)unused;
    begin_scope(&scope);
    faden_scope_end(&scope);
    return reset_scope(&scope);
}

static int reset_scope_on_a_thread(void *unused)
{
    faden_scope scope;

    (void)unused;
    begin_scope(&scope);
    faden_offload(reset_scope, &scope);
    return end_scope(&scope);
}

TEST(beginning_a_scope_twice_or_resetting_one_out_of_reach_is_diagnosed)
{
    struct child child = {.fn = reset_scope_on_a_thread};

    check_diagnosed(begin_scope_twice, "begun twice");
    check_diagnosed(reset_scope_after_its_end, "was reset that");
    run_child(&child);
    check_one_line(child.status, child.output, "reset from another worker or thread");
}

static int wait_inside_a_group(void *unused)
{
    const faden_spawn_options options = {.name = "culprit\n\x7f."};
    FADEN_GROUP(group);

    REQUIRE(faden_group_spawn(&group, &options, wait_for_group, &group) == 0);
    return await_cancel(unused);
}

TEST(waiting_for_ones_own_group_is_diagnosed_in_one_line_whatever_the_name)
{
    check_diagnosed(wait_inside_a_group, "its own group");
    check_diagnosed(wait_inside_a_group, "\"culprit??.\"\n");
}

static int return_in_a_forked_child(void *unused)
{
    const pid_t child = fork();
    int status;

    if (child > 0) {
        REQUIRE(waitpid(child, &status, 0) == child);
        CHECK(died_of(status, SIGABRT));
    }
    return do_nothing(unused);
}

TEST(returning_from_a_fiber_in_the_child_of_a_fork_is_diagnosed)
{
    struct child child = {.config.workers = 1, .fn = return_in_a_forked_child};

    run_child(&child);
    CHECK_EQ(child.status, 0);
    CHECK_CONTAINS(child.output, "faden: a fiber returned in the child of a fork");
}

static faden_mutex mutex;

static int lock_and_park(void *unused)
{
    faden_mutex_lock(&mutex);
    return await_cancel(unused);
}

static int lock_twice(void *unused)
{
    faden_mutex_lock(&mutex);
    return lock_and_park(unused);
}

static int unlock(void *unused)
{
    faden_mutex_unlock(&mutex);
    return do_nothing(unused);
}

static int unlock_for_another(void *unused)
{
    faden_detach(spawn(lock_and_park, unused));
    let_others_park();
    return unlock(unused);
}

static int wait_without_the_mutex(void *unused)
{
    faden_cond cond = {0};

    (void)unused;
    return faden_cond_wait(&cond, &mutex);
}

TEST(misuse_of_a_mutex_is_diagnosed)
{
    check_diagnosed(lock_twice, "mutex");
    check_diagnosed(unlock, "mutex");
    check_diagnosed(unlock_for_another, "mutex");
    check_diagnosed(wait_without_the_mutex, "mutex");
}

static int free_channel_in_use(void *unused)
{
    faden_chan *chan = int_channel(0);

    faden_detach(spawn(receive_int, chan));
    let_others_park();
    faden_chan_free(chan);
    return do_nothing(unused);
}

TEST(freeing_a_channel_that_has_a_waiter_is_diagnosed)
{
    check_diagnosed(free_channel_in_use, "channel");
}

static void exit_from_a_thread(void)
{
    faden_exit(0);
}

TEST(exit_outside_a_fiber_is_diagnosed)
{
    char output[1024];
    const int status = test_in_child(exit_from_a_thread, output, sizeof output);

    check_one_line(status, output, "faden_exit");
}
