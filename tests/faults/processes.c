/* Signals and subprocesses. */
#include "faults/steps.h"

#include <faden/process.h>
#include <faden/signal.h>

#include <signal.h>
#include <string.h>
#include <unistd.h>

FAULT_TEST(no_signal_is_lost_to_a_failed_wait, .calls = "calloc, eventfd, readv")
{
    faden_signals *signals;
    TRY(faden_signals_open(&signals, (const int[]){SIGUSR1, SIGHUP}, 2));
    REQUIRE(raise(SIGHUP) == 0);
    long number = NOTE(faden_signals_wait(signals));
    CHECK_EQ(number < 0 ? faden_signals_wait(signals) : number, SIGHUP);
    faden_signals_close(signals);
    return 0;
}

static int talk_to(faden_process *cat)
{
    char reply[8];
    TRY(faden_write(cat->input, "hello", 5));
    CHECK_EQ(TRY(faden_read(cat->output, reply, sizeof reply)), 5);
    CHECK(memcmp(reply, "hello", 5) == 0);
    return 0;
}

FAULT_TEST(a_process_is_started_and_reaped_or_never_starts,
           .calls = "pipe, dup, addopen, adddup2, addchdir, posix_spawn")
{
    const faden_process_options options = {.input = FADEN_STDIO_PIPE,
                                           .output = FADEN_STDIO_PIPE,
                                           .error = FADEN_STDIO_NULL,
                                           .directory = "/"};
    faden_process cat;
    TRY(faden_process_start(&cat, (const char *[]){"cat", NULL}, &options));
    int result = talk_to(&cat);
    release_fd(&cat.input);
    CHECK_EQ(faden_process_wait(&cat), 0);
    release_fd(&cat.output);
    return result;
}

static int time_out(int input)
{
    const faden_process_options options = {
        .input = FADEN_STDIO_FD(input), .own_group = true, .grace = FADEN_SEC};
    faden_process cat;
    TRY(faden_process_start(&cat, (const char *[]){"cat", NULL}, &options));
    CHECK_EQ(faden_process_signal(&cat, 0), 0);
    FADEN_TIMEOUT(200 * FADEN_US);
    CHECK_EQ(faden_process_wait(&cat), -ETIMEDOUT);
    return 0;
}

FAULT_TEST(a_process_that_overstays_is_killed_and_reaped, .calls = "pthread_create, waitid, open")
{
    int ends[2];
    TRY(faden_pipe(ends));
    int result = time_out(ends[0]);
    release_fd(&ends[0]);
    release_fd(&ends[1]);
    return result;
}
