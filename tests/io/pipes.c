/* Pipes, FIFOs and terminals, whoever opened them. */
#include "io/scratch.h"

#include <signal.h>
#include <sys/stat.h>
#include <termios.h>
#include <time.h>

enum {
    SIZE = 300 << 10 /* more than any of them holds */
};

struct ends {
    int in, out;
};

static struct ends own_pipe(void)
{
    int fds[2];
    REQUIRE(faden_pipe(fds) == 0);
    return (struct ends){fds[0], fds[1]};
}

static struct ends pipe_with(int flags)
{
    int fds[2];
    REQUIRE(pipe2(fds, flags) == 0);
    return (struct ends){fds[0], fds[1]};
}

static struct ends blocking_pipe(void)
{
    return pipe_with(0);
}

static struct ends non_blocking_pipe(void)
{
    return pipe_with(O_NONBLOCK);
}

static struct ends blocking_fifo(void)
{
    IN_SCRATCH;
    REQUIRE(mkfifo("fifo", 0600) == 0);
    struct ends ends = {.in = open("fifo", O_RDONLY | O_NONBLOCK)};
    ends.out = open("fifo", O_WRONLY);
    REQUIRE(ends.out >= 0 && fcntl(ends.in, F_SETFL, 0) == 0);
    return ends;
}

static struct ends keyboard(void)
{
    struct termios raw;
    int master = posix_openpt(O_RDWR | O_NOCTTY);
    REQUIRE(master >= 0 && grantpt(master) == 0 && unlockpt(master) == 0);
    int slave = open(ptsname(master), O_RDWR | O_NOCTTY);
    REQUIRE(slave >= 0 && tcgetattr(slave, &raw) == 0);
    cfmakeraw(&raw);
    REQUIRE(tcsetattr(slave, TCSANOW, &raw) == 0);
    return (struct ends){slave, master};
}

static struct ends screen(void)
{
    struct ends ends = keyboard();
    return (struct ends){ends.out, ends.in};
}

static struct ends (*const kinds[])(void) = {own_pipe,      blocking_pipe, non_blocking_pipe,
                                             blocking_fifo, keyboard,      screen};
enum {
    PIPES = 4,
    PIPES_AND_TERMINALS = 6
};

static void for_each(int count, void (*test)(struct ends ends))
{
    for (int kind = 0; kind < count; kind++) {
        unsigned failures = test_failed_checks();
        test(kinds[kind]());
        if (test_failed_checks() != failures)
            printf("# with kind %d\n", kind);
    }
}

static void close_both(struct ends ends)
{
    CHECK_EQ(faden_close(ends.in), 0);
    CHECK_EQ(faden_close(ends.out), 0);
}

static int write_pattern(void *fd)
{
    char *pattern = new_pattern(SIZE);
    const struct iovec parts[] = {{pattern, 0}, {pattern, 7}, {pattern + 7, SIZE - 7}};
    ssize_t result = faden_writev(*(const int *)fd, parts, 3);
    free(pattern);
    return (int)result;
}

static int read_a_byte(void *fd)
{
    char byte;
    return (int)faden_read(*(const int *)fd, &byte, 1);
}

static void pass_bulk(struct ends ends)
{
    faden_fiber *writer;
    char *pattern = new_pattern(SIZE);
    int in_flags = fcntl(ends.in, F_GETFL), out_flags = fcntl(ends.out, F_GETFL);

    REQUIRE(faden_spawn(&writer, write_pattern, &ends.out) == 0);
    errno = EDOM;
    expect_bytes(ends.in, pattern, SIZE);
    CHECK_EQ(errno, EDOM);
    CHECK_EQ(faden_join(writer), SIZE);
    CHECK_EQ(fcntl(ends.in, F_GETFL), in_flags);
    CHECK_EQ(fcntl(ends.out, F_GETFL), out_flags);
    free(pattern);
    close_both(ends);
}

IO_TEST(one_worker_can_both_fill_and_drain_any_pipe_or_terminal)
{
    for_each(PIPES_AND_TERMINALS, pass_bulk);
}

static void time_out(struct ends ends)
{
    {
        FADEN_TIMEOUT(5 * FADEN_MS);
        CHECK_EQ(read_a_byte(&ends.in), -ETIMEDOUT);
    }
    CHECK_EQ(faden_read(ends.in, NULL, 0), 0);
    CHECK_EQ(faden_write(ends.out, "x", 1), 1);
    expect_bytes(ends.in, "x", 1);
    {
        FADEN_TIMEOUT(30 * FADEN_MS);
        CHECK_EQ(write_pattern(&ends.out), -ETIMEDOUT);
    }
    close_both(ends);
}

IO_TEST(a_deadline_ends_a_read_or_a_write_that_waits)
{
    for_each(PIPES_AND_TERMINALS, time_out);
}

static void close_under_reader(struct ends ends)
{
    faden_fiber *reader;
    faden_spawn_options far = {.worker = FADEN_WORKER(test_workers() - 1)};
    REQUIRE(faden_spawn_with(&reader, &far, read_a_byte, &ends.in) == 0);
    faden_sleep(2 * FADEN_MS);
    close_both(ends);
    CHECK_EQ(faden_join(reader), -EBADF);
}

IO_TEST(closing_wakes_a_reader)
{
    for_each(PIPES_AND_TERMINALS, close_under_reader);
}

static void hang_up_on_reader(struct ends ends)
{
    faden_fiber *reader;
    CHECK_EQ(faden_write(ends.out, "rest", 4), 4);
    int last_writer = dup(ends.out);
    faden_close(ends.out);
    expect_bytes(ends.in, "rest", 4);

    REQUIRE(faden_spawn(&reader, read_a_byte, &ends.in) == 0);
    faden_sleep(FADEN_MS);
    close(last_writer);
    CHECK_EQ(faden_join(reader), 0);
    CHECK_EQ(read_a_byte(&ends.in), 0);
    faden_close(ends.in);
}

IO_TEST(after_a_hang_up_a_reader_gets_the_rest_and_then_the_end)
{
    for_each(PIPES, hang_up_on_reader);
}

static void hang_up_on_writer(struct ends ends)
{
    faden_fiber *writer;
    REQUIRE(faden_spawn(&writer, write_pattern, &ends.out) == 0);
    CHECK_EQ(read_a_byte(&ends.in), 1);
    faden_close(ends.in);
    CHECK_EQ(faden_join(writer), -EPIPE);
    CHECK_EQ(faden_write(ends.out, "x", 1), -EPIPE);
    faden_close(ends.out);
}

IO_TEST(after_a_hang_up_a_writer_gets_an_error_and_no_signal)
{
    sigset_t mask;
    REQUIRE(signal(SIGPIPE, SIG_DFL) != SIG_ERR);
    for_each(PIPES, hang_up_on_writer);
    pthread_sigmask(SIG_BLOCK, NULL, &mask);
    CHECK(!sigismember(&mask, SIGPIPE));
}

static void use_wrong_ends(struct ends ends)
{
    CHECK_EQ(read_a_byte(&ends.out), -EBADF);
    CHECK_EQ(faden_write(ends.in, "x", 1), -EBADF);
    close_both(ends);
}

FIBER_TEST(the_wrong_end_of_a_pipe_is_refused)
{
    for_each(PIPES, use_wrong_ends);
}

IO_TEST(a_pipe_that_has_hung_up_does_not_make_an_idle_worker_spin)
{
    struct ends ends = own_pipe();
    {
        FADEN_TIMEOUT(FADEN_MS);
        CHECK_EQ(read_a_byte(&ends.in), -ETIMEDOUT);
    }
    faden_close(ends.out);
    clock_t before = clock();
    faden_sleep(100 * FADEN_MS);
    CHECK(clock() - before < CLOCKS_PER_SEC / 20);
    faden_close(ends.in);
}

static void expect_on_standard_input(int fd, const char *text)
{
    int saved = dup(STDIN_FILENO), flags = fcntl(fd, F_GETFL);
    REQUIRE(dup2(fd, STDIN_FILENO) == STDIN_FILENO);
    expect_bytes(STDIN_FILENO, text, strlen(text));
    CHECK_EQ(fcntl(fd, F_GETFL), flags);
    dup2(saved, STDIN_FILENO);
    close(saved);
}

/* It runs only if the read has left the worker free, and sees the flags as another process would.
 */
static int type_a_line(void *arg)
{
    const struct ends *ends = arg;
    faden_sleep(2 * FADEN_MS);
    CHECK_EQ(fcntl(ends->in, F_GETFL) & O_NONBLOCK, fcntl(ends->out, F_GETFL) & O_NONBLOCK);
    return (int)write(ends->out, "line\n", 5);
}

static void read_as_standard_input(struct ends ends)
{
    faden_fiber *typist;
    REQUIRE(faden_spawn(&typist, type_a_line, &ends) == 0);
    expect_on_standard_input(ends.in, "line\n");
    CHECK_EQ(faden_join(typist), 5);
    close_both(ends);
}

IO_TEST(standard_input_may_be_a_terminal_a_pipe_a_fifo_or_a_file)
{
    for_each(PIPES_AND_TERMINALS, read_as_standard_input);

    IN_SCRATCH;
    put_file("file", "line\nmore", 9);
    int fd = open("file", O_RDONLY);
    evict(fd, 0, 0);
    expect_on_standard_input(fd, "line\n");
    CHECK_EQ(lseek(fd, 0, SEEK_CUR), 5);
    close(fd);
}

IO_TEST(a_write_of_nothing_does_not_wait_for_room_and_still_checks_the_descriptor)
{
    static const char page[4096];
    int ends[2];
    REQUIRE(faden_pipe(ends) == 0);
    while (write(ends[1], page, sizeof page) > 0)
        continue;
    CHECK_EQ(faden_write(ends[1], "", 0), 0);
    CHECK_EQ(faden_write(ends[0], "", 0), -EBADF);
    faden_close(ends[0]);
    faden_close(ends[1]);
}
