/* Waiting for several descriptors at once, alone and beside channels. */
#include "io/sockets.h"

#include <stdio.h>

enum {
    CROWD = 40
};

struct poll_call {
    struct pollfd *fds;
    size_t count;
};

static int poll_many(void *arg)
{
    const struct poll_call *call = arg;
    return faden_poll_many(call->fds, call->count);
}

struct select_call {
    faden_case *cases;
    size_t count;
};

static int select_one(void *arg)
{
    const struct select_call *call = arg;
    return faden_select(call->cases, call->count);
}

NET_TEST(poll_many_wakes_for_any_descriptor_and_reports_just_the_ready_ones)
{
    struct link links[CROWD];
    struct pollfd fds[CROWD];
    for (int i = 0; i < CROWD; i++) {
        links[i] = stream_link(i % LINK_KINDS);
        fds[i] = (struct pollfd){.fd = links[i].near, .events = POLLIN, .revents = -1};
    }
    for (int ready = 0; ready < CROWD; ready += 13) {
        faden_fiber *fiber = spawn_on(1, poll_many, &(struct poll_call){fds, CROWD});
        let_io_start();
        CHECK_EQ(faden_write(links[ready].far, "x", 1), 1);
        CHECK_EQ(faden_join(fiber), 1);
        for (int i = 0; i < CROWD; i++)
            CHECK_EQ(fds[i].revents, i == ready ? POLLIN : 0);
        CHECK_EQ(read_byte(&links[ready].near), 'x');
    }
    for (int i = 0; i < CROWD; i++)
        close_link(links[i]);
}

NET_TEST(poll_many_takes_a_descriptor_twice_a_negative_one_a_closed_one_or_none)
{
    const struct link link = tcp_link();
    struct pollfd fds[] = {{link.near, POLLIN, 0}, {-1, POLLIN, -1}, {link.near, POLLIN, 0}};
    faden_fiber *fiber = spawn(poll_many, &(struct poll_call){fds, 3});

    let_io_start();
    CHECK_EQ(faden_write(link.far, "x", 1), 1);
    CHECK_EQ(faden_join(fiber), 2);
    CHECK(fds[0].revents == POLLIN && fds[1].revents == 0 && fds[2].revents == POLLIN);
    close_link(link);
    CHECK_EQ(faden_poll_many(fds, 2), 1);
    CHECK_EQ(fds[0].revents, POLLNVAL);

    FADEN_TIMEOUT(FADEN_MS);
    CHECK_EQ(faden_poll_many(NULL, 0), -ETIMEDOUT);
}

NET_TEST(poll_many_ends_on_a_cancel_or_a_deadline_and_leaves_no_trace)
{
    const struct link link = tcp_link();
    struct pollfd fds[] = {{link.near, POLLIN, 0}, {link.far, POLLIN, 0}};
    faden_fiber *fiber = spawn_on(1, poll_many, &(struct poll_call){fds, 2});

    let_io_start();
    faden_cancel(fiber);
    CHECK_EQ(faden_join(fiber), -ECANCELED);
    {
        FADEN_TIMEOUT(FADEN_MS);
        CHECK_EQ(faden_poll_many(fds, 2), -ETIMEDOUT);
    }
    CHECK_EQ(faden_close(link.near), 0);
    CHECK_EQ(faden_read(link.far, &(char){0}, 1), 0);
    CHECK_EQ(faden_close(link.far), 0);
}

IO_TEST(a_close_is_reported_even_if_the_number_is_used_again)
{
    const struct link quiet = tcp_link(), doomed = tcp_link();
    struct pollfd fds[] = {{quiet.near, POLLIN, 0}, {doomed.near, POLLIN, 0}};
    faden_case cases[] = {faden_case_poll(quiet.near, POLLIN),
                          faden_case_poll(doomed.near, POLLIN)};
    faden_fiber *polling = spawn(poll_many, &(struct poll_call){fds, 2});
    faden_fiber *selecting = spawn(select_one, &(struct select_call){cases, 2});

    let_io_start();
    CHECK_EQ(faden_close(doomed.near), 0);
    CHECK_EQ(dup2(quiet.far, doomed.near), doomed.near);
    CHECK_EQ(faden_join(polling), 1);
    CHECK(fds[0].revents == 0 && fds[1].revents == POLLNVAL);
    CHECK_EQ(faden_join(selecting), 1);
    CHECK_EQ(cases[1].result, -EBADF);
    close_link(quiet);
    close_link(doomed);
}

NET_TEST(poll_many_rests_beside_a_half_closed_socket_and_a_file)
{
    const struct link link = tcp_link();
    FILE *file = tmpfile();
    REQUIRE(file);
    struct pollfd fds[] = {{link.near, POLLPRI, 0}, {fileno(file), POLLPRI, 0}};
    CHECK_EQ(faden_shutdown(link.far, SHUT_WR), 0);

    faden_counters before, after;
    faden_worker_counters(0, &before);
    faden_fiber *fiber = spawn(poll_many, &(struct poll_call){fds, 2});
    CHECK_EQ(faden_sleep(20 * FADEN_MS), 0);
    faden_worker_counters(0, &after);
    CHECK(after.switches - before.switches < 20);

    close_with_reset(link.far);
    CHECK_EQ(faden_join(fiber), 1);
    CHECK(fds[0].revents & POLLHUP);
    CHECK_EQ(faden_close(link.near), 0);
    CHECK_EQ(fclose(file), 0);
}

NET_TEST(a_select_takes_a_descriptor_a_channel_or_a_timer)
{
    const struct link link = tcp_link();
    faden_chan *chan;
    int item = 0;
    REQUIRE(faden_chan_new(&chan, sizeof item, 0) == 0);
    faden_case cases[] = {faden_case_recv(chan, &item), faden_case_poll(link.near, POLLIN),
                          faden_case_poll(-1, POLLIN), faden_case_timer(FADEN_MS)};
    struct select_call without_timer = {cases, 3};

    CHECK_EQ(faden_try_select(cases, 3), -EAGAIN);
    CHECK_EQ(faden_select(cases, 4), 3);

    faden_fiber *fiber = spawn_on(1, select_one, &without_timer);
    let_io_start();
    CHECK_EQ(faden_chan_send(chan, &(int){7}), 0);
    CHECK(faden_join(fiber) == 0 && item == 7);

    fiber = spawn_on(1, select_one, &without_timer);
    let_io_start();
    faden_cancel(fiber);
    CHECK_EQ(faden_join(fiber), -ECANCELED);

    fiber = spawn_on(1, select_one, &without_timer);
    let_io_start();
    CHECK_EQ(faden_write(link.far, "x", 1), 1);
    CHECK(faden_join(fiber) == 1 && cases[1].result == POLLIN);
    CHECK_EQ(faden_try_select(cases, 3), 1);
    faden_chan_free(chan);
    close_link(link);
}

enum {
    ROUNDS = 500
};

struct race {
    faden_chan *chan;
    int fd;
};

static int feed_both(void *arg)
{
    const struct race *race = arg;
    for (int i = 0; i < ROUNDS; i++) {
        CHECK_EQ(faden_write(race->fd, "x", 1), 1);
        CHECK_EQ(faden_chan_send(race->chan, &i), 0);
    }
    return 0;
}

NET_TEST(a_descriptor_that_races_a_channel_loses_no_item)
{
    struct link link = unix_link(SOCK_STREAM);
    struct race race = {.fd = link.far};
    int item, items = 0, bytes = 0;
    REQUIRE(faden_chan_new(&race.chan, sizeof item, 0) == 0);
    faden_case cases[] = {faden_case_recv(race.chan, &item), faden_case_poll(link.near, POLLIN)};
    faden_fiber *feeder = spawn_on(1, feed_both, &race);

    while (items < ROUNDS || bytes < ROUNDS) {
        int index = faden_select(cases, 2);
        REQUIRE(index >= 0);
        if (index == 0)
            CHECK_EQ(item, items++);
        else
            bytes += read_byte(&link.near) == 'x';
    }
    CHECK_EQ(faden_join(feeder), 0);
    faden_chan_free(race.chan);
    close_link(link);
}

static int close_descriptor(void *fd)
{
    const int result = faden_close(*(int *)fd);
    *(int *)fd = -1;
    return result;
}

IO_TEST(a_select_that_is_always_ready_yields_but_only_after_it_has_looked)
{
    struct link link = unix_link(SOCK_STREAM);
    faden_case readable = faden_case_poll(link.near, POLLIN);
    CHECK_EQ(faden_write(link.far, "x", 1), 1);

    faden_fiber *closer = spawn(close_descriptor, &link.near);
    while (link.near >= 0)
        CHECK(faden_select(&readable, 1) == 0 && readable.result == POLLIN);
    CHECK_EQ(faden_join(closer), 0);
    CHECK_EQ(faden_close(link.far), 0);
}

struct rivals {
    struct link link;
    bool is_taken; /* by the select's fiber */
};

static bool take_byte(int fd)
{
    return recv(fd, &(char){0}, 1, MSG_DONTWAIT) == 1;
}

static int take_what_select_finds(void *arg)
{
    struct rivals *rivals = arg;
    faden_case readable = faden_case_poll(rivals->link.near, POLLIN);
    while (faden_select(&readable, 1) == 0)
        rivals->is_taken |= take_byte(rivals->link.near);
    return 0;
}

/* A byte that is taken back wakes the select for nothing, and the next comes as it looks again. The
 * crowd keeps a fiber that yields in the queue until the worker has polled. */
static int tease_a_select(void *unused)
{
    struct rivals rivals = {.link = tcp_link(), .is_taken = true};
    faden_group group = {0};

    spawn_in(&group, 0, take_what_select_finds, &rivals);
    spawn_in(&group, 0, read_byte, &rivals.link.far); /* or the worker would not poll at all */
    for (int i = 0; i < CROWD; i++)
        spawn_in(&group, 0, yield_until_cancelled, unused);
    for (int round = 0; round < 1000 && rivals.is_taken; round++) {
        rivals.is_taken = false;
        REQUIRE(write(rivals.link.far, "x", 1) == 1);
        faden_yield();
        if (take_byte(rivals.link.near)) {
            faden_yield();
            REQUIRE(write(rivals.link.far, "x", 1) == 1);
        }
        FADEN_TIMEOUT(PATIENCE);
        while (!rivals.is_taken && faden_yield() == 0)
            continue;
    }
    CHECK(rivals.is_taken);
    faden_group_end(&group);
    close_link(rivals.link);
    return 0;
}

TEST(a_select_that_was_woken_for_nothing_misses_no_later_input)
{
    const faden_config config = {.backend = FADEN_BACKEND_EPOLL, .seed = 1};
    CHECK_EQ(faden_run(&config, tease_a_select, NULL), 0);
}

TEST(descriptors_cannot_be_waited_for_outside_a_fiber)
{
    faden_case descriptor = faden_case_poll(STDIN_FILENO, POLLIN);
    CHECK_EQ(faden_poll_many(NULL, 0), -EPERM);
    CHECK(faden_select(&descriptor, 1) == 0 && descriptor.result == -EPERM);
}
