/* The debugging tools must do no harm to the program that they look at. */
#include "debug/module.h"
#include "harness.h"

#include <faden.h>

#include <fcntl.h>
#include <poll.h>
#include <pthread.h>
#include <signal.h>
#include <string.h>
#include <unistd.h>

static char text[1 << 23]; /* unoptimised, each fiber has a long backtrace */

static int nap(void *unused)
{
    (void)unused;
    return faden_sleep(3600 * FADEN_SEC);
}

/* So many that their dump fills a pipe several times. */
static void gather_a_crowd(void)
{
    for (int i = 0; i < 1000; i++)
        REQUIRE(faden_spawn(NULL, nap, NULL) == 0);
    faden_yield();
}

static int count_in_text(const char *part)
{
    int count = 0;
    for (const char *at = text; (at = strstr(at, part)); at++)
        count++;
    return count;
}

static void read_dumps(int fd, int count)
{
    size_t length = 0;
    for (text[0] = '\0'; count_in_text("end of dump") < count; text[length] = '\0') {
        ssize_t got = read(fd, text + length, sizeof text - 1 - length);
        REQUIRE(got > 0);
        length += (size_t)got;
    }
}

struct onlooker {
    pthread_t thread;
    int ends[2];
};

static void *dump_into(void *fd)
{
    CHECK_EQ(faden_dump(*(int *)fd), 0);
    return NULL;
}

static int end_in_mid_dump(void *argument)
{
    struct onlooker *onlooker = argument;
    gather_a_crowd();
    REQUIRE(pthread_create(&onlooker->thread, NULL, dump_into, &onlooker->ends[1]) == 0);
    return faden_poll(onlooker->ends[0], POLLIN);
}

TEST(a_run_can_end_while_the_dump_of_a_plain_thread_waits_for_its_reader)
{
    struct onlooker onlooker;
    REQUIRE(pipe(onlooker.ends) == 0 && fcntl(onlooker.ends[0], F_SETPIPE_SZ, 4096) > 0);
    CHECK_EQ(faden_run(NULL, end_in_mid_dump, &onlooker), POLLIN);
    read_dumps(onlooker.ends[0], 1);
    CHECK_EQ(count_in_text(" on worker 0: "), 1001);
    pthread_join(onlooker.thread, NULL);
    close(onlooker.ends[0]);
    close(onlooker.ends[1]);
}

/* Standard error, turned into a pipe. */
struct log {
    int saved, reader;
};

static struct log divert_errors(void)
{
    int ends[2];
    REQUIRE(pipe(ends) == 0);
    struct log log = {dup(STDERR_FILENO), ends[0]};
    dup2(ends[1], STDERR_FILENO);
    close(ends[1]);
    return log;
}

static void restore_errors(struct log log)
{
    dup2(log.saved, STDERR_FILENO);
    close(log.saved);
    close(log.reader);
}

static int flood_the_log(void *log)
{
    gather_a_crowd();
    (void)raise(SIGUSR1);
    return faden_poll(((struct log *)log)->reader, POLLIN);
}

TEST(a_run_can_end_although_nobody_reads_its_reports)
{
    struct log log = divert_errors();
    int result = faden_run(&(faden_config){.dump_signal = SIGUSR1}, flood_the_log, &log);
    restore_errors(log);
    CHECK_EQ(result, POLLIN);
}

static faden_sem gathered, dismissed;

static int stand_by(void *unused)
{
    (void)unused;
    gather_a_crowd();
    faden_sem_post(&gathered, 1);
    return faden_sem_wait(&dismissed);
}

static void *run_a_crowd(void *unused)
{
    CHECK_EQ(faden_run(&(faden_config){.dump_signal = SIGUSR1}, stand_by, unused), 0);
    return NULL;
}

TEST(the_dumps_of_two_runtimes_do_not_mix)
{
    pthread_t threads[2];
    for (int i = 0; i < 2; i++) {
        REQUIRE(pthread_create(&threads[i], NULL, run_a_crowd, NULL) == 0);
        faden_sem_wait(&gathered);
    }
    struct log log = divert_errors();
    (void)raise(SIGUSR1);
    usleep(100000); /* for both to fill the pipe, if they are going to */
    read_dumps(log.reader, 2);
    restore_errors(log);
    faden_sem_post(&dismissed, 2);
    for (int i = 0; i < 2; i++)
        pthread_join(threads[i], NULL);

    CHECK_EQ(count_in_text("end of dump\nfaden: dump of 1001 fibers"), 1);
}

static void linger(const struct dl_phdr_info *module, void *inside)
{
    (void)module;
    faden_sem_post(inside, 1);
    usleep(100000);
}

static faden_sem child_ended;

/* It outlasts the fork, or ThreadSanitizer would find a thread in the child that nobody joined. */
static void *look_up_slowly(void *inside)
{
    CHECK(faden__with_module((uintptr_t)nap, linger, inside));
    faden_sem_wait(&child_ended);
    return NULL;
}

static void pass_by(const struct dl_phdr_info *module, void *unused)
{
    (void)module;
    (void)unused;
}

static void use_the_loader(void)
{
    alarm(20);
    REQUIRE(faden__with_module((uintptr_t)nap, pass_by, NULL));
    _exit(0);
}

TEST(a_fork_during_a_report_does_not_leave_the_loader_locked_in_the_child)
{
    faden_sem inside = {0};
    pthread_t thread;
    REQUIRE(pthread_create(&thread, NULL, look_up_slowly, &inside) == 0);
    faden_sem_wait(&inside);
    CHECK_EQ(test_in_child(use_the_loader, text, sizeof text), 0);
    faden_sem_post(&child_ended, 1);
    pthread_join(thread, NULL);
}
