/* What the scenarios share. Each function notes its errors, and returns 0 or the first. */
#ifndef TESTS_FAULTS_STEPS_H
#define TESTS_FAULTS_STEPS_H

#include "faults/sweep.h"

#include <faden/file.h>
#include <faden/net.h>
#include <faden/stream.h>

/* More than a pipe, a Unix socket or a stream's buffer holds. */
enum {
    PATTERN_SIZE = 300000
};

/* Text in which a slip of any offset shows. */
extern char pattern[PATTERN_SIZE];

/* Prepare a file with the pattern, "site/pages/data", and a link to it, "site/link". */
void put_site(void);

/* These close what they name when the block ends. */
#define OWNED_FD(name) int name __attribute__((cleanup(release_fd))) = -1
#define OWNED_STREAM(name) faden_stream *name __attribute__((cleanup(release_stream))) = NULL
void release_fd(int *fd);
void release_stream(faden_stream **stream);

/* Take the descriptor at *fd from its owner. */
int take_fd(void *fd);

/* Gives back the result of a read, or -FADEN_ETRUNCATED for a count below size. */
ssize_t at_least(size_t size, ssize_t result);

/* Run both, the second on the last worker. The first failure cancels the other. */
int together(faden_fn *first, void *first_arg, faden_fn *second, void *second_arg);

/* The same, each with a pointer to its own end. Closes the ends that they leave open. */
int across(int ends[2], faden_fn *first, faden_fn *second);

/* Run a server and its client. The first to end cancels the other. */
int against(faden_fn *server, void *server_arg, faden_fn *client, void *client_arg);

/* An abstract Unix address of this process's own. TCP would use up ports, run after run. */
const char *own_address(void);

/* Connect two of faden's sockets. The caller closes those that are made, whatever the result. */
int connect_pair(int *client, int *server);

/* Write the pattern to *fd and close it. */
int send_pattern(void *fd);
/* Read *fd to its end, which must come after the pattern. */
int expect_pattern(void *fd);
/* The same, with a stream. */
int expect_pattern_in(void *stream);

#endif
