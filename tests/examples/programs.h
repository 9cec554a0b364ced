/* Running the examples as processes, and talking to them through real sockets.
 *
 * Use these in an IO_TEST: a program gets the back end and the number of workers that the test
 * has. Whatever does not go as described ends the test program, and its children with it. */
#ifndef TESTS_EXAMPLES_PROGRAMS_H
#define TESTS_EXAMPLES_PROGRAMS_H

#include "harness.h"

#include <faden.h>
#include <string.h>

#define ANY_PORT "127.0.0.1:0"
#define ARGS(...) ((const char *const[]){__VA_ARGS__, NULL})

/* The examples are built for the target, and cannot be started from under an emulator. */
#define NEEDS_PROGRAMS()    \
    if (test_is_emulated()) \
    SKIP("the examples cannot be started under an emulator")

struct program {
    void (*prepare)(void); /* if set, runs in the child just before the program does */
    pid_t pid;
    int output;                       /* its standard output and error */
    char address[FADEN_ADDRESS_SIZE]; /* where it listens */
    char text[2048];                  /* what else it printed, once it has ended */
};

/* Start examples/args[0]. */
void start_program(struct program *program, const char *const *args);
/* The same, and wait for its `listening on`. */
void start_server(struct program *server, const char *const *args);
/* Wait for the end. Returns the exit status, or 128 plus the signal. */
int wait_for_program(struct program *program);
int run_program(struct program *program, const char *const *args);
/* Send a signal, and wait until the server has stopped listening. */
void signal_server(const struct program *server, int signal_number);
/* Send SIGTERM, and check that it exits with 0 and without a word. */
void stop_server(struct program *server);

/* How much CPU time it has used. */
faden_time cpu_time(const struct program *program);
size_t count_lines(const char *text);

int connect_to(const struct program *server);
/* Listen on a free loopback port, and write it to address. */
int listen_anywhere(char address[FADEN_ADDRESS_SIZE]);
int accept_one(int listener);

void say(int fd, const char *text);
/* Read up to and including a newline. The text lasts until the next call. */
const char *hear_line(int fd);
/* Read as many bytes as text has, and check that they are the same. */
#define HEAR(fd, text) CHECK_STR(hear((fd), strlen(text)), (text))
const char *hear(int fd, size_t size);
/* Read until the connection ends or breaks. Returns how many bytes came. */
size_t drain(int fd);

/* Write size bytes and half-close while reading, and check that exactly those come back. */
void check_stream_is_echoed(int fd, size_t size);

#endif
