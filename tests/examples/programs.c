#include "programs.h"
#include "base/libc.h"

#include <fcntl.h>
#include <limits.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

enum {
    MAX_ARGS = 16,
    CHUNK = 65536,
    PATTERN_PERIOD = 65521 /* a prime, so that no lost or repeated buffer goes unnoticed */
};

void start_program(struct program *program, const char *const *args)
{
    const char *build = getenv("BUILD");
    char path[PATH_MAX], workers[32];
    const char *argv[MAX_ARGS] = {path, workers};
    const char *backend = faden_backend_name();
    int ends[2];

    (void)snprintf(path, sizeof path, "%s/examples/%s", build ? build : ".", args[0]);
    (void)snprintf(workers, sizeof workers, "--workers=%d", faden_worker_count());
    for (size_t i = 1; args[i]; i++)
        argv[i + 1] = args[i];

    REQUIRE(access(path, X_OK) == 0 && pipe2(ends, O_CLOEXEC) == 0);
    program->pid = fork();
    if (program->pid == 0) {
        prctl(PR_SET_PDEATHSIG, SIGKILL);
        dup2(ends[1], STDOUT_FILENO);
        dup2(ends[1], STDERR_FILENO);
        setenv("FADEN_BACKEND", backend, 1);
        if (program->prepare)
            program->prepare();
        execv(path, (char *const *)argv);
        _exit(127);
    }
    REQUIRE(program->pid > 0);
    close(ends[1]);
    program->output = ends[0];
}

void start_server(struct program *server, const char *const *args)
{
    start_program(server, args);

    const char *line = hear_line(server->output);
    CHECK_CONTAINS(line, "listening on ");
    REQUIRE(sscanf(line, "listening on %127s", server->address) == 1);
}

int wait_for_program(struct program *program)
{
    size_t used = 0;
    ssize_t size;
    int status;

    while ((size = faden_read(program->output, program->text + used,
                              sizeof program->text - 1 - used)) > 0)
        used += (size_t)size;
    program->text[used] = '\0';
    drain(program->output);
    faden_close(program->output);
    REQUIRE(TEMP_FAILURE_RETRY(waitpid(program->pid, &status, 0)) == program->pid);
    return WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
}

int run_program(struct program *program, const char *const *args)
{
    start_program(program, args);
    return wait_for_program(program);
}

/* The port is tried by binding, since the server would notice a connection. */
static bool is_listening(const struct program *server)
{
    siginfo_t ended = {0};

    REQUIRE(waitid(P_PID, (id_t)server->pid, &ended, WEXITED | WNOHANG | WNOWAIT) == 0);
    if (ended.si_pid)
        return false;

    const int listener = faden_listen(server->address);
    if (listener >= 0)
        faden_close(listener);
    return listener < 0;
}

/* ThreadSanitizer holds a signal back until the interrupted fiber next calls the C library, which
 * a parked one may never do. So there the signal is repeated. */
void signal_server(const struct program *server, int signal_number)
{
    faden_time next = 0;

    do {
        if (faden_now() >= next) {
            REQUIRE(kill(server->pid, signal_number) == 0);
            next = test_is_sanitized() ? faden_now() + FADEN_SEC : FADEN_FOREVER;
        }
        faden_sleep(2 * FADEN_MS);
    } while (is_listening(server));
}

void stop_server(struct program *server)
{
    signal_server(server, SIGTERM);
    CHECK_EQ(wait_for_program(server), 0);
    CHECK_STR(server->text, "");
}

faden_time cpu_time(const struct program *program)
{
    clockid_t clock;
    struct timespec used;

    REQUIRE(clock_getcpuclockid(program->pid, &clock) == 0 && clock_gettime(clock, &used) == 0);
    return used.tv_sec * FADEN_SEC + used.tv_nsec;
}

size_t count_lines(const char *text)
{
    size_t count = 0;

    for (; *text; text++)
        count += *text == '\n';
    return count;
}

int connect_to(const struct program *server)
{
    const int fd = faden_dial(server->address);

    REQUIRE(fd >= 0);
    return fd;
}

int listen_anywhere(char address[FADEN_ADDRESS_SIZE])
{
    const int listener = faden_listen(ANY_PORT);

    REQUIRE(listener >= 0 && faden_local_address(listener, address, FADEN_ADDRESS_SIZE) == 0);
    return listener;
}

int accept_one(int listener)
{
    const int fd = faden_accept(listener, NULL, NULL);

    REQUIRE(fd >= 0);
    return fd;
}

void say(int fd, const char *text)
{
    CHECK_EQ(faden_write(fd, text, strlen(text)), strlen(text));
}

const char *hear_line(int fd)
{
    static char line[8192];
    size_t used = 0;

    while (used < sizeof line - 1 && faden_read(fd, line + used, 1) == 1)
        if (line[used++] == '\n')
            break;
    line[used] = '\0';
    return line;
}

const char *hear(int fd, size_t size)
{
    static char text[CHUNK + 1];

    REQUIRE(size < sizeof text);
    const ssize_t got = faden_recv(fd, text, size, MSG_WAITALL);
    text[got > 0 ? got : 0] = '\0';
    return text;
}

size_t drain(int fd)
{
    char buffer[CHUNK];
    size_t total = 0;

    for (ssize_t size; (size = faden_read(fd, buffer, sizeof buffer)) > 0;)
        total += (size_t)size;
    return total;
}

static const unsigned char *pattern_at(size_t offset)
{
    static unsigned char pattern[PATTERN_PERIOD + CHUNK];
    static bool ready;

    for (size_t i = 0; !ready && i < sizeof pattern; i++)
        pattern[i] = (unsigned char)((uint32_t)(i % PATTERN_PERIOD) * 2654435761U >> 24);
    ready = true;
    return pattern + offset % PATTERN_PERIOD;
}

struct upload {
    int fd;
    size_t size;
};

static int upload_pattern(void *arg)
{
    const struct upload *upload = arg;

    for (size_t sent = 0; sent < upload->size; sent += CHUNK) {
        const size_t left = upload->size - sent;

        if (faden_write(upload->fd, pattern_at(sent), left < CHUNK ? left : CHUNK) < 0)
            return -EIO;
    }
    return faden_shutdown(upload->fd, SHUT_WR);
}

void check_stream_is_echoed(int fd, size_t size)
{
    struct upload upload = {fd, size};
    faden_fiber *writer;
    char buffer[CHUNK];
    size_t total = 0, wrong = 0;
    ssize_t got;

    REQUIRE(faden_spawn(&writer, upload_pattern, &upload) == 0);
    for (; (got = faden_read(fd, buffer, sizeof buffer)) > 0; total += (size_t)got)
        wrong += memcmp(buffer, pattern_at(total), (size_t)got) != 0;
    CHECK_EQ(got, 0);
    CHECK_EQ(total, size);
    CHECK_EQ(wrong, 0);
    CHECK_EQ(faden_join(writer), 0);
}
