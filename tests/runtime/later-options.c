/* A program built for a later release may set fields that this one lacks. None is ignored. */
#include "sched/support.h"

#define LATER .faden__reserved = {1}

TEST(a_run_with_an_unknown_field_is_refused)
{
    CHECK_EQ(faden_run(&(faden_config){LATER}, do_nothing, NULL), -EINVAL);
    CHECK_EQ(faden_search_seeds(&(faden_search_options){LATER}, do_nothing, NULL), -EINVAL);
}

FIBER_TEST(a_fiber_or_process_with_an_unknown_field_is_refused)
{
    static const faden_key key = {LATER};
    static const char *const argv[] = {"true", NULL};
    faden_process process;

    CHECK_EQ(faden_spawn_with(NULL, &(faden_spawn_options){LATER}, do_nothing, NULL), -EINVAL);
    CHECK_EQ(faden_key_set(&key, NULL), -EINVAL);
    CHECK_EQ(faden_process_start(&process, argv, &(faden_process_options){LATER}), -EINVAL);
}

static int hang_up(int fd, void *arg)
{
    (void)fd, (void)arg;
    return 0;
}

static ssize_t read_nothing(void *context, void *buf, size_t size)
{
    (void)context, (void)buf, (void)size;
    return 0;
}

static ssize_t swallow(void *context, const void *buf, size_t size)
{
    (void)context, (void)buf;
    return (ssize_t)size;
}

FIBER_TEST(a_server_or_stream_with_an_unknown_field_is_refused)
{
    static const faden_transport transport = {.read = read_nothing, .write = swallow, LATER};
    const faden_serve_options options = {LATER};
    faden_stream *near, *far;

    CHECK_EQ(faden_stream_new(&near, &transport, NULL), -EINVAL);
    CHECK_EQ(faden_stream_pair(&near, &far, &(faden_pair_options){LATER}), -EINVAL);
    CHECK_EQ(faden_serve(faden_listen("127.0.0.1:0"), &options, hang_up, NULL), -EINVAL);
}
