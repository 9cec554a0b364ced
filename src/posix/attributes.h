/* Reading the attributes that a mutex or a condition was made with. POSIX has no call for that. */
#ifndef FADEN_POSIX_ATTRIBUTES_H
#define FADEN_POSIX_ATTRIBUTES_H

#include <pthread.h>
#include <stdbool.h>
#include <time.h>

bool faden__is_recursive(const pthread_mutex_t *mutex);
bool faden__is_shared_by_processes(const pthread_cond_t *cond);
clockid_t faden__clock_of(const pthread_cond_t *cond);

#endif
