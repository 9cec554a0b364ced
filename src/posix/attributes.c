/* At load time we make objects with and without each attribute, and see which bits differ. So no
 * knowledge of one libc's private layout is needed. */
#include "posix/attributes.h"

#include "base/sanitizer.h"

#include <string.h>

/* An object has the attribute if its byte at offset, under mask, is value. */
struct sign {
    size_t offset;
    unsigned mask, value;
};

static struct sign recursive, shared, monotonic;

static struct sign difference(const void *with, const void *without, size_t size)
{
    const unsigned char *a = with, *b = without;
    size_t i = 0;
    while (i < size - 1 && a[i] == b[i])
        i++;
    return (struct sign){.offset = i, .mask = a[i] ^ b[i], .value = a[i] & (a[i] ^ b[i])};
}

static struct sign sign_of_mutex_type(int type)
{
    static const pthread_mutex_t plain = PTHREAD_MUTEX_INITIALIZER;

    pthread_mutexattr_t attributes;
    pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
    pthread_mutexattr_init(&attributes);
    pthread_mutexattr_settype(&attributes, type);
    pthread_mutex_init(&mutex, &attributes);
    struct sign sign = difference(&mutex, &plain, sizeof mutex);
    pthread_mutex_destroy(&mutex);
    pthread_mutexattr_destroy(&attributes);
    return sign;
}

static struct sign sign_of_cond(int sharing, clockid_t clock)
{
    static const pthread_cond_t plain = PTHREAD_COND_INITIALIZER;

    pthread_condattr_t attributes;
    pthread_cond_t cond = PTHREAD_COND_INITIALIZER;
    pthread_condattr_init(&attributes);
    pthread_condattr_setpshared(&attributes, sharing);
    pthread_condattr_setclock(&attributes, clock);
    pthread_cond_init(&cond, &attributes);
    struct sign sign = difference(&cond, &plain, sizeof cond);
    pthread_cond_destroy(&cond);
    pthread_condattr_destroy(&attributes);
    return sign;
}

/* The types of mutex are small numbers, so the bit of the second belongs in the mask too. */
__attribute__((constructor)) static void learn_signs(void)
{
    recursive = sign_of_mutex_type(PTHREAD_MUTEX_RECURSIVE);
    recursive.mask |= (unsigned)PTHREAD_MUTEX_ERRORCHECK;
    shared = sign_of_cond(PTHREAD_PROCESS_SHARED, CLOCK_REALTIME);
    monotonic = sign_of_cond(PTHREAD_PROCESS_PRIVATE, CLOCK_MONOTONIC);
}

/* Other threads may be changing the other bits of that byte. */
FADEN__UNSANITIZED static bool shows(const void *object, const struct sign *sign)
{
    return (((const volatile unsigned char *)object)[sign->offset] & sign->mask) == sign->value;
}

bool faden__is_recursive(const pthread_mutex_t *mutex)
{
    return shows(mutex, &recursive);
}

bool faden__is_shared_by_processes(const pthread_cond_t *cond)
{
    return shows(cond, &shared);
}

clockid_t faden__clock_of(const pthread_cond_t *cond)
{
    return shows(cond, &monotonic) ? CLOCK_MONOTONIC : CLOCK_REALTIME;
}
