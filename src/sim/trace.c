#include "sim/trace.h"

#include "base/own-call.h"
#include "base/print.h"
#include "base/result.h"
#include "io/sigpipe.h"

#include <fcntl.h>
#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum {
    MOST_QUOTED = 32
};

void faden__sim_trace_init(struct faden__sim *sim)
{
    const char *wish = secure_getenv("FADEN_TRACE");
    sim->trace_fd = wish && strcmp(wish, "1") == 0 ? STDERR_FILENO : -1;
    sim->record_fd = -1;
}

/* A trace that cannot be written must not change the run, so a failure is passed over. */
static void write_line(int fd, const char *line, size_t size)
{
    if (fd < 0)
        return;
    struct faden__sigpipe before = faden__sigpipe_hold();
    ssize_t count = 0;
    for (size_t done = 0; done < size && (count >= 0 || count == -EINTR);) {
        count = faden__outcome(FADEN__OWN(write(fd, line + done, size - done)));
        done += count > 0 ? (size_t)count : 0;
    }
    faden__sigpipe_release(before, count == -EPIPE);
}

__attribute__((format(printf, 2, 0))) static void trace(const struct faden__sim_host *host,
                                                        const char *format, va_list arguments)
{
    FADEN__KEEP_ERRNO;
    const faden_time now = faden__sim_now(host->sim);
    char line[FADEN__LINE_SIZE];

    int start = snprintf(line, sizeof line, "%4" PRId64 ".%06" PRId64 " %-8s ", now / FADEN_SEC,
                         now % FADEN_SEC / FADEN_US, host->name);
    (void)vsnprintf(line + start, sizeof line - (size_t)start, format, arguments);
    size_t size = strlen(line);
    for (size_t i = 0; i < size; i++)
        if ((unsigned char)line[i] < ' ')
            line[i] = ' ';
    line[size++] = '\n';
    write_line(host->sim->trace_fd, line, size);
    write_line(host->sim->record_fd, line, size);
}

void faden__sim_trace_line(const struct faden__sim_host *host, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    trace(host, format, arguments);
    va_end(arguments);
}

struct faden__sim_words faden__sim_quote(const char *bytes, size_t size)
{
    char start[MOST_QUOTED + 1] = "";
    uint32_t checksum = FADEN__SIM_EMPTY_HASH;
    for (size_t i = 0; i < size; i++) {
        checksum = faden__sim_hash(checksum, (unsigned char)bytes[i]);
        if (i < MOST_QUOTED)
            start[i] = (char)(bytes[i] >= ' ' && bytes[i] <= '~' ? bytes[i] : '.');
    }
    struct faden__sim_words words;
    (void)snprintf(words.text, sizeof words.text, "%zu byte%s \"%s\" #%08" PRIx32, size,
                   size == 1 ? "" : "s", start, checksum);
    return words;
}

int faden_sim_trace(int fd)
{
    FADEN__KEEP_ERRNO;
    struct faden__sim *sim = faden__sim_here();
    if (!sim)
        return -EPERM;
    if (fd != -1 && fcntl(fd, F_GETFD) < 0)
        return -EBADF;
    sim->trace_fd = fd;
    return 0;
}

int faden_sim_note(const char *format, ...)
{
    const struct faden__sim *sim = faden__sim_here();
    if (!sim)
        return -EPERM;
    if (faden__sim_is_traced(sim)) {
        va_list arguments;
        va_start(arguments, format);
        trace(faden__sim_this_host(), format, arguments);
        va_end(arguments);
    }
    return 0;
}
