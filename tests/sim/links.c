/* Links: delay, bandwidth, cuts, and what happens to datagrams. */
#include "sim/support.h"

SIM_TEST(a_delay_is_exact_and_each_direction_has_its_own)
{
    boot_host("db", serve_echo, NULL);
    set_link("main", "db", (faden_sim_link_options){.delay = 10 * FADEN_MS});
    set_link("db", "main", (faden_sim_link_options){.delay = 3 * FADEN_MS});

    const faden_time start = faden_now();
    const int fd = dial("db:7");
    CHECK_EQ(faden_now() - start, 13 * FADEN_MS);
    for (int i = 0; i < 20; i++)
        CHECK_EQ(round_trip(fd), 13 * FADEN_MS);
    mend_links();
    CHECK_EQ(faden_sleep(FADEN_SEC), 0);
    CHECK(round_trip(fd) <= FADEN_MS);
}

SIM_TEST(jitter_varies_the_delay_within_its_bounds)
{
    faden_time least = FADEN_FOREVER, most = 0;
    boot_host("db", serve_echo, NULL);
    set_link(NULL, NULL, (faden_sim_link_options){.delay = FADEN_MS, .jitter = 4 * FADEN_MS});

    const int fd = dial("db:7");
    for (int i = 0; i < 200; i++) {
        const faden_time time = round_trip(fd);
        least = time < least ? time : least;
        most = time > most ? time : most;
    }
    CHECK(least >= 2 * FADEN_MS && least < 5 * FADEN_MS);
    CHECK(most > 8 * FADEN_MS && most <= 10 * FADEN_MS);
}

SIM_TEST(the_latest_call_decides_and_covers_later_hosts)
{
    const faden_sim_link_options fast = {.delay = FADEN_MS}, slow = {.delay = 5 * FADEN_MS};
    set_link(NULL, NULL, fast);
    set_link("main", NULL, slow);
    boot_host("db", serve_echo, NULL);
    const int fd = dial("db:7");

    CHECK_EQ(round_trip(fd), 6 * FADEN_MS);
    set_link(NULL, "main", slow);
    CHECK_EQ(round_trip(fd), 10 * FADEN_MS);
    set_link("db", "main", fast);
    CHECK_EQ(round_trip(fd), 6 * FADEN_MS);
    set_link(NULL, NULL, slow);
    CHECK_EQ(round_trip(fd), 10 * FADEN_MS);

    cut_link(NULL, NULL);
    start(serve_echo, NULL);
    CHECK_EQ(faden_sleep(FADEN_US), 0);
    CHECK_EQ(round_trip(dial("main:7")), 0);
}

static int flood_and_hear(void *fd)
{
    faden_stream *stream;
    REQUIRE(faden_stream_open(&stream, *(int *)fd) == 0);
    faden_fiber *writer = start(flood, stream);
    char *expected = new_pattern(FLOOD_SIZE);

    hear_bytes(stream, expected, FLOOD_SIZE);
    CHECK_EQ(next_input(stream), 0);
    CHECK_EQ(faden_join(writer), 0);
    free(expected);
    return faden_stream_close(stream);
}

SIM_TEST(connections_between_two_hosts_share_the_bandwidth)
{
    boot_host("db", serve_echo, NULL);
    set_link("main", "db", (faden_sim_link_options){.bandwidth = FLOOD_SIZE / 10});
    int fds[] = {dial("db:7"), dial("db:7")};

    faden_fiber *other = start(flood_and_hear, &fds[0]);
    CHECK(flood_and_hear(&fds[1]) == 0 && faden_join(other) == 0);
    CHECK_EQ(faden_now() / (100 * FADEN_MS), 200);
}

SIM_TEST(bytes_arrive_whole_and_in_order_across_cuts_that_are_mended)
{
    boot_host("db", serve_echo, NULL);
    int fd = dial("db:7");
    faden_fiber *client = start(flood_and_hear, &fd);

    for (int i = 0; i < 30; i++) {
        cut_link(i % 3 == 1 ? "main" : NULL, i % 3 == 2 ? "main" : NULL);
        CHECK_EQ(faden_sleep(10 * FADEN_SEC), 0);
        mend_links();
        CHECK_EQ(faden_sleep(i * 20 * FADEN_US), 0);
    }
    CHECK_EQ(faden_join(client), 0);
}

static int dial_closed_port(void *unused)
{
    (void)unused;
    return faden_dial("db:8");
}

/* The kernel sends again what was not acknowledged, and so draws a second reset. */
SIM_TEST(a_peer_whose_answer_was_lost_is_asked_again_once_the_link_is_mended)
{
    boot_host("db", serve_echo, NULL);
    const int early = dial("db:7"), late = dial("db:7");
    CHECK_EQ(faden_sleep(FADEN_SEC), 0);
    cut_link("db", "main");

    CHECK(faden_write(early, "x", 1) == 1 && is_silent_for(early, FADEN_SEC));
    CHECK_EQ(faden_sim_crash("db"), 0);
    boot_host("db", serve_echo, NULL);
    faden_fiber *dialer = start(dial_closed_port, NULL);
    CHECK(faden_write(late, "x", 1) == 1 && is_silent_for(late, FADEN_SEC));

    mend_links();
    FADEN_TIMEOUT(FADEN_SEC);
    CHECK_EQ(faden_join(dialer), -ECONNREFUSED);
    CHECK_EQ(next_byte(early), -ECONNRESET);
    CHECK_EQ(next_byte(late), -ECONNRESET);
}

SIM_TEST(a_cut_is_silent_until_the_kernel_would_give_up)
{
    boot_host("db", serve_echo, NULL);
    const int idle = dial("db:7"), busy = dial("db:7");
    round_trip(idle);
    CHECK_EQ(faden_sleep(FADEN_SEC), 0);
    cut_link("main", "db");

    faden_time start = faden_now();
    CHECK_EQ(faden_dial("db:7"), -ETIMEDOUT);
    CHECK_EQ(faden_now() - start, 127 * FADEN_SEC);
    start = faden_now();
    CHECK_EQ(faden_write(busy, "x", 1), 1);
    CHECK_EQ(next_byte(busy), -ETIMEDOUT);
    CHECK_EQ((faden_now() - start) / MINUTE, 15);

    mend_links();
    round_trip(idle);
}

static int count_input(void *count)
{
    const int fd = faden_accept(faden_listen(":7"), NULL, NULL);
    while (next_byte(fd) > 0)
        ++*(int *)count;
    return 0;
}

SIM_TEST(across_a_cut_in_one_direction_data_arrives_and_its_sender_never_learns)
{
    int count = 0;
    boot_host("db", count_input, &count);
    const int fd = dial("db:7");
    cut_link("db", "main");

    CHECK_EQ(faden_write(fd, "abc", 3), 3);
    CHECK_EQ(next_byte(fd), -ETIMEDOUT);
    CHECK_EQ(count, 3);
}

SIM_TEST(a_peer_that_does_not_read_holds_the_writer_back_and_never_times_it_out)
{
    static const char zeros[1000];
    size_t total = 0;
    boot_host("db", listen_only, NULL);
    const int fd = dial("db:7");

    FADEN_TIMEOUT(100 * MINUTE);
    while (faden_write(fd, zeros, sizeof zeros) > 0)
        total += sizeof zeros;
    CHECK_EQ(faden_status(), -ETIMEDOUT);
    CHECK(total > 100000 && total < 1000000);
}

SIM_TEST(one_fiber_waits_for_simulated_sockets_and_a_real_pipe)
{
    int ends[2];
    boot_host("db", serve_echo, NULL);
    REQUIRE(faden_pipe(ends) == 0);
    struct pollfd fds[] = {
        {ends[0], POLLIN, 0}, {dial("db:7"), POLLIN, 0}, {dial("db:7"), POLLIN, 0}};

    CHECK_EQ(faden_write(fds[2].fd, "x", 1), 1);
    CHECK(faden_poll_many(fds, 3) == 1 && fds[2].revents == POLLIN);
    CHECK_EQ(faden_write(fds[1].fd, "x", 1), 1);
    faden_case cases[] = {faden_case_poll(ends[0], POLLIN), faden_case_poll(fds[1].fd, POLLIN)};
    CHECK(faden_select(cases, 2) == 1 && cases[1].result == POLLIN);
    CHECK(faden_close(ends[0]) == 0 && faden_close(ends[1]) == 0);
}

SIM_TEST(a_seed_splits_the_reads_between_hosts)
{
    char bytes[100] = "";
    int short_reads = 0;
    boot_host("db", serve_echo, NULL);
    const int fd = dial("db:7");

    for (int i = 0; i < 50; i++) {
        CHECK_EQ(faden_write(fd, bytes, sizeof bytes), sizeof bytes);
        CHECK_EQ(faden_sleep(FADEN_SEC), 0);
        for (ssize_t left = sizeof bytes; (left -= faden_read(fd, bytes, sizeof bytes)) > 0;)
            short_reads++;
    }
    CHECK_EQ(short_reads > 0, test_seed() != 0);
}

enum {
    DATAGRAMS = 1000
};

struct tally {
    int received, doubled, late;
};

static int count_datagrams(void *arg)
{
    struct tally *tally = arg;
    bool seen[DATAGRAMS] = {0};
    const int fd = faden_listen("udp::7");

    for (int number, highest = 0; faden_read(fd, &number, sizeof number) == sizeof number;) {
        tally->received++;
        tally->doubled += seen[number];
        tally->late += number < highest;
        seen[number] = true;
        highest = number > highest ? number : highest;
    }
    return 0;
}

static struct tally send_datagrams(faden_sim_link_options options)
{
    struct tally tally = {0};
    boot_host("db", count_datagrams, &tally);
    options.delay = FADEN_MS;
    set_link("main", "db", options);

    const int fd = dial("udp:db:7");
    for (int number = 0; number < DATAGRAMS; number++)
        CHECK(faden_write(fd, &number, sizeof number) > 0 && faden_sleep(100 * FADEN_US) == 0);
    mend_links();
    CHECK(faden_sleep(MINUTE) == 0 && faden_sim_crash("db") == 0);
    return tally;
}

SIM_TEST(datagrams_are_lost_doubled_and_reordered_only_as_asked)
{
    struct tally tally = send_datagrams((faden_sim_link_options){0});
    CHECK(tally.received == DATAGRAMS && !tally.doubled && !tally.late);
    tally = send_datagrams((faden_sim_link_options){.loss = 0.3});
    CHECK(tally.received > 640 && tally.received < 760 && !tally.doubled && !tally.late);
    tally = send_datagrams((faden_sim_link_options){.duplication = 0.3});
    CHECK(tally.doubled > 240 && tally.doubled < 360 &&
          tally.received == DATAGRAMS + tally.doubled);
    tally = send_datagrams((faden_sim_link_options){.reordering = 0.3});
    CHECK(tally.received == DATAGRAMS && tally.late > 240 && tally.late < 360);
    CHECK_EQ(send_datagrams((faden_sim_link_options){.loss = 1}).received, 0);
    CHECK_EQ(send_datagrams((faden_sim_link_options){.cut = true}).received, 0);
    CHECK_EQ(send_datagrams((faden_sim_link_options){.bandwidth = 40}).received, 11);
}

SIM_TEST(a_datagram_for_a_closed_port_is_refused_unless_the_host_is_down)
{
    boot_host("db", listen_only, NULL);
    const int fd = dial("udp:db:7");

    CHECK_EQ(faden_write(fd, "x", 1), 1);
    CHECK_EQ(next_byte(fd), -ECONNREFUSED);
    CHECK_EQ(faden_sim_crash("db"), 0);
    CHECK_EQ(faden_write(fd, "x", 1), 1);
    CHECK(is_silent_for(fd, MINUTE));
}
