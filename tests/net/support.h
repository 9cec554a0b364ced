/* What the tests of networking, streams and TLS share. */
#ifndef TESTS_NET_SUPPORT_H
#define TESTS_NET_SUPPORT_H

#include "harness.h"

#include <faden.h>

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct listener {
    int fd;
    char address[FADEN_ADDRESS_SIZE];
};

static inline struct listener listen_on(const char *address)
{
    struct listener listener = {.fd = faden_listen(address)};
    REQUIRE(listener.fd >= 0);
    REQUIRE(faden_local_address(listener.fd, listener.address, sizeof listener.address) == 0);
    return listener;
}

/* The listener's port after another host. The text lasts until the next call. */
static inline const char *with_host(const char *host, const struct listener *listener)
{
    static char address[2 * FADEN_ADDRESS_SIZE];
    snprintf(address, sizeof address, "%s%s", host, strrchr(listener->address, ':'));
    return address;
}

static inline bool has_ipv6(void)
{
    int fd = faden_listen("[::1]:0");
    return fd >= 0 && faden_close(fd) == 0;
}

/* Two ends of a TCP connection on loopback. */
static inline void connect_pair(int fds[2])
{
    struct listener listener = listen_on("127.0.0.1:0");
    fds[0] = faden_dial(listener.address);
    fds[1] = faden_accept(listener.fd, NULL, NULL);
    REQUIRE(fds[0] >= 0 && fds[1] >= 0);
    faden_close(listener.fd);
}

static inline void shrink_send_buffer(int fd)
{
    int size = 4096;
    REQUIRE(faden_setsockopt(fd, SOL_SOCKET, SO_SNDBUF, &size, sizeof size) == 0);
}

static inline void close_with_reset(int fd)
{
    struct linger at_once = {.l_onoff = 1};
    REQUIRE(faden_setsockopt(fd, SOL_SOCKET, SO_LINGER, &at_once, sizeof at_once) == 0);
    faden_close(fd);
}

static inline faden_fiber *start(faden_fn *fn, void *arg)
{
    faden_fiber *fiber;
    REQUIRE(faden_spawn(&fiber, fn, arg) == 0);
    return fiber;
}

static inline int stop(faden_fiber *fiber)
{
    faden_cancel(fiber);
    return faden_join(fiber);
}

/* A fiber that lets a scope end its owner's wait, and resets it before the owner runs again. */
static inline int reset_too_late(void *scope)
{
    int result = faden_sleep(600 * FADEN_MS);
    faden_scope_reset(scope, 0);
    faden_scope_reset(scope, 2 * FADEN_SEC);
    return result;
}

/* Bytes in which a slip of any length shows. Free them. */
static inline char *new_pattern(size_t size)
{
    char *bytes = malloc(size);
    REQUIRE(bytes != NULL);
    for (size_t i = 0; i < size; i++)
        bytes[i] = (char)((uint32_t)i * 2654435761U >> 24);
    return bytes;
}

static inline void say(faden_stream *stream, const char *text)
{
    CHECK_EQ(faden_stream_write(stream, text, strlen(text)), strlen(text));
    CHECK_EQ(faden_stream_flush(stream), 0);
}

static inline void hear_bytes(faden_stream *stream, const char *expected, size_t size)
{
    char *bytes = calloc(1, size + 1);
    REQUIRE(bytes != NULL);
    CHECK_EQ(faden_stream_read_exact(stream, bytes, size), size);
    CHECK(memcmp(bytes, expected, size) == 0);
    free(bytes);
}

static inline void hear(faden_stream *stream, const char *expected)
{
    hear_bytes(stream, expected, strlen(expected));
}

/* What the next read reports: how many bytes are there, 0 at the end, or an error. */
static inline ssize_t next_input(faden_stream *stream)
{
    char *data;
    return faden_stream_peek(stream, &data, 1);
}

static inline int await_input(void *stream)
{
    return (int)next_input(stream);
}

/* A fiber that sends back what it reads, and closes the stream. */
static inline int echo_stream(void *stream)
{
    char buf[3000];
    ssize_t count;
    while ((count = faden_stream_read(stream, buf, sizeof buf)) > 0 &&
           (count = faden_stream_write(stream, buf, (size_t)count)) > 0)
        continue;
    int result = faden_stream_close(stream);
    return count < 0 ? (int)count : result;
}

enum {
    FLOOD_SIZE = 1 << 20
};

/* A fiber that writes the pattern in pieces of many sizes, with pauses, and ends its output. */
static inline int flood(void *stream)
{
    char *bytes = new_pattern(FLOOD_SIZE);
    for (size_t done = 0, size = 1; done < FLOOD_SIZE; done += size) {
        size = size * 7 % 40009;
        size = size < FLOOD_SIZE - done ? size : FLOOD_SIZE - done;
        CHECK_EQ(faden_stream_write(stream, bytes + done, size), size);
        faden_yield();
    }
    free(bytes);
    return faden_stream_shutdown(stream);
}

/* Write to near in one fiber and read from it in another, while far echoes. Closes both. */
static inline void check_full_duplex(faden_stream *near, faden_stream *far)
{
    faden_fiber *echo = start(echo_stream, far);
    faden_fiber *writer = start(flood, near);
    char *expected = new_pattern(FLOOD_SIZE);
    hear_bytes(near, expected, FLOOD_SIZE);
    CHECK_EQ(next_input(near), 0);
    CHECK_EQ(faden_join(writer), 0);
    CHECK_EQ(faden_join(echo), 0);
    CHECK_EQ(faden_stream_close(near), 0);
    free(expected);
}

#endif
