/* Signal handlers come here too, so nothing locks. The atomics are relaxed, so that they order
 * nothing and hide no race from ThreadSanitizer. */
#include "faults/inject.h"

#include <stdlib.h>
#include <sys/socket.h>

enum {
    LARGEST_RECORD = 64
};

int REAL(shutdown)(int fd, int how);

struct kernel kernel;

static _Alignas(sizeof(void *)) _Atomic(struct plan *) current;
static _Alignas(sizeof(long)) atomic_long tallies[RESOURCE_COUNT];

static int count_up(atomic_int *counter)
{
    return atomic_fetch_add_explicit(counter, 1, memory_order_relaxed);
}

void inject_by(struct plan *plan)
{
    atomic_store_explicit(&current, plan, memory_order_relaxed);
}

void tally(enum resource resource, long change)
{
    atomic_fetch_add_explicit(&tallies[resource], change, memory_order_relaxed);
}

long tally_of(enum resource resource)
{
    return atomic_load_explicit(&tallies[resource], memory_order_relaxed);
}

static struct site *site_with(struct plan *plan, uintptr_t key)
{
    for (struct site *site = plan->sites; site < plan->sites + MAX_SITES; site++) {
        uintptr_t found = 0;
        if (atomic_compare_exchange_strong_explicit(&site->key, &found, key, memory_order_relaxed,
                                                    memory_order_relaxed) ||
            found == key)
            return site;
    }
    abort();
}

int fault_at(const char *call, const void *address, const struct fault *faults)
{
    struct plan *plan = atomic_load_explicit(&current, memory_order_relaxed);
    if (!plan)
        return 0;

    if (!plan->target) {
        /* One address can make several calls, through a pointer. */
        struct site *site = site_with(plan, (uintptr_t)address * 65599 + (uintptr_t)call);
        if (count_up(&site->visits) == 0) {
            site->call = call;
            site->address = address;
            site->faults = faults;
        }
        return 0;
    }
    if (plan->target->address != address || plan->target->call != call)
        return 0;
    int since_first = count_up(&plan->visits) - plan->visit;
    if (since_first < 0 || since_first > plan->fault->repeats)
        return 0;
    count_up(&plan->injected);
    return plan->fault->error;
}

bool fails_with(int error)
{
    if (error == 0 || error == SHORT_COUNT)
        return false;
    errno = error;
    return true;
}

int on_socket(int fd, int error)
{
    if (error == ECONNRESET)
        REAL(shutdown)(fd, SHUT_RDWR);
    return error;
}

size_t shortened(int error, int fd, size_t size)
{
    if (error != SHORT_COUNT || size <= LARGEST_RECORD)
        return size;
    int type = SOCK_STREAM, saved_errno = errno;
    getsockopt(fd, SOL_SOCKET, SO_TYPE, &type, &(socklen_t){sizeof type});
    errno = saved_errno;
    return type == SOCK_STREAM ? size / 3 : size;
}
