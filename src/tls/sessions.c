#include "tls/sessions.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

enum {
    MOST_SESSIONS = 256,
    SECONDS_A_DAY = 86400
};

/* A resumed handshake verifies no certificate, and earns a new ticket. So the full handshake stamps
 * the session with the time at which its chain expires, and later sessions inherit the stamp. Time
 * is the system's here, as it is for OpenSSL. */

static int64_t expiry_of(STACK_OF(X509) * chain)
{
    const int64_t now = time(NULL);
    int64_t earliest = INT64_MAX;
    for (int i = 0; i < sk_X509_num(chain); i++) {
        int days, seconds;
        if (!ASN1_TIME_diff(&days, &seconds, NULL, X509_get0_notAfter(sk_X509_value(chain, i))))
            return now;
        int64_t expiry = now + (int64_t)days * SECONDS_A_DAY + seconds;
        earliest = expiry < earliest ? expiry : earliest;
    }
    return earliest;
}

/* Without memory there is no stamp, and the session will not be resumed. */
static void stamp(SSL_SESSION *session, const SSL *ssl)
{
    STACK_OF(X509) *chain = SSL_session_reused(ssl) ? NULL : SSL_get0_verified_chain(ssl);
    if (!chain)
        return;
    int64_t expiry = expiry_of(chain);
    (void)SSL_SESSION_set1_ticket_appdata(session, &expiry, sizeof expiry);
}

static bool is_still_valid(SSL_SESSION *session)
{
    void *data;
    size_t size;
    int64_t expiry;
    SSL_SESSION_get0_ticket_appdata(session, &data, &size);
    if (size != sizeof expiry)
        return !SSL_SESSION_get0_peer(session);
    memcpy(&expiry, data, sizeof expiry);
    return time(NULL) < expiry;
}

static int stamp_ticket(SSL *ssl, void *unused)
{
    (void)unused;
    stamp(SSL_get_session(ssl), ssl);
    return 1;
}

static SSL_TICKET_RETURN judge_ticket(SSL *ssl, SSL_SESSION *session, const unsigned char *key,
                                      size_t key_size, SSL_TICKET_STATUS status, void *unused)
{
    (void)ssl;
    (void)key;
    (void)key_size;
    (void)unused;
    bool decrypted = status == SSL_TICKET_SUCCESS || status == SSL_TICKET_SUCCESS_RENEW;
    if (!decrypted || !is_still_valid(session))
        return SSL_TICKET_RETURN_IGNORE_RENEW;
    return status == SSL_TICKET_SUCCESS ? SSL_TICKET_RETURN_USE : SSL_TICKET_RETURN_USE_RENEW;
}

/* OpenSSL changes the session of a connection, so each gets a copy and this one stays untouched. */
struct entry {
    struct faden__link link;
    SSL_SESSION *session;
    char address[];
};

static struct entry *entry_of(struct faden__link *link)
{
    return FADEN__CONTAINER(link, struct entry, link);
}

static struct entry *find(const struct faden__sessions *sessions, const char *address)
{
    for (struct faden__link *link = sessions->list.last; link; link = link->prev)
        if (strcmp(entry_of(link)->address, address) == 0)
            return entry_of(link);
    return NULL;
}

static void drop(struct faden__sessions *sessions, struct entry *entry)
{
    faden__list_remove(&sessions->list, &entry->link);
    sessions->count--;
    SSL_SESSION_free(entry->session);
    free(entry);
}

struct faden__session_keeper {
    struct faden__sessions *sessions;
    char address[];
};

/* Where an SSL points to its keeper. Its app data is left to the user. */
static int keeper_index = -1;

static void get_keeper_index(void)
{
    keeper_index = SSL_get_ex_new_index(0, NULL, NULL, NULL, NULL);
}

/* Without memory it keeps nothing. The result of 0 leaves the session OpenSSL's. */
static int keep(SSL *ssl, SSL_SESSION *session)
{
    const struct faden__session_keeper *keeper = SSL_get_ex_data(ssl, keeper_index);
    if (!keeper)
        return 0;
    struct faden__sessions *sessions = keeper->sessions;
    const char *address = keeper->address;
    size_t size = strlen(address) + 1;
    struct entry *entry = malloc(sizeof *entry + size);
    stamp(session, ssl);
    if (!entry || !(entry->session = SSL_SESSION_dup(session))) {
        free(entry);
        return 0;
    }
    memcpy(entry->address, address, size);

    pthread_mutex_lock(&sessions->mutex);
    struct entry *old = find(sessions, address);
    if (old || sessions->count == MOST_SESSIONS)
        drop(sessions, old ? old : entry_of(sessions->list.first));
    faden__list_append(&sessions->list, &entry->link);
    sessions->count++;
    pthread_mutex_unlock(&sessions->mutex);
    return 0;
}

static void offer(struct faden__sessions *sessions, const char *address, SSL *ssl)
{
    pthread_mutex_lock(&sessions->mutex);
    const struct entry *entry = find(sessions, address);
    SSL_SESSION *copy = entry ? SSL_SESSION_dup(entry->session) : NULL;
    pthread_mutex_unlock(&sessions->mutex);
    if (copy && is_still_valid(copy))
        (void)SSL_set_session(ssl, copy);
    SSL_SESSION_free(copy);
}

int faden__sessions_install(SSL_CTX *context)
{
    static const unsigned char owner[] = "faden";
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, get_keeper_index);
    SSL_CTX_set_session_cache_mode(context, SSL_SESS_CACHE_CLIENT | SSL_SESS_CACHE_NO_INTERNAL |
                                                SSL_SESS_CACHE_NO_AUTO_CLEAR);
    SSL_CTX_set_session_id_context(context, owner, sizeof owner);
    SSL_CTX_set_num_tickets(context, 0); /* see offer_ticket in connection.c */
    SSL_CTX_set_session_ticket_cb(context, stamp_ticket, judge_ticket, NULL);
    SSL_CTX_sess_set_new_cb(context, keep);
    return keeper_index < 0 ? -ENOMEM : 0;
}

int faden__sessions_resume(struct faden__sessions *sessions, const char *address, SSL *ssl,
                           struct faden__session_keeper **keeper)
{
    size_t size = strlen(address) + 1;
    *keeper = malloc(sizeof **keeper + size);
    if (!*keeper)
        return -ENOMEM;
    (*keeper)->sessions = sessions;
    memcpy((*keeper)->address, address, size);
    offer(sessions, address, ssl);
    return SSL_set_ex_data(ssl, keeper_index, *keeper) ? 0 : -ENOMEM;
}

void faden__sessions_free(struct faden__sessions *sessions)
{
    FADEN__EACH(link, &sessions->list)
        drop(sessions, entry_of(link));
}
