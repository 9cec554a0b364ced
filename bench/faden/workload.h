/* The main function of a program that offers several workloads: PROGRAM NAME FIBERS [WORKERS]. */
#ifndef WORKLOAD_H
#define WORKLOAD_H

#include "../bench.h"

#include <faden.h>

struct workload {
    const char *name;
    void (*run)(void); /* in the main fiber; the fibers that it leaves behind are cancelled */
};

static size_t population; /* the FIBERS argument */

static inline int run_in_main_fiber(void *workload)
{
    ((struct workload *)workload)->run();
    return 0;
}

/* workloads ends with a zeroed entry. */
static inline int run_workload(struct workload *workloads, int argc, char **argv)
{
    if (argc < 3)
        quit(EXIT_FAILURE, argv[0], "needs NAME FIBERS [WORKERS]");
    faden_config config = {.workers = argc > 3 ? (int)parse_count(argv[3]) : 0};

    population = parse_count(argv[2]);
    for (struct workload *workload = workloads; workload->name; workload++)
        if (strcmp(workload->name, argv[1]) == 0)
            return must(faden_run(&config, run_in_main_fiber, workload), "faden_run");
    quit(EXIT_FAILURE, argv[1], "no such workload");
}

#endif
