/* drip ADDRESS COUNT: that many clients send a head at a byte a second until the server drops them.
 * Meanwhile, and for a while before, a healthy client times requests for /hello. Prints the figures
 * as NAME=VALUE. */
#include <faden.h>
#include <faden/net.h>
#include <faden/stream.h>

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define LONGEST_RUN (60 * FADEN_SEC)

enum {
    SAMPLES = 1000
};

static const char *address;
static long count;
static faden_sem all_connected;

/* The drippers share one worker, and the healthy client has the other. */
static struct {
    long refused_with_408;
    faden_time shortest_life, longest_life, first_end;
} drippers = {.shortest_life = FADEN_FOREVER, .first_end = FADEN_FOREVER};

static ssize_t read_for_a_second(int fd, char *buf, size_t size)
{
    FADEN_TIMEOUT(FADEN_SEC);
    return faden_read(fd, buf, size);
}

static int drip_until_dropped(int fd)
{
    static const char head[] =
        "GET /hello HTTP/1.1\r\nHost: localhost\r\nUser-Agent: a slow one\r\n";
    char reply[256] = "";
    ssize_t size = -ETIMEDOUT;
    for (const char *byte = head; *byte != '\0' && size == -ETIMEDOUT; byte++) {
        faden_write(fd, byte, 1); /* if it fails, the read tells why */
        size = read_for_a_second(fd, reply, sizeof reply - 1);
    }
    drippers.refused_with_408 += strstr(reply, "HTTP/1.1 408 ") == reply;
    while (size > 0)
        size = faden_read(fd, reply, sizeof reply);
    return size == -ETIMEDOUT ? -ETIMEDOUT : 0;
}

static int drip(void *unused)
{
    (void)unused;
    faden_time start = faden_now();
    int fd = faden_dial(address);
    if (fd < 0)
        return fd;
    int result = drip_until_dropped(fd);
    faden_close(fd);

    faden_time end = faden_now();
    if (end < drippers.first_end)
        drippers.first_end = end;
    if (end - start < drippers.shortest_life)
        drippers.shortest_life = end - start;
    if (end - start > drippers.longest_life)
        drippers.longest_life = end - start;
    return result;
}

/* They start over about a second, so that the drops are spread and the backlog holds. */
static int run_drippers(void *unused)
{
    FADEN_GROUP(group);
    int error = 0;
    for (long i = 0; i < count && error == 0; i++) {
        error = faden_group_spawn(&group, NULL, drip, unused);
        if (error == 0 && i % 10 == 0)
            error = faden_sleep(10 * FADEN_SEC / count);
    }
    faden_sem_post(&all_connected, 1);
    return error < 0 ? error : faden_group_wait(&group);
}

static int compare_times(const void *a, const void *b)
{
    faden_time difference = *(const faden_time *)a - *(const faden_time *)b;
    return (difference > 0) - (difference < 0);
}

static int time_requests(faden_stream *stream, const char *label)
{
    static faden_time times[SAMPLES];
    for (int i = 0; i < SAMPLES; i++) {
        char *reply;
        faden_sleep(FADEN_MS);
        faden_time start = faden_now();
        faden_stream_printf(stream, "GET /hello HTTP/1.1\r\nHost: localhost\r\n\r\n");
        ssize_t size = faden_stream_read_until(stream, &reply, "Hello, World!", 1000);
        if (size <= 0)
            return size < 0 ? (int)size : -ECONNRESET;
        times[i] = faden_now() - start;
    }
    qsort(times, SAMPLES, sizeof *times, compare_times);
    printf("%s_median_us=%lld\n%s_p99_us=%lld\n", label, (long long)(times[SAMPLES / 2] / FADEN_US),
           label, (long long)(times[SAMPLES * 99 / 100] / FADEN_US));
    return 0;
}

static int compare_loads(faden_stream *healthy)
{
    static const faden_spawn_options elsewhere = {.worker = FADEN_WORKER(1)};
    FADEN_GROUP(load);
    int error = time_requests(healthy, "alone");
    if (error == 0)
        error = faden_group_spawn(&load, &elsewhere, run_drippers, NULL);
    if (error == 0)
        error = faden_sem_wait(&all_connected);
    if (error == 0)
        error = time_requests(healthy, "beside");
    faden_time measured = faden_now();
    if (error == 0)
        error = faden_group_wait(&load);
    if (error == 0)
        printf("all_dripped_meanwhile=%d\nrefused_with_408=%ld\nshortest_life_ms=%lld\n"
               "longest_life_ms=%lld\n",
               measured < drippers.first_end, drippers.refused_with_408,
               (long long)(drippers.shortest_life / FADEN_MS),
               (long long)(drippers.longest_life / FADEN_MS));
    return error;
}

static int run(void *unused)
{
    (void)unused;
    FADEN_TIMEOUT(LONGEST_RUN);
    int fd = faden_dial(address);
    if (fd < 0)
        return fd;
    faden_stream *healthy = NULL;
    int error = faden_stream_open(&healthy, fd);
    if (error == 0)
        error = compare_loads(healthy);
    faden_stream_close(healthy);
    faden_close(fd);
    return error;
}

int main(int argc, char **argv)
{
    count = argc == 3 ? strtol(argv[2], NULL, 10) : 0;
    if (count <= 0) {
        (void)fputs("usage: drip ADDRESS COUNT\n", stderr);
        return 2;
    }
    address = argv[1];
    int error = faden_run(&(faden_config){.workers = 2}, run, NULL);
    if (error < 0)
        (void)fprintf(stderr, "drip: %s\n", faden_strerror(error));
    return error < 0;
}
