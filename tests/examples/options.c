/* How the examples start, and how they explain a failure to. */
#include "programs.h"

#include <linux/filter.h>
#include <linux/seccomp.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

static void check_fails(void (*prepare)(void), const char *const *args, int status, const char *why)
{
    struct program program = {.prepare = prepare};

    CHECK_EQ(run_program(&program, args), status);
    CHECK_CONTAINS(program.text, why);
    CHECK_EQ(count_lines(program.text), 1);
}

FIBER_TEST(each_program_has_help)
{
    static const char *const names[] = {"echo", "echo-load", "chat", "hedge", "kv", "proxy"};
    struct program program = {0};

    NEEDS_PROGRAMS();
    for (size_t i = 0; i < sizeof names / sizeof *names; i++) {
        CHECK_EQ(run_program(&program, ARGS(names[i], "--help")), 0);
        CHECK_CONTAINS(program.text, "[--workers N]");
    }
    CHECK_CONTAINS(program.text, " --to ADDRESS [--idle MS]");
    CHECK_CONTAINS(program.text, "(default: 60000)");
}

FIBER_TEST(a_mistake_on_the_command_line_gets_one_line)
{
    NEEDS_PROGRAMS();
    check_fails(NULL, ARGS("echo", "--work", "2"), 2, "--work is not an option");
    check_fails(NULL, ARGS("echo", "--workers"), 2, "needs a value");
    check_fails(NULL, ARGS("echo", "--workers", "0"), 2, "positive whole number");
    check_fails(NULL, ARGS("echo", "--workers="), 2, "positive whole number");
    check_fails(NULL, ARGS("echo", "--workers=2x"), 2, "positive whole number");
    check_fails(NULL, ARGS("echo", "--workers", "4294967297"), 2, "positive whole number");
    check_fails(NULL, ARGS("echo", "--workers", "1025"), 2, "at most 1024");
    check_fails(NULL, ARGS("echo", ANY_PORT, "extra"), 2, "extra is one address too many");
    check_fails(NULL, ARGS("hedge", ANY_PORT, ANY_PORT), 2, "an address is missing");
    check_fails(NULL, ARGS("proxy", ANY_PORT), 2, "--to is required");
}

IO_TEST(a_bad_address_or_a_port_in_use_gets_one_line)
{
    char address[FADEN_ADDRESS_SIZE];

    NEEDS_PROGRAMS();
    check_fails(NULL, ARGS("echo", "127.0.0.1:65536"), 1, "cannot listen on 127.0.0.1:65536: ");
    check_fails(NULL, ARGS("echo", "[::1"), 1, "cannot listen on [::1: ");
    check_fails(NULL, ARGS("echo", "two\nlines"), 1, "cannot listen on two?lines: ");
    check_fails(NULL, ARGS("proxy", "--to", "no-port", ANY_PORT), 1,
                faden_strerror(-FADEN_EADDR_NO_PORT));
    check_fails(NULL, ARGS("echo", "udp:" ANY_PORT), 1, "takes connections, not datagrams");
    check_fails(NULL, ARGS("kv", ""), 1, "cannot listen on ");

    const int listener = listen_anywhere(address);
    check_fails(NULL, ARGS("echo", address), 1, faden_strerror(-EADDRINUSE));
    faden_close(listener);
}

/* As a container's default profile does. */
static void forbid_the_ring(void)
{
    struct sock_filter rules[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_io_uring_setup, 0, 1),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | EPERM),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
    };
    const struct sock_fprog filter = {sizeof rules / sizeof *rules, rules};

    if (prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) < 0 ||
        prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &filter) < 0)
        _exit(126);
    unsetenv("FADEN_BACKEND");
}

static void demand_the_forbidden_ring(void)
{
    forbid_the_ring();
    setenv("FADEN_BACKEND", "io_uring", 1);
}

static void name_an_unknown_back_end(void)
{
    setenv("FADEN_BACKEND", "kqueue", 1);
}

WORKERS_TEST(with_the_ring_forbidden_echo_serves_on_epoll)
{
    struct program echo = {.prepare = forbid_the_ring}, load = {.prepare = forbid_the_ring};

    NEEDS_PROGRAMS();
    start_server(&echo, ARGS("echo", ANY_PORT));
    CHECK_EQ(run_program(&load, ARGS("echo-load", "--clients", "10", echo.address)), 0);
    CHECK_CONTAINS(load.text, "on epoll");
    stop_server(&echo);
}

WORKERS_TEST(a_forbidden_ring_that_is_demanded_fails_and_says_why)
{
    NEEDS_PROGRAMS();
    check_fails(demand_the_forbidden_ring, ARGS("echo", ANY_PORT), 1, "io_uring");
#ifdef HAVE_LIBURING
    check_fails(demand_the_forbidden_ring, ARGS("echo", ANY_PORT), 1, faden_strerror(-EPERM));
#endif
}

FIBER_TEST(an_unknown_back_end_lists_the_valid_ones)
{
    NEEDS_PROGRAMS();
    check_fails(name_an_unknown_back_end, ARGS("echo", ANY_PORT), 1, "io_uring");
    check_fails(name_an_unknown_back_end, ARGS("echo", ANY_PORT), 1, "epoll");
}
