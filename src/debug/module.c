#include "debug/module.h"

#include <pthread.h>

static pthread_mutex_t walk_lock = PTHREAD_MUTEX_INITIALIZER;

void faden__modules_lock(void)
{
    pthread_mutex_lock(&walk_lock);
}

void faden__modules_unlock(void)
{
    pthread_mutex_unlock(&walk_lock);
}

struct query {
    uintptr_t address;
    faden__module_visitor *visit;
    void *arg;
};

static int try_module(struct dl_phdr_info *module, size_t size, void *argument)
{
    const struct query *query = argument;
    (void)size;
    for (size_t i = 0; i < module->dlpi_phnum; i++) {
        const ElfW(Phdr) *segment = &module->dlpi_phdr[i];
        if (segment->p_type == PT_LOAD && (segment->p_flags & PF_X) &&
            query->address - (uintptr_t)faden__segment_start(module, segment) < segment->p_memsz) {
            query->visit(module, query->arg);
            return 1;
        }
    }
    return 0;
}

bool faden__with_module(uintptr_t address, faden__module_visitor *visit, void *arg)
{
    faden__modules_lock();
    bool found = dl_iterate_phdr(try_module, &(struct query){address, visit, arg});
    faden__modules_unlock();
    return found;
}
