/* What the connections of one faden_tls share. Once it is in use, only `current` changes. */
#ifndef FADEN_TLS_SETTINGS_H
#define FADEN_TLS_SETTINGS_H

#include "base/list.h"
#include "tls/credentials.h"
#include "tls/protocols.h"

#include <faden/tls.h>

#include <pthread.h>

/* The arguments of one faden_tls_add_certificate, kept for a reload. */
struct faden__added_files {
    struct faden__link link;
    const char *cert_file, *key_file;
};

struct faden_tls {
    faden_tls_options options; /* with copies of the paths, and the defaults filled in */
    struct faden__list added;  /* oldest first */
    struct faden__protocols protocols;
    BIO_METHOD *wire_method;

    pthread_mutex_t reloading; /* so that the files that were read last are those in use */
    pthread_mutex_t mutex;     /* guards current, and is never held across a park */
    struct faden__credentials *current;
};

/* Get the credentials for a new connection. The caller must release them. */
struct faden__credentials *faden__tls_credentials(faden_tls *tls);

/* Get the settings of a client that has given none, loading them on first use. They are never
 * freed. Returns 0, or an error of faden_tls_new or faden_offload. */
int faden__tls_defaults(faden_tls **out);

#endif
