/* Lines gather in one buffer while a thread writes the other. It is a thread of the journal's own,
 * and not faden_offload, because a write to a stalled disk may never return, and the program must
 * be able to exit without it. */
#include "journal.h"

#include "options.h"

#include <fcntl.h>
#include <pthread.h>
#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

enum {
    BUFFER_SIZE = 4 << 20,
    PAUSE_MS = 10 /* between writes, so that each takes many lines */
};

struct journal {
    int fd;
    const char *name;
    struct journal *errors;
    bool is_torn; /* the file ends in the middle of a line; for the thread only */

    pthread_mutex_t lock; /* guards the rest */
    pthread_cond_t has_lines;
    bool has_thread;
    char *filling;
    size_t size;
    size_t unwritten; /* lines in both buffers */
    size_t lost;      /* lines, since the last report */
    int why_lost;
    time_t next_report;
    char buffers[2][BUFFER_SIZE];
};

static void pause_briefly(void)
{
    (void)nanosleep(&(struct timespec){.tv_nsec = PAUSE_MS * FADEN_MS}, NULL);
}

static size_t count_lines(const char *text, size_t size)
{
    size_t count = 0;
    for (const char *end = text + size; (text = memchr(text, '\n', (size_t)(end - text))); text++)
        count++;
    return count;
}

/* Returns how many bytes were written. If that is not all, errno says why. */
static size_t write_lines(struct journal *journal, const char *text, size_t size)
{
    if (journal->is_torn && write(journal->fd, "\n", 1) != 1)
        return 0;
    size_t done = 0;
    for (ssize_t count; done < size && (count = write(journal->fd, text + done, size - done)) > 0;)
        done += (size_t)count;
    journal->is_torn = done > 0 && text[done - 1] != '\n';
    return done;
}

/* Unlock, and tell of any losses, at most once in ten seconds. */
static void unlock_and_report(struct journal *journal)
{
    size_t lost = journal->lost > 0 && time(NULL) >= journal->next_report ? journal->lost : 0;
    int why = journal->why_lost;
    if (lost > 0) {
        journal->lost = 0;
        journal->next_report = time(NULL) + 10;
    }
    pthread_mutex_unlock(&journal->lock);
    if (lost > 0)
        journal_printf(journal->errors, "lost %zu lines of %s: %s", lost, journal->name,
                       why ? faden_strerror(why) : "it takes them too slowly");
}

static void *write_for_ever(void *arg)
{
    struct journal *journal = arg;
    for (;; pause_briefly()) {
        pthread_mutex_lock(&journal->lock);
        while (journal->size == 0 && journal->lost == 0)
            pthread_cond_wait(&journal->has_lines, &journal->lock);
        const char *text = journal->filling;
        size_t size = journal->size;
        size_t lines = journal->unwritten;
        journal->filling = journal->buffers[text == journal->buffers[0]];
        journal->size = 0;
        pthread_mutex_unlock(&journal->lock);

        size_t done = size > 0 ? write_lines(journal, text, size) : 0;
        int error = errno;

        pthread_mutex_lock(&journal->lock);
        journal->unwritten -= lines;
        if (done < size) {
            journal->lost += count_lines(text + done, size - done);
            journal->why_lost = error;
        }
        unlock_and_report(journal);
    }
    return NULL;
}

/* With all signals blocked, a broken pipe or a limit on the file's size is just an error. */
static bool start_thread(struct journal *journal)
{
    pthread_t thread;
    sigset_t all;
    sigset_t before;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    bool started = pthread_create(&thread, NULL, write_for_ever, journal) == 0;
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    if (started)
        pthread_detach(thread);
    return started;
}

/* An earlier run may have met a full disk. */
static bool ends_within_a_line(const char *path, int fd)
{
    struct stat info;
    char last = '\n';
    if (fstat(fd, &info) < 0 || !S_ISREG(info.st_mode) || info.st_size == 0)
        return false;
    int reader = open(path, O_RDONLY | O_CLOEXEC);
    bool is_torn = pread(reader, &last, 1, info.st_size - 1) == 1 && last != '\n';
    if (reader >= 0)
        close(reader);
    return is_torn;
}

struct journal *journal_open(const char *path, struct journal *errors)
{
    const char *name = path ? path : "standard error";
    int fd = path ? open(path, O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0640) : STDERR_FILENO;
    struct journal *journal = fd < 0 ? NULL : calloc(1, sizeof *journal);
    if (!journal) {
        complain("cannot open %s: %s", name, faden_strerror(errno));
        exit(EXIT_FAILURE);
    }
    journal->fd = fd;
    journal->name = name;
    journal->errors = errors ? errors : journal;
    journal->is_torn = path && ends_within_a_line(path, fd);
    journal->filling = journal->buffers[0];
    pthread_mutex_init(&journal->lock, NULL);
    pthread_cond_init(&journal->has_lines, NULL);
    return journal;
}

/* Returns with the lock held. False if the line was lost. */
static bool append(struct journal *journal, const char *line)
{
    size_t size = strlen(line);
    pthread_mutex_lock(&journal->lock);
    if (!journal->has_thread)
        journal->has_thread = start_thread(journal);
    if (size >= BUFFER_SIZE - journal->size) {
        journal->lost++;
        journal->why_lost = 0;
        return false;
    }
    if (journal->size == 0)
        pthread_cond_signal(&journal->has_lines);
    *(char *)mempcpy(journal->filling + journal->size, line, size) = '\n';
    journal->size += size + 1;
    journal->unwritten++;
    return true;
}

void journal_add(struct journal *journal, const char *line)
{
    if (append(journal, line) || journal->errors == journal)
        pthread_mutex_unlock(&journal->lock);
    else
        unlock_and_report(journal); /* the thread may be stuck */
}

void journal_printf(struct journal *journal, const char *format, ...)
{
    char line[512];
    size_t start = (size_t)snprintf(line, sizeof line, "%.99s: ", program_invocation_short_name);
    va_list values;
    va_start(values, format);
    (void)vsnprintf(line + start, sizeof line - start, format, values);
    va_end(values);
    make_printable(line);
    append(journal, line);
    pthread_mutex_unlock(&journal->lock);
}

void journal_finish(struct journal *journal)
{
    if (!journal)
        return;
    pthread_mutex_lock(&journal->lock);
    for (int waited = 0; journal->unwritten > 0 && waited < 1000; waited += PAUSE_MS) {
        pthread_mutex_unlock(&journal->lock);
        pause_briefly();
        pthread_mutex_lock(&journal->lock);
    }
    journal->lost += journal->unwritten;
    journal->next_report = 0;
    unlock_and_report(journal);
}
