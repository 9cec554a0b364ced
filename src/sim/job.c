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
    bool is_cleanup;
};

static int linger(void)
{
    int status = faden_sleep(FADEN_US + faden__sim_up_to(faden__sim_here(), LONGEST_WAIT));
    return status ? status : faden_status();
}

static int help(void *arg)
{
    const struct job *job = arg;
    int status = linger();
    if (status && !job->is_cleanup)
        return status;

    FADEN_SHIELD(FADEN_FOREVER);
    job->run(job->arg);
    linger();
    FADEN__SIM_TRACE(faden__sim_this_host(), "finishes a file call or an offload");
    return 0;
}

int faden__sim_run_job(faden_fn *run, void *arg, bool is_cleanup)
{
    static const faden_spawn_options options = {.name = "helper", .stack_size = STACK_SIZE};

    struct job job = {run, arg, is_cleanup};
    faden_fiber *helper;
    if (faden_spawn_with(&helper, &options, help, &job) < 0)
        return -EAGAIN;
    if (faden_join(helper) == 0)
        return 0;
    int status = faden_status();
    return status ? status : -ECANCELED;
}
