/* Uneven load for a web server with two workers: load-uneven PORT skewed|mixed
 *
 * skewed: of 64 new connections, 4 that began on one worker ask for 200 microseconds of work, over
 *         and over.
 * mixed:  2 connections ask for 20 milliseconds of work, with as long a pause between. 4 others ask
 *         for none, each millisecond, and only they are counted.
 *
 * It answers rounds as load.c does. But it sleeps while it waits, as the server needs both CPUs. */
#include "../bench.h"
#include "percentile.h"
#include "work.h"

#include <pthread.h>
#include <unistd.h>

enum {
    CONNECTIONS = 64,
    COUNTED = 4,
    SLOW = 2,
    LATENCIES_MAX = 1 << 16
};

struct client {
    pthread_t thread;
    int fd;
    size_t steps;
    useconds_t pause;
    int64_t *latencies; /* NULL if it is not counted */
    size_t count;
};

static uint16_t port;
static double steps_per_us;
static int64_t round_end;

static void calibrate(void)
{
    enum {
        STEPS = 1000000
    };
    static volatile size_t steps = STEPS;

    for (int i = 0; i < 5; i++) {
        int64_t start = now();
        steps = work(steps) != 0 ? STEPS : 0; /* it never is 0, but the compiler cannot know */
        double speed = STEPS * 1e3 / (double)(now() - start);
        steps_per_us = speed > steps_per_us ? speed : steps_per_us;
    }
}

/* Returns the number of the worker that answered. */
static int ask(int fd, size_t steps)
{
    char text[512];
    int length = snprintf(text, sizeof text, "GET /work/%zu HTTP/1.1\r\nHost: x\r\n\r\n", steps);

    must_posix((int)send(fd, text, (size_t)length, MSG_NOSIGNAL), "send");
    for (size_t size = 0;;) {
        ssize_t received = recv(fd, text + size, sizeof text - 1 - size, 0);
        if (received <= 0)
            quit(EXIT_FAILURE, "recv", "no whole reply");
        size += (size_t)received;
        text[size] = '\0';
        const char *body = strstr(text, "\r\n\r\n");
        if (!body || !strchr(body + 4, '\n'))
            continue;
        if (strncmp(text, "HTTP/1.1 200 ", strlen("HTTP/1.1 200 ")) != 0)
            quit(EXIT_FAILURE, "wrong reply", text);
        return body[4] - '0';
    }
}

static void *keep_asking(void *arg)
{
    struct client *client = arg;

    do {
        int64_t start = now();
        ask(client->fd, client->steps);
        if (client->latencies && client->count < LATENCIES_MAX)
            client->latencies[client->count++] = now() - start;
        if (client->pause)
            usleep(client->pause);
    } while (now() < round_end);
    return NULL;
}

static int dial(void)
{
    struct sockaddr_in server = loopback(port);
    int fd = must_posix(socket(AF_INET, SOCK_STREAM, 0), "socket");

    must_posix(connect(fd, (struct sockaddr *)&server, sizeof server), "connect");
    return fd;
}

/* Move connections that the more popular worker answered to the front. */
static void gather(int *fds, const int *workers)
{
    int on_first = 0;

    for (int i = 0; i < CONNECTIONS; i++)
        on_first += workers[i] == 0;
    for (int i = 0, found = 0; i < CONNECTIONS; i++) {
        if ((workers[i] == 0) == (on_first >= CONNECTIONS / 2)) {
            int fd = fds[i];
            fds[i] = fds[found];
            fds[found++] = fd;
        }
    }
}

static void run_round(int64_t length, bool is_mixed)
{
    static int64_t latencies[COUNTED * LATENCIES_MAX];
    int fds[CONNECTIONS], workers[CONNECTIONS];
    struct client clients[COUNTED + SLOW];
    size_t client_count = is_mixed ? COUNTED + SLOW : COUNTED, total = 0;

    for (int i = 0; i < CONNECTIONS; i++)
        fds[i] = dial();
    for (int i = 0; i < CONNECTIONS; i++)
        workers[i] = ask(fds[i], 0);
    if (!is_mixed)
        gather(fds, workers);

    int64_t start = now();
    round_end = start + length;
    for (size_t i = 0; i < client_count; i++) {
        struct client *client = &clients[i];
        double us = i >= COUNTED ? 20000 : is_mixed ? 0 : 200;
        *client = (struct client){.fd = fds[i], .steps = (size_t)(us * steps_per_us)};
        client->pause = i >= COUNTED ? 20000 : is_mixed ? 1000 : 0;
        client->latencies = i < COUNTED ? &latencies[i * LATENCIES_MAX] : NULL;
        if (pthread_create(&client->thread, NULL, keep_asking, client) != 0)
            quit(EXIT_FAILURE, "pthread_create", "no thread");
    }
    for (size_t i = 0; i < client_count; i++) {
        pthread_join(clients[i].thread, NULL);
        if (clients[i].latencies)
            memmove(&latencies[total], clients[i].latencies, clients[i].count * sizeof *latencies);
        total += clients[i].count;
    }
    int64_t elapsed = now() - start;
    for (int i = 0; i < CONNECTIONS; i++)
        close(fds[i]);
    printf("%zu %" PRId64 " %" PRId64 "\n", total, elapsed, percentile_99(latencies, total));
}

int main(int argc, char **argv)
{
    if (argc != 3)
        quit(EXIT_FAILURE, argv[0], "needs PORT skewed|mixed");
    port = (uint16_t)parse_count(argv[1]);
    calibrate();
    for (int64_t length = next_round(); length; length = next_round())
        run_round(length, strcmp(argv[2], "mixed") == 0);
    return 0;
}
