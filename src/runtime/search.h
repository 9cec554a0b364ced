/* Running a test under many seeds, each in a child process. */
#ifndef FADEN_RUNTIME_SEARCH_H
#define FADEN_RUNTIME_SEARCH_H

#include <faden/debug.h>

struct faden__search {
    faden_config config; /* with the seed that is being tried */
    faden_time time_limit;
    faden_fn *test;
    void *arg;
    struct faden__search_outcome *outcome;
    bool was_overdue; /* the last run was stopped at the time limit */
    char how[128];    /* the test failed; empty if it has not */
};

/* Run the test once, in a child. Returns 0, or what faden_search_seeds would. */
int faden__search_once(struct faden__search *search);

/* Like faden_search_seeds. If try_seed is not NULL it takes the place of faden__search_once, and
 * also runs the seed of $FADEN_SEED. */
int faden__search(const faden_search_options *options, faden_fn *test, void *arg,
                  int (*try_seed)(struct faden__search *search));

#endif
