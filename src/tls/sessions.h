/* Resuming sessions. A server keeps none: each travels in a ticket. A client keeps the newest for
 * each address. On both sides a session ends when any certificate of its peer's chain expires. */
#ifndef FADEN_TLS_SESSIONS_H
#define FADEN_TLS_SESSIONS_H

#include "base/list.h"

#include <openssl/ssl.h>
#include <pthread.h>

/* A client's sessions, which connections on all workers share. */
struct faden__sessions {
    pthread_mutex_t mutex;   /* never held across a park */
    struct faden__list list; /* oldest first */
    size_t count;
};

#define FADEN__NO_SESSIONS                 \
    {                                      \
        .mutex = PTHREAD_MUTEX_INITIALIZER \
    }

/* Where the sessions that one connection gets are to be kept. */
struct faden__session_keeper;

/* Set up the connections of context to resume. Returns 0 or -ENOMEM. */
int faden__sessions_install(SSL_CTX *context);

/* Have a client offer the session that is kept for address, and keep there those that it gets.
 * Free *keeper after ssl, whatever the result. Returns 0 or -ENOMEM. */
int faden__sessions_resume(struct faden__sessions *sessions, const char *address, SSL *ssl,
                           struct faden__session_keeper **keeper);

void faden__sessions_free(struct faden__sessions *sessions);

#endif
