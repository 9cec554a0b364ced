#include "posix/holders.h"

#include "base/result.h"

#include <sys/mman.h>

enum {
    HOLDS_PER_PAGE = 127,
    LONGEST_LOOK = 1 << 16 /* a chain that changes under a reader might lead in a circle */
};

struct faden__hold_page {
    struct faden__hold_page *next;
    struct faden__hold holds[HOLDS_PER_PAGE];
};

__thread struct faden__holders *faden__own_holders;

/* A table and its worker last for as long as the table is in the registry. */
static struct faden__lock registry_lock;
static struct faden__list registry;

static void forget_parent(void)
{
    registry_lock = (struct faden__lock){0};
    registry = (struct faden__list){0};
}

__attribute__((constructor)) static void watch_for_forks(void)
{
    pthread_atfork(NULL, NULL, forget_parent);
}

void faden__holders_begin(struct faden__holders *holders, const struct faden__worker *worker)
{
    *holders = (struct faden__holders){.worker = worker};
    faden__own_holders = holders;
    faden__lock(&registry_lock);
    faden__list_append(&registry, &holders->in_registry);
    faden__unlock(&registry_lock);
}

void faden__holders_end(struct faden__holders *holders)
{
    faden__lock(&registry_lock);
    faden__list_remove(&registry, &holders->in_registry);
    faden__unlock(&registry_lock);
    faden__own_holders = NULL;
    while (holders->pages) {
        struct faden__hold_page *page = holders->pages;
        holders->pages = page->next;
        munmap(page, sizeof *page);
    }
}

bool faden__holders_grow(struct faden__holders *holders)
{
    FADEN__KEEP_ERRNO;
    struct faden__hold_page *page =
        mmap(NULL, sizeof *page, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (page == MAP_FAILED)
        return false;
    page->next = holders->pages;
    holders->pages = page;
    for (size_t i = 0; i < HOLDS_PER_PAGE; i++) {
        FADEN__SET(page->holds[i].next, holders->spares);
        holders->spares = &page->holds[i];
    }
    return true;
}

FADEN__UNSANITIZED static const struct faden_fiber *running_on(const struct faden__worker *worker)
{
    return *(struct faden_fiber *const volatile *)&worker->current;
}

/* The hold must be the same before and after the look at who is running. Otherwise its fiber may
 * have unlocked first, and parked only then. */
static bool is_parked_holder(const struct faden__holders *holders, const struct faden__hold *hold,
                             const pthread_mutex_t *mutex)
{
    unsigned releases = atomic_load(&hold->releases);
    if (atomic_load(&hold->mutex) != mutex)
        return false;
    const struct faden_fiber *holder = atomic_load(&hold->fiber);
    bool is_parked = running_on(holders->worker) != holder;
    atomic_thread_fence(memory_order_acquire);
    return is_parked && atomic_load(&hold->releases) == releases;
}

static bool has_parked_holder(struct faden__holders *holders, const pthread_mutex_t *mutex)
{
    const struct faden__hold *hold = atomic_load(&faden__chain_of(holders, mutex)->first);
    for (size_t seen = 0; hold && seen < LONGEST_LOOK; seen++, hold = atomic_load(&hold->next))
        if (is_parked_holder(holders, hold, mutex))
            return true;
    return false;
}

bool faden__holder_is_parked(const pthread_mutex_t *mutex)
{
    bool found = false;
    faden__lock(&registry_lock);
    for (struct faden__link *link = registry.first; link && !found; link = link->next)
        found =
            has_parked_holder(FADEN__CONTAINER(link, struct faden__holders, in_registry), mutex);
    faden__unlock(&registry_lock);
    return found;
}
