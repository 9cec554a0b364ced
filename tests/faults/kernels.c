/* Kernels whose io_uring is older than this one's. */
#include "faults/steps.h"

#include <liburing.h>
#include <stdlib.h>

/* What each release added to the flags of a ring. */
enum {
    SINCE_5_18 = 1 << 7,
    SINCE_5_19 = 1 << 8 | 1 << 9,
    SINCE_6_0 = 1 << 12,
    SINCE_6_1 = 1 << 13,
    ALL_RECENT = SINCE_5_18 | SINCE_5_19 | SINCE_6_0 | SINCE_6_1
};

static int carry_pattern(void *backend)
{
    OWNED_FD(client);
    OWNED_FD(server);
    CHECK_STR(faden_backend_name(), backend);
    TRY(connect_pair(&client, &server));
    return together(expect_pattern, &client, send_pattern, &server);
}

static int run_on(enum faden_backend wanted, const char *expected)
{
    unsetenv("FADEN_BACKEND");
    const faden_config config = {.workers = 2, .backend = wanted};
    return faden_run(&config, carry_pattern, (void *)expected);
}

/* The real kernel may be old too. */
static bool kernel_accepts(unsigned flags)
{
    struct io_uring ring;
    if (io_uring_queue_init_params(1, &ring, &(struct io_uring_params){.flags = flags}))
        return false;
    io_uring_queue_exit(&ring);
    return true;
}

static void try_each_release(void)
{
    static const struct {
        unsigned unknown, wanted;
    } releases[] = {
        {0, ALL_RECENT},
        {SINCE_6_1, SINCE_5_18 | SINCE_5_19},
        {SINCE_6_1 | SINCE_6_0, SINCE_5_18 | SINCE_5_19},
        {SINCE_6_1 | SINCE_6_0 | SINCE_5_19, SINCE_5_18},
        {ALL_RECENT, 0},
    };

    for (size_t i = 0; i < sizeof releases / sizeof *releases; i++) {
        kernel.unknown_ring_flags = releases[i].unknown;
        CHECK_EQ(run_on(FADEN_BACKEND_AUTO, "io_uring"), 0);
        const unsigned taken = ring_flags() & ALL_RECENT;
        if (kernel_accepts(releases[i].wanted))
            CHECK_EQ(taken, releases[i].wanted);
    }
}

static void expect_no_ring(struct kernel lacking, const char *reason)
{
    kernel = lacking;
    CHECK_EQ(run_on(FADEN_BACKEND_AUTO, "epoll"), 0);
    CHECK_CONTAINS(faden_backend_reason(), reason);
    CHECK_EQ(run_on(FADEN_BACKEND_IO_URING, "none"), -EOPNOTSUPP);
    CHECK_CONTAINS(faden_backend_reason(), reason);
    CHECK_EQ(tally_of(RINGS), 0);
}

static void try_each_lack(void)
{
    static const int operations[] = {IORING_OP_RECV,        IORING_OP_SEND,   IORING_OP_RECVMSG,
                                     IORING_OP_SENDMSG,     IORING_OP_ACCEPT, IORING_OP_POLL_ADD,
                                     IORING_OP_ASYNC_CANCEL};
    for (size_t i = 0; i < sizeof operations / sizeof *operations; i++)
        expect_no_ring((struct kernel){.missing_ring_operation = operations[i]}, "lacks");
    expect_no_ring((struct kernel){.missing_ring_features = IORING_FEAT_EXT_ARG}, "older");
}

static void run_apart(void (*attempts)(void))
{
    char output[4096];
    if (why_no_ring())
        SKIP(why_no_ring());
    CHECK_EQ(test_in_child(attempts, output, sizeof output), 0);
    CHECK_STR(output, "");
}

TEST(an_older_kernel_gets_the_best_ring_that_it_accepts)
{
    run_apart(try_each_release);
}

TEST(a_ring_that_lacks_a_part_gives_way_to_epoll_and_says_why)
{
    run_apart(try_each_lack);
}
