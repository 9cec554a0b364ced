/* A host that loads faden, abandons a look-up, and unloads faden while the look-up still runs. */
#include <faden.h>

#include <dlfcn.h>
#include <netdb.h>
#include <semaphore.h>
#include <stdlib.h>
#include <unistd.h>

static void *library;
static sem_t asked, may_answer;

#define IN_LIBRARY(call) ((__typeof__(call) *)dlsym(library, #call))

/* Stands in for the C library's, so no name leaves the process. */
/* NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name) */
int getaddrinfo(const char *name, const char *service, const struct addrinfo *hints,
                struct addrinfo **answer)
{
    (void)name, (void)service, (void)hints, (void)answer;
    sem_post(&asked);
    sem_wait(&may_answer);
    return EAI_NONAME;
}

static int dial(void *unused)
{
    (void)unused;
    return IN_LIBRARY(faden_dial)("slow.test:80");
}

static int abandon_a_look_up(void *unused)
{
    faden_fiber *dialler;

    if (IN_LIBRARY(faden_spawn)(&dialler, dial, unused) < 0)
        abort();
    while (sem_trywait(&asked) < 0)
        IN_LIBRARY(faden_sleep)(FADEN_MS);
    IN_LIBRARY(faden_cancel)(dialler);
    return IN_LIBRARY(faden_join)(dialler);
}

int main(int argc, char **argv)
{
    sem_init(&asked, 0, 0);
    sem_init(&may_answer, 0, 0);
    library = argc == 2 ? dlopen(argv[1], RTLD_NOW) : NULL;
    if (!library || IN_LIBRARY(faden_run)(NULL, abandon_a_look_up, NULL) != -ECANCELED)
        return EXIT_FAILURE;
    dlclose(library);
    sem_post(&may_answer);
    usleep(200000); /* for the helper thread to return into the library */
    return EXIT_SUCCESS;
}
