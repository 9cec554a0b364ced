/* The command line, start and exit that the examples share. */
#ifndef EXAMPLES_OPTIONS_H
#define EXAMPLES_OPTIONS_H

#include <faden.h>

/* An option of one program, given as `--name VALUE` or `--name=VALUE`. */
struct flag {
    const char *name;        /* "--root" */
    const char *placeholder; /* "DIR" */
    const char *help;
    const char **text; /* where the value goes; what is there already is the default */
    int *number;       /* the same, for a positive whole number */
    bool required;     /* for text only */
};

struct options {
    const char *summary;      /* one sentence, for --help */
    const struct flag *flags; /* ends with a zeroed one; may be NULL */
    const char *address;      /* a server's: the default, and then the one chosen */
    int peer_count;           /* a client's: how many addresses it must be given */
    char **peers;             /* those addresses */
    bool takes_urls;          /* it is given one or more URLs instead, and peer_count is set */
    faden_config config;
};

/* Read the command line into options. After --help it exits with 0, and after a mistake with 2. */
void parse_options(struct options *options, int argc, char **argv);

/* Listen, print `listening on HOST:PORT`, and run serve, which owns the listener, as the main
 * fiber. SIGINT and SIGTERM cancel it. Returns the exit status, having explained any failure. */
int run_server(const struct options *options, int (*serve)(int listener, void *arg), void *arg);

/* Run fn as the main fiber. It explains its own failures. Returns the exit status. */
int run_client(const struct options *options, faden_fn *fn, void *arg);

/* For faden_serve: the defaults, and a line on standard error when it runs out of descriptors. */
extern const faden_serve_options logging_pauses;

/* Replace control characters, so that text stays one line and gives a terminal no commands. */
void make_printable(char *text);

/* Print one line on standard error, after the program's name. */
void complain(const char *format, ...) __attribute__((format(printf, 1, 2)));

#endif
