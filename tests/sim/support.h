/* Hosts for the tests of the simulator. */
#ifndef TESTS_SIM_SUPPORT_H
#define TESTS_SIM_SUPPORT_H

#include "net/support.h"

#define MINUTE (60 * FADEN_SEC)

static inline int run_simulation(uint64_t seed, faden_fn *fn, void *arg)
{
    return faden_run(&(faden_config){.backend = FADEN_BACKEND_SIMULATED, .seed = seed}, fn, arg);
}

/* Start a host, and let it run until it waits. */
static inline void boot_host(const char *host, faden_fn *boot, void *arg)
{
    REQUIRE(faden_sim_start(host, boot, arg) == 0);
    REQUIRE(faden_sleep(FADEN_US) == 0);
}

static inline int echo_connection(int fd, void *unused)
{
    (void)unused;
    char bytes[4096];
    ssize_t size;
    while ((size = faden_read(fd, bytes, sizeof bytes)) > 0 &&
           faden_write(fd, bytes, (size_t)size) > 0)
        continue;
    return 0;
}

/* A host that echoes on port 7. */
static inline int serve_echo(void *unused)
{
    return faden_serve(faden_listen(":7"), NULL, echo_connection, unused);
}

/* A host that takes connections on port 7, and never reads. */
static inline int listen_only(void *unused)
{
    (void)unused;
    CHECK(faden_listen(":7") >= 0);
    return faden_sleep(FADEN_FOREVER);
}

static inline int dial(const char *address)
{
    const int fd = faden_dial(address);
    REQUIRE(fd >= 0);
    return fd;
}

/* The next byte, 0 at the end, or an error. */
static inline int next_byte(int fd)
{
    unsigned char byte;
    const ssize_t result = faden_read(fd, &byte, 1);
    return result == 1 ? byte : (int)result;
}

static inline bool is_silent_for(int fd, faden_time duration)
{
    FADEN_TIMEOUT(duration);
    return faden_poll(fd, POLLIN) == -ETIMEDOUT && faden_status() == -ETIMEDOUT;
}

/* Send a byte and hear it back. Returns how long that took. */
static inline faden_time round_trip(int fd)
{
    const faden_time start = faden_now();
    CHECK_EQ(faden_write(fd, "x", 1), 1);
    CHECK_EQ(next_byte(fd), 'x');
    return faden_now() - start;
}

static inline void set_link(const char *from, const char *to, faden_sim_link_options options)
{
    CHECK_EQ(faden_sim_link(from, to, &options), 0);
}

static inline void cut_link(const char *from, const char *to)
{
    set_link(from, to, (faden_sim_link_options){.cut = true});
}

static inline void mend_links(void)
{
    CHECK_EQ(faden_sim_link(NULL, NULL, NULL), 0);
}

#endif
