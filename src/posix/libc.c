#include "posix/libc.h"

#include "base/result.h"

#include <dlfcn.h>
#include <pthread.h>
#include <stdio.h>
#include <string.h>

bool faden__is_in_posix(const void *address)
{
    static const char landmark = 1;

    Dl_info here, there;
    return dladdr(&landmark, &here) && dladdr(address, &there) && here.dli_fbase == there.dli_fbase;
}

/* In a link order that bypasses this library, libc is not next but earlier. The library must still
 * be able to say so. */
static void *find(const char *name)
{
    void *address = dlsym(RTLD_NEXT, name);
    if (!address)
        address = dlsym(RTLD_DEFAULT, name);
    return address && !faden__is_in_posix(address) ? address : NULL;
}

/* glibc mostly uses the first form, and musl the second. */
static void *find_with_wide_time(const char *name)
{
    char full_name[64];
    (void)snprintf(full_name, sizeof full_name, "__%s64", name);
    void *address = find(full_name);
    (void)snprintf(full_name, sizeof full_name, "__%s_time64", name);
    return address ? address : find(full_name);
}

static void *look_up(const struct faden__original *original)
{
    if (original->wide_time)
        return find_with_wide_time(original->name);
#ifdef __GLIBC__
    void *address = original->version ? dlvsym(RTLD_NEXT, original->name, original->version) : NULL;
    if (address)
        return address;
#endif
    return find(original->name);
}

static int skip_mutex(pthread_mutex_t *mutex)
{
    (void)mutex;
    return 0;
}

/* dlsym may allocate, and the program's allocator may take a mutex, which brings us back here. That
 * happens while libraries are being loaded, before there are threads, so the mutex is not needed.
 */
void *faden__find_original(struct faden__original *original)
{
    static __thread volatile unsigned depth;
    static const char mutex_call[] = "pthread_mutex_";

    if (depth && strncmp(original->name, mutex_call, sizeof mutex_call - 1) == 0)
        return (void *)skip_mutex;

    FADEN__KEEP_ERRNO;
    depth++;
    void *address = look_up(original);
    (void)dlerror(); /* a name that was not found is no error of the program's */
    depth--;
    atomic_store_explicit(&original->address, address, memory_order_relaxed);
    return address;
}
