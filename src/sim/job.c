/* A thread would finish when the machine let it. So each job is a fiber instead, which waits for a
 * time that the seed chooses before and after its work. The work itself takes no virtual time. */
#include "sim/job.h"

#include "sim/chance.h"
#include "sim/trace.h"

#define LONGEST_WAIT (200 * FADEN_US)

/* What a thread would have had. */
#define STACK_SIZE ((size_t)8 << 20)

struct job {
    faden_fn *run;
    void *arg;
};

static int take_some_time(void)
{
    return faden_sleep(FADEN_US + faden__sim_up_to(faden__sim_here(), LONGEST_WAIT));
}

/* As a thread would, it ignores every cancel. Only a crash gets past its shield. */
static int help(void *arg)
{
    const struct job *job = arg;
    FADEN_SHIELD(FADEN_FOREVER);
    int status = faden_status();
    if (status)
        return status;
    job->run(job->arg);
    if (take_some_time() == 0)
        FADEN__SIM_TRACE(faden__sim_this_host(), "finishes a file call or an offload");
    return 0;
}

int faden__sim_run_job(faden_fn *run, void *arg)
{
    static const faden_spawn_options options = {.name = "helper", .stack_size = STACK_SIZE};

    int status = take_some_time();
    if (status)
        return status;
    struct job job = {run, arg};
    faden_fiber *helper;
    return faden_spawn_with(&helper, &options, help, &job) < 0 ? -EAGAIN : faden_join(helper);
}
