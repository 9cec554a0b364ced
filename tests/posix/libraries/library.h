/* Unmodified client libraries against real servers. .ci/checks/44-blocking-libraries starts the
 * servers, and builds and runs this program. */
#ifndef TESTS_POSIX_LIBRARY_H
#define TESTS_POSIX_LIBRARY_H

#include "sched/support.h"

/* Each call is one of the library's ordinary blocking ones. */
struct library {
    const char *port_variable; /* holds the server's port on loopback */

    /* Returns NULL if it cannot connect. */
    void *(*open)(int port);
    /* Have the server repeat number. Returns what came back, or -1. */
    int (*ask)(void *handle, int number);
    void (*close)(void *handle);
};

extern const struct library curl_http, curl_https, curl_by_name, libpq, hiredis, libmariadb,
    openssl;

#endif
