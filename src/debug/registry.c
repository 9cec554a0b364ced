#include "debug/registry.h"

static pthread_mutex_t registry_lock = PTHREAD_MUTEX_INITIALIZER;

/* The gdb script starts from this name. */
__attribute__((used)) static struct faden__list faden__runtimes;

void faden__register(struct faden__registration *entry, struct faden__runtime *runtime)
{
    entry->runtime = runtime;
    pthread_mutex_lock(&registry_lock);
    faden__list_append(&faden__runtimes, &entry->link);
    pthread_mutex_unlock(&registry_lock);
}

void faden__unregister(struct faden__registration *entry)
{
    if (!entry->runtime)
        return;
    pthread_mutex_lock(&registry_lock);
    faden__list_remove(&faden__runtimes, &entry->link);
    pthread_mutex_unlock(&registry_lock);
    entry->runtime = NULL;
}

int faden__each_runtime(int (*visit)(struct faden__runtime *runtime, void *arg), void *arg)
{
    int error = 0;
    pthread_mutex_lock(&registry_lock);
    for (struct faden__link *link = faden__runtimes.first; link && !error; link = link->next)
        error = visit(FADEN__CONTAINER(link, struct faden__registration, link)->runtime, arg);
    pthread_mutex_unlock(&registry_lock);
    return error;
}

void faden__registry_after_fork(void)
{
    pthread_mutex_init(&registry_lock, NULL);
    faden__runtimes = (struct faden__list){0};
}
