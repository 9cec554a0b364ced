/* A plain function as a job. */
#include "offload/pool.h"

#include <faden/fiber.h>

struct call {
    struct faden__job job;
    faden_fn *fn;
    void *arg;
    int result;
};

static void make_call(struct faden__job *job)
{
    struct call *call = FADEN__CONTAINER(job, struct call, job);
    call->result = call->fn(call->arg);
}

int faden__pool_call(struct faden__pool *pool, faden_fn *fn, void *arg)
{
    struct call call = {.job.run = make_call, .fn = fn, .arg = arg};
    int error = faden__pool_run(pool, &call.job);
    return error ? error : call.result;
}

int faden_offload(faden_fn *fn, void *arg)
{
    static struct faden__pool pool = {.limit = 64};
    return fn ? faden__pool_call(&pool, fn, arg) : -EINVAL;
}
