/* Hosts: names and addresses, ends, crashes and restarts. */
#include "sim/support.h"

#include <fcntl.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <sys/mman.h>
#include <unistd.h>

static int return_seven(void *unused)
{
    (void)unused;
    return 7;
}

FIBER_TEST(outside_a_simulation_every_call_is_refused)
{
    CHECK_EQ(faden_sim_start("db", return_seven, NULL), -EPERM);
    CHECK_EQ(faden_sim_crash("db"), -EPERM);
    CHECK_EQ(faden_sim_wait("db"), -EPERM);
    CHECK_EQ(faden_sim_link(NULL, NULL, NULL), -EPERM);
    CHECK_EQ(faden_sim_chaos(FADEN_SEC, NULL), -EPERM);
    CHECK_EQ(faden_sim_trace(STDERR_FILENO), -EPERM);
    CHECK_EQ(faden_sim_note("hello"), -EPERM);
}

TEST(only_the_config_chooses_a_simulation_and_only_on_one_worker)
{
    faden_config config = {.backend = FADEN_BACKEND_SIMULATED, .workers = 2};
    CHECK_EQ(faden_run(&config, return_seven, NULL), -EINVAL);
    config.workers = FADEN_PER_CPU;
    REQUIRE(setenv("FADEN_BACKEND", "simulated", 1) == 0);
    CHECK_EQ(faden_run(&config, return_seven, NULL), 7);
    CHECK_EQ(faden_run(NULL, return_seven, NULL), -FADEN_EBACKEND);
    REQUIRE(unsetenv("FADEN_BACKEND") == 0);
}

SIM_TEST(a_fault_that_could_do_nothing_is_an_error)
{
    boot_host("db", serve_echo, NULL);
    CHECK_EQ(faden_sim_crash("bd"), -ENOENT);
    CHECK_EQ(faden_sim_crash(NULL), -ENOENT);
    CHECK_EQ(faden_sim_crash("main"), -EINVAL);
    CHECK_EQ(faden_sim_link("db", "bd", NULL), -ENOENT);
    CHECK_EQ(faden_sim_link("bd", NULL, NULL), -ENOENT);
    CHECK_EQ(faden_sim_link("db", "db", NULL), -EINVAL);
    CHECK_EQ(faden_sim_link(NULL, NULL, &(faden_sim_link_options){.loss = 25}), -EINVAL);
    CHECK_EQ(faden_sim_link(NULL, NULL, &(faden_sim_link_options){.delay = -1}), -EINVAL);
    CHECK_EQ(faden_sim_link(NULL, NULL, &(faden_sim_link_options){.faden__reserved = {1}}),
             -EINVAL);
    CHECK_EQ(faden_sim_crash("db"), 0);
    CHECK_EQ(faden_sim_crash("db"), -EALREADY);
}

SIM_TEST(a_host_needs_a_name_that_can_be_dialled_and_that_is_free)
{
    const char *const bad[] = {NULL, "", "a b", "a:1", "10.0.0.9", "localhost", "unix", "*", " a"};

    for (size_t i = 0; i < sizeof bad / sizeof *bad; i++)
        CHECK_EQ(faden_sim_start(bad[i], return_seven, NULL), -EINVAL);
    CHECK_EQ(faden_sim_start("db", NULL, NULL), -EINVAL);
    CHECK_EQ(faden_sim_start("main", return_seven, NULL), -EEXIST);
    CHECK_EQ(faden_sim_start("db", serve_echo, NULL), 0);
    CHECK_EQ(faden_sim_start("DB", serve_echo, NULL), -EEXIST);
}

SIM_TEST(each_host_has_its_own_name_address_and_ports)
{
    char address[FADEN_ADDRESS_SIZE];

    CHECK_STR(faden_backend_name(), "simulated");
    boot_host("a", serve_echo, NULL);
    boot_host("b.example.org", serve_echo, NULL);
    const int fd = dial("B.example.org:7");
    CHECK(faden_peer_address(fd, address, sizeof address) == 0 && CHECK_STR(address, "10.0.0.3:7"));
    CHECK(faden_local_address(fd, address, sizeof address) == 0 &&
          CHECK_CONTAINS(address, "10.0.0.1:"));
    CHECK(round_trip(dial("10.0.0.2:7")) > 0);

    CHECK_EQ(faden_dial(":7"), -ECONNREFUSED);
    CHECK_EQ(faden_dial("localhost:7"), -ECONNREFUSED);
    CHECK_EQ(faden_dial("a:8"), -ECONNREFUSED);
    CHECK_EQ(faden_dial("c:7"), -FADEN_EDNS_NOT_FOUND);
    CHECK_EQ(faden_dial("10.0.0.4:7"), -ENETUNREACH);
    CHECK_EQ(faden_listen("a:8"), -EADDRNOTAVAIL);
    CHECK(faden_listen("main:7") >= 0);
    CHECK_EQ(faden_listen(":7"), -EADDRINUSE);
}

SIM_TEST(listeners_that_share_a_port_share_its_connections)
{
    const faden_listen_options sharing = {.reuse_port = true};
    struct pollfd listeners[] = {{faden_listen_with(":7", &sharing), POLLIN, 0},
                                 {faden_listen_with(":7", &sharing), POLLIN, 0}};

    for (int i = 0; i < 10; i++)
        dial("main:7");
    CHECK_EQ(faden_poll_many(listeners, 2), 2);
}

static int listen_privately(void *unused)
{
    (void)unused;
    CHECK(faden_listen("127.0.0.1:7") >= 0 && faden_listen("unix:/no/such/folder/socket") >= 0);
    CHECK(faden_dial(":7") >= 0 && faden_dial("unix:/no/such/folder/socket") >= 0);
    return faden_sleep(FADEN_FOREVER);
}

SIM_TEST(loopback_and_unix_sockets_do_not_leave_their_host)
{
    boot_host("a", listen_privately, NULL);
    boot_host("b", listen_privately, NULL);
    CHECK_EQ(faden_dial("a:7"), -ECONNREFUSED);
    CHECK_EQ(faden_dial("unix:/no/such/folder/socket"), -ENOENT);
}

static int use_real_sockets(void *arg)
{
    const struct listener *real = arg;
    struct sockaddr_in address;
    socklen_t length = sizeof address;
    const int fd = socket(AF_INET, SOCK_STREAM, 0), udp = socket(AF_INET, SOCK_DGRAM, 0);
    const struct msghdr message = {.msg_name = &address, .msg_namelen = sizeof address};

    REQUIRE(getsockname(real->fd, (struct sockaddr *)&address, &length) == 0);
    CHECK_EQ(faden_connect(fd, (struct sockaddr *)&address, length), -ENETUNREACH);
    CHECK_EQ(faden_sendmsg(udp, &message, 0), -ENETUNREACH);
    CHECK_EQ(faden_sendmsg(udp, &message, MSG_DONTWAIT), -ENETUNREACH);
    CHECK_EQ(faden_accept(real->fd, NULL, NULL), -ENETUNREACH);
    CHECK_EQ(faden_shutdown(real->fd, SHUT_RDWR), -ENETUNREACH);
    CHECK_EQ(faden_dial(real->address), -ECONNREFUSED);
    CHECK(write(faden_listen(":7"), "x", 1) < 0 && errno == EBADF);
    return faden_close(fd) | faden_close(udp);
}

TEST(no_call_reaches_the_real_network)
{
    struct listener real = listen_on("127.0.0.1:0");

    CHECK_EQ(run_simulation(1, use_real_sockets, &real), 0);
    CHECK_EQ(poll(&(struct pollfd){real.fd, POLLIN, 0}, 1, 0), 0);
    CHECK_EQ(faden_close(real.fd), 0);
}

static int crash_host(void *name)
{
    return faden_sim_crash(name);
}

static int crash_host_in_the_end(void *name)
{
    faden_sleep(FADEN_FOREVER);
    return crash_host(name);
}

SIM_TEST(a_host_that_has_crashed_cannot_crash_another)
{
    boot_host("a", crash_host_in_the_end, "b");
    boot_host("b", crash_host, "a");
    FADEN_TIMEOUT(MINUTE);
    CHECK_EQ(faden_sim_wait("a"), -ECANCELED);
    CHECK_EQ(faden_sim_wait("b"), 0);
}

static int say_goodbye(void *fd)
{
    CHECK_EQ(faden_sleep(FADEN_FOREVER), -ECANCELED);
    FADEN_SHIELD(MINUTE);
    CHECK_EQ(faden_sleep(FADEN_SEC), 0);
    CHECK_EQ(faden_offload(return_seven, NULL), 7);
    CHECK_EQ(faden_write(*(int *)fd, "!", 1), 1);
    return 0;
}

static int accept_and_return(void *fd)
{
    *(int *)fd = faden_accept(faden_listen(":7"), NULL, NULL);
    CHECK_EQ(faden_spawn(NULL, say_goodbye, fd), 0);
    return 7;
}

SIM_TEST(when_boot_returns_the_host_ends_as_a_process_does)
{
    int far;
    boot_host("db", accept_and_return, &far);
    const int fd = dial("db:7");

    CHECK_EQ(faden_sim_wait("main"), -EDEADLK);
    CHECK_EQ(faden_sim_wait("db"), 7);
    CHECK_EQ(next_byte(fd), '!');
    CHECK_EQ(next_byte(fd), 0);
    CHECK_EQ(faden_dial("db:7"), -ECONNREFUSED);
    boot_host("db", serve_echo, NULL);
    round_trip(dial("db:7"));
    FADEN_TIMEOUT(FADEN_SEC);
    CHECK_EQ(faden_sim_wait("db"), -ETIMEDOUT);
}

struct victim {
    int socket, file;
    int ended;
};

static int try_to_clean_up(void *arg)
{
    struct victim *victim = arg;
    FADEN_SHIELD(FADEN_FOREVER);
    CHECK_EQ(faden_sleep(FADEN_FOREVER), -ECANCELED);
    FADEN_SHIELD(FADEN_FOREVER);
    CHECK_EQ(faden_write(victim->socket, "!", 1), -ECANCELED);
    CHECK_EQ(faden_shutdown(victim->socket, SHUT_WR), -ECANCELED);
    CHECK_EQ(faden_write(victim->file, "!", 1), -ECANCELED);
    CHECK_EQ(faden_listen(":8"), -ECANCELED);
    CHECK_EQ(faden_offload(return_seven, NULL), -ECANCELED);
    victim->ended++;
    return 0;
}

static int be_a_victim(void *arg)
{
    struct victim *victim = arg;
    victim->socket = faden_accept(faden_listen(":7"), NULL, NULL);
    CHECK_EQ(faden_spawn(NULL, try_to_clean_up, victim), 0);
    try_to_clean_up(victim);

    faden_group late = {0};
    const faden_spawn_options stealable = {.worker = FADEN_STEALABLE};
    CHECK_EQ(faden_group_spawn(&late, &stealable, try_to_clean_up, victim), 0);
    CHECK_EQ(faden_group_spawn(&late, NULL, try_to_clean_up, victim), 0);
    faden_group_wait(&late);
    CHECK_EQ(faden_close(victim->socket), 0);
    return 0;
}

SIM_TEST(a_crash_passes_every_shield_and_nobody_sees_a_clean_up)
{
    struct victim victim = {.file = memfd_create("file", MFD_CLOEXEC)};
    boot_host("db", be_a_victim, &victim);
    const int fd = dial("db:7");
    CHECK_EQ(faden_sleep(FADEN_SEC), 0);

    const faden_time before = faden_now();
    CHECK_EQ(faden_sim_crash("db"), 0);
    CHECK_EQ(faden_now(), before);
    CHECK_EQ(victim.ended, 4);
    CHECK_EQ(lseek(victim.file, 0, SEEK_END), 0);
    CHECK(is_silent_for(fd, 1000 * MINUTE));
    CHECK_EQ(faden_close(victim.file), 0);
}

SIM_TEST(after_a_restart_a_write_succeeds_and_the_next_read_finds_a_reset)
{
    boot_host("db", serve_echo, NULL);
    const int fd = dial("db:7");
    round_trip(fd);

    CHECK_EQ(faden_sim_crash("db"), 0);
    boot_host("db", serve_echo, NULL);
    CHECK(is_silent_for(fd, MINUTE));
    CHECK_EQ(faden_write(fd, "x", 1), 1);
    CHECK_EQ(next_byte(fd), -ECONNRESET);
    CHECK_EQ(faden_write(fd, "x", 1), -EPIPE);
    round_trip(dial("db:7"));
}

static int dial_db(void *unused)
{
    (void)unused;
    return faden_dial("db:7");
}

SIM_TEST(a_crashed_host_answers_nothing_until_it_is_back)
{
    boot_host("db", serve_echo, NULL);
    const int old = dial("db:7");
    CHECK_EQ(faden_sim_crash("db"), 0);

    faden_fiber *dialler = start(dial_db, NULL);
    CHECK_EQ(faden_write(old, "x", 1), 1);
    CHECK(is_silent_for(old, MINUTE));
    boot_host("db", serve_echo, NULL);
    round_trip(faden_join(dialler));
    CHECK_EQ(next_byte(old), -ECONNRESET);
}

static int write_until_failure(void *fd)
{
    static const char zeros[10000];
    ssize_t result;
    while ((result = faden_write(*(int *)fd, zeros, sizeof zeros)) > 0)
        continue;
    return (int)result;
}

SIM_TEST(a_writer_that_waits_for_room_learns_that_its_peer_is_gone)
{
    for (int restarts = 0; restarts < 2; restarts++) {
        boot_host("db", listen_only, NULL);
        int fd = dial("db:7");
        faden_fiber *writer = start(write_until_failure, &fd);
        CHECK_EQ(faden_sleep(100 * MINUTE), 0);
        CHECK_EQ(faden_sim_crash("db"), 0);
        if (restarts)
            boot_host("db", listen_only, NULL);
        CHECK_EQ(faden_join(writer), restarts ? -ECONNRESET : -ETIMEDOUT);
    }
}

static void set_number(int fd, int level, int option, int value)
{
    CHECK_EQ(faden_setsockopt(fd, level, option, &value, sizeof value), 0);
}

SIM_TEST(keep_alive_finds_a_peer_that_has_crashed)
{
    boot_host("db", serve_echo, NULL);
    const int fd = dial("db:7");
    set_number(fd, SOL_SOCKET, SO_KEEPALIVE, 1);
    set_number(fd, IPPROTO_TCP, TCP_KEEPIDLE, 10);
    set_number(fd, IPPROTO_TCP, TCP_KEEPINTVL, 5);
    set_number(fd, IPPROTO_TCP, TCP_KEEPCNT, 3);
    CHECK(is_silent_for(fd, 10 * MINUTE));

    const faden_time start = faden_now();
    CHECK_EQ(faden_sim_crash("db"), 0);
    CHECK_EQ(next_byte(fd), -ETIMEDOUT);
    CHECK(faden_now() - start >= 15 * FADEN_SEC && faden_now() - start <= 25 * FADEN_SEC);
}

static int crash_own_host(void *unused)
{
    (void)unused;
    CHECK_EQ(faden_sim_crash("db"), -ECANCELED);
    return faden_sleep(FADEN_SEC);
}

SIM_TEST(a_host_can_crash_itself)
{
    CHECK_EQ(faden_sim_start("db", crash_own_host, NULL), 0);
    CHECK_EQ(faden_sim_wait("db"), -ECANCELED);
    CHECK_EQ(faden_sim_crash("db"), -EALREADY);
}

static int send_number(void *channel)
{
    return faden_chan_send(channel, &(int){7});
}

static int offload_send(void *channel)
{
    return faden_offload(send_number, channel);
}

SIM_TEST(an_offloaded_job_can_wait_for_a_fiber_and_pipes_still_work)
{
    faden_chan *channel;
    int number, ends[2];
    REQUIRE(faden_chan_new(&channel, sizeof number, 0) == 0 && faden_pipe(ends) == 0);

    faden_fiber *sender = start(offload_send, channel);
    CHECK_EQ(faden_sleep(FADEN_SEC), 0);
    CHECK(faden_chan_recv(channel, &number) == 0 && number == 7);
    CHECK_EQ(faden_join(sender), 0);
    faden_chan_free(channel);

    CHECK(is_silent_for(ends[0], FADEN_SEC));
    CHECK_EQ(faden_write(ends[1], "x", 1), 1);
    CHECK_EQ(next_byte(ends[0]), 'x');
    CHECK(faden_close(ends[0]) == 0 && faden_close(ends[1]) == 0);
}
