/* Making, reloading and freeing a faden_tls. */
#include "tls/settings.h"

#include "base/reserved.h"
#include "tls/wire.h"

#include <faden/fiber.h>

#include <limits.h>
#include <openssl/err.h>
#include <stdlib.h>
#include <string.h>

#define DEFAULT_HANDSHAKE_TIMEOUT (10 * FADEN_SEC)

/* Returns false if there is no memory. path may be NULL. */
static bool copy_path(const char **out, const char *path)
{
    *out = path ? strndup(path, PATH_MAX) : NULL;
    return *out || !path;
}

static int load(struct faden__credentials **out, const faden_tls *tls)
{
    struct faden__credentials *credentials;
    int result = faden__credentials_new(&credentials, &tls->options, &tls->protocols);
    if (result < 0)
        return result;
    for (struct faden__link *link = tls->added.first; link && result == 0; link = link->next) {
        const struct faden__added_files *files =
            FADEN__CONTAINER(link, struct faden__added_files, link);
        result = faden__credentials_add(credentials, files->cert_file, files->key_file);
    }
    if (result < 0)
        faden__credentials_release(credentials);
    else
        *out = credentials;
    return result;
}

static int set_up(faden_tls *tls, const faden_tls_options *given)
{
    faden_tls_options *options = &tls->options;
    *options = *given;
    options->cert_file = options->key_file = options->ca_file = options->protocols = NULL;
    if (options->handshake_timeout == 0)
        options->handshake_timeout = DEFAULT_HANDSHAKE_TIMEOUT;
    if (!copy_path(&options->cert_file, given->cert_file) ||
        !copy_path(&options->key_file, given->key_file) ||
        !copy_path(&options->ca_file, given->ca_file))
        return -ENOMEM;
    tls->wire_method = faden__wire_method_new();
    if (!tls->wire_method)
        return -ENOMEM;
    int result = given->protocols ? faden__protocols_parse(&tls->protocols, given->protocols) : 0;
    return result < 0 ? result : load(&tls->current, tls);
}

int faden_tls_new(faden_tls **out, const faden_tls_options *options)
{
    static const faden_tls_options defaults;
    if (!options)
        options = &defaults;
    if (options->handshake_timeout < 0 || (options->key_file && !options->cert_file) ||
        (options->client_optional && !options->ca_file) || FADEN__HAS_UNKNOWN_FIELDS(options))
        return -EINVAL;
    faden_tls *tls = malloc(sizeof *tls);
    if (!tls)
        return -ENOMEM;
    *tls = (faden_tls){.reloading = PTHREAD_MUTEX_INITIALIZER, .mutex = PTHREAD_MUTEX_INITIALIZER};
    int result = set_up(tls, options);
    ERR_clear_error();
    if (result < 0)
        faden_tls_free(tls);
    else
        *out = tls;
    return result;
}

static void free_files(struct faden__added_files *files)
{
    free((char *)files->cert_file);
    free((char *)files->key_file);
    free(files);
}

int faden_tls_add_certificate(faden_tls *tls, const char *cert_file, const char *key_file)
{
    if (!cert_file)
        return -EINVAL;
    struct faden__added_files *files = calloc(1, sizeof *files);
    if (!files)
        return -ENOMEM;
    int result = copy_path(&files->cert_file, cert_file) && copy_path(&files->key_file, key_file)
                     ? faden__credentials_add(tls->current, cert_file, key_file)
                     : -ENOMEM;
    ERR_clear_error();
    if (result < 0)
        free_files(files);
    else
        faden__list_append(&tls->added, &files->link);
    return result;
}

static int replace_credentials(faden_tls *tls)
{
    struct faden__credentials *fresh;
    int result = load(&fresh, tls);
    ERR_clear_error();
    if (result < 0)
        return result;
    pthread_mutex_lock(&tls->mutex);
    struct faden__credentials *old = tls->current;
    tls->current = fresh;
    pthread_mutex_unlock(&tls->mutex);
    faden__credentials_release(old);
    return 0;
}

static int reload(void *arg)
{
    faden_tls *tls = arg;
    pthread_mutex_lock(&tls->reloading);
    int result = replace_credentials(tls);
    pthread_mutex_unlock(&tls->reloading);
    return result;
}

int faden_tls_reload(faden_tls *tls)
{
    return faden_worker_index() < 0 ? reload(tls) : faden_offload(reload, tls);
}

void faden_tls_free(faden_tls *tls)
{
    if (!tls)
        return;
    faden__credentials_release(tls->current);
    FADEN__EACH(link, &tls->added)
        free_files(FADEN__CONTAINER(link, struct faden__added_files, link));
    BIO_meth_free(tls->wire_method);
    free(tls->protocols.names);
    free((char *)tls->options.cert_file);
    free((char *)tls->options.key_file);
    free((char *)tls->options.ca_file);
    free(tls);
}

struct faden__credentials *faden__tls_credentials(faden_tls *tls)
{
    pthread_mutex_lock(&tls->mutex);
    struct faden__credentials *credentials = tls->current;
    faden__credentials_hold(credentials);
    pthread_mutex_unlock(&tls->mutex);
    return credentials;
}

static int load_defaults(void *out)
{
    return faden_tls_new(out, NULL);
}

int faden__tls_defaults(faden_tls **out)
{
    static faden_mutex mutex;
    static faden_tls *defaults;
    faden_mutex_lock(&mutex);
    int result = defaults ? 0 : faden_offload(load_defaults, &defaults);
    *out = defaults;
    faden_mutex_unlock(&mutex);
    return result;
}
