/* After a fork the child is a plain thread, and never touches its parent's runtime. */
#include "io/sockets.h"

static struct link in_flight;
static faden_chan *mailbox;

static int serve_afresh(void *unused)
{
    struct link link = tcp_link();
    faden_fiber *reader = spawn_on(1, read_byte, &link.near);

    CHECK_EQ(faden_sleep(FADEN_MS), 0);
    CHECK_EQ(faden_write(link.far, "c", 1), 1);
    CHECK_EQ(faden_join(reader), 'c');
    close_link(link);
    return faden_offload(do_nothing, unused);
}

static void use_the_library_in_the_child(void)
{
    char byte;

    CHECK_EQ(faden_yield(), -EPERM);
    CHECK_EQ(faden_spawn(NULL, do_nothing, NULL), -EPERM);
    CHECK_EQ(faden_read(in_flight.near, &byte, 1), -EPERM);
    CHECK(faden_backend_name() == NULL);
    CHECK_EQ(send_int(mailbox, 3), 0);
    CHECK_EQ(receive_int(mailbox), 3);
    close_link(in_flight); /* its users are in the parent, so there is nobody to wait for */

    CHECK_EQ(faden_run(&(faden_config){.workers = 2}, serve_afresh, NULL), 0);
    CHECK_EQ(faden_run(&(faden_config){.backend = FADEN_BACKEND_EPOLL}, serve_afresh, NULL), 0);
}

static int fork_here(void *unused)
{
    check_in_child(use_the_library_in_the_child);
    return do_nothing(unused);
}

IO_TEST(a_child_starts_afresh_and_the_parents_io_goes_on)
{
    if (UNDER_TSAN || test_is_emulated())
        SKIP("the tool cannot start threads in the child of a threaded process");

    mailbox = int_channel(1);
    CHECK_EQ(faden_offload(do_nothing, NULL), 0);
    for (int turn = 0; turn < 2; turn++) {
        in_flight = tcp_link();
        faden_fiber *submitted = spawn_on(1, read_byte, &in_flight.near);
        let_io_start();
        faden_fiber *just_queued = spawn_on(turn, read_byte, &in_flight.far);

        CHECK_EQ(faden_join(spawn_on(turn, fork_here, NULL)), 0);
        CHECK(faden_write(in_flight.far, "a", 1) == 1 && faden_write(in_flight.near, "b", 1) == 1);
        CHECK_EQ(faden_join(submitted), 'a');
        CHECK_EQ(faden_join(just_queued), 'b');
        close_link(in_flight);
    }
    faden_chan_free(mailbox);
}

static void terminate_self(void)
{
    (void)raise(SIGTERM);
    block_for(FADEN_SEC);
}

static int fork_and_signal_the_child(void *unused)
{
    char output[256];

    (void)unused;
    CHECK(died_of(test_in_child(terminate_self, output, sizeof output), SIGTERM));
    return faden_sleep(10 * FADEN_MS);
}

TEST(a_signal_to_the_child_stops_the_child_and_not_the_parent)
{
    CHECK_EQ(faden_run(&(faden_config){.stop_on_signal = true}, fork_and_signal_the_child, NULL),
             0);
}
