/* A program whose malloc takes a pthread mutex, from before any constructor has run. It can also
 * fail on demand. */
#include <faden.h>
#include <faden/posix.h>

#include <netdb.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/select.h>
#include <unistd.h>

void *__libc_malloc(size_t size);
void *__libc_calloc(size_t count, size_t size);
void *__libc_realloc(void *memory, size_t size);
void __libc_free(void *memory);

static pthread_mutex_t heap_lock = PTHREAD_MUTEX_INITIALIZER;

static __thread int until_failure; /* if not 0, that allocation from now fails */

static bool lock_and_decide(void)
{
    pthread_mutex_lock(&heap_lock);
    return !until_failure || --until_failure;
}

static void *unlock_and_return(void *memory)
{
    pthread_mutex_unlock(&heap_lock);
    return memory;
}

void *malloc(size_t size)
{
    return unlock_and_return(lock_and_decide() ? __libc_malloc(size) : NULL);
}

void *calloc(size_t nmemb, size_t size)
{
    return unlock_and_return(lock_and_decide() ? __libc_calloc(nmemb, size) : NULL);
}

void *realloc(void *ptr, size_t size)
{
    pthread_mutex_lock(&heap_lock);
    return unlock_and_return(__libc_realloc(ptr, size));
}

void free(void *ptr)
{
    pthread_mutex_lock(&heap_lock);
    __libc_free(ptr);
    pthread_mutex_unlock(&heap_lock);
}

static void allocate(void)
{
    void *volatile memory = calloc(1, 100);
    free(memory);
}

__attribute__((section(".preinit_array"), used)) static void (*const at_the_start)(void) = allocate;

static int work(void *unused)
{
    static pthread_mutex_t shared = PTHREAD_MUTEX_INITIALIZER;

    (void)unused;
    pthread_mutex_t own = PTHREAD_MUTEX_INITIALIZER;
    struct addrinfo *answer;
    FADEN_INTERCEPT();
    pthread_mutex_lock(&own);
    int error = getaddrinfo("localhost", NULL, NULL, &answer);
    if (!error)
        freeaddrinfo(answer);
    for (int i = 0; i < 1000; i++)
        allocate();
    pthread_mutex_lock(&shared);
    allocate();
    usleep(10);
    pthread_mutex_unlock(&shared);
    pthread_mutex_unlock(&own);
    return error ? -EIO : 0;
}

/* Each allocation in turn fails. The call must still do its work, or report the shortage. */
static bool survives_shortage(int failing)
{
    struct addrinfo *answer;
    int ends[2];
    fd_set input;
    FADEN_INTERCEPT();

    until_failure = failing;
    int looked_up = getaddrinfo("localhost", "80", NULL, &answer);
    if (looked_up == 0)
        freeaddrinfo(answer);

    FD_ZERO(&input);
    for (int i = 0; i < 20 && pipe(ends) == 0; i++)
        FD_SET(ends[0], &input);
    until_failure = failing;
    int ready = select(FD_SETSIZE, &input, NULL, NULL, &(struct timeval){.tv_usec = 1000});
    until_failure = 0;
    return (failing <= 3 ? looked_up == EAI_MEMORY : looked_up == 0) &&
           (failing == 1 ? ready == -1 && errno == ENOMEM : ready == 0);
}

static int run(void *unused)
{
    (void)unused;
    for (int failing = 1; failing <= 5; failing++)
        if (!survives_shortage(failing))
            return -failing;

    FADEN_GROUP(group);
    for (int i = 0; i < 500; i++)
        if (faden_group_spawn(&group, &(faden_spawn_options){.worker = FADEN_ANY_WORKER}, work,
                              NULL))
            return -ENOMEM;
    return faden_group_wait(&group);
}

int main(void)
{
    return faden_run(&(faden_config){.workers = 3}, run, NULL) || puts("parked") < 0;
}
