/* The frame of a program that plays one scenario, named on its command line, under some tool. */
#ifndef TESTS_DEBUG_SCENARIO_H
#define TESTS_DEBUG_SCENARIO_H

#include "frames.h"

#include <faden.h>

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define MUST(condition) ((condition) ? (void)0 : give_up(#condition))

struct scenario {
    const char *name;
    faden_fn *main;
    faden_config config;
};

static inline _Noreturn void give_up(const char *claim)
{
    (void)fprintf(stderr, "not true: %s\n", claim);
    _Exit(2);
}

static inline void start(faden_group *group, const char *name, int worker, faden_fn *fn, void *arg)
{
    faden_spawn_options options = {.name = name,
                                   .worker = FADEN_WORKER(worker % faden_worker_count())};
    MUST(faden_group_spawn(group, &options, fn, arg) == 0);
}

/* scenarios ends with a zeroed one. With no name, list them. */
static inline int play(const struct scenario *scenarios, const char *name)
{
    for (; scenarios->name; scenarios++) {
        if (!name)
            puts(scenarios->name);
        else if (strcmp(scenarios->name, name) == 0)
            return faden_run(&scenarios->config, scenarios->main, NULL) != 0;
    }
    MUST(!name);
    return 0;
}

#endif
