/* Every server gets the same work: a full TLS 1.3 handshake with X25519, and then AES-128-GCM. */
#include "link.h"

#include "../bench.h"

#include <fcntl.h>
#include <openssl/ssl.h>
#include <unistd.h>

static SSL_CTX *settings(void)
{
    static SSL_CTX *context;

    if (context)
        return context;
    context = SSL_CTX_new(TLS_client_method());
    if (!context || !SSL_CTX_set_min_proto_version(context, TLS1_3_VERSION) ||
        !SSL_CTX_set_ciphersuites(context, "TLS_AES_128_GCM_SHA256") ||
        !SSL_CTX_set1_groups_list(context, "X25519:P-256"))
        quit(EXIT_FAILURE, "OpenSSL", "cannot be set up");
    SSL_CTX_set_read_ahead(context, 1);
    return context;
}

void link_start(struct link *link)
{
    SSL *ssl = link->state = SSL_new(settings());

    if (!ssl || !SSL_set_fd(ssl, link->fd) || SSL_connect(ssl) != 1)
        quit(EXIT_FAILURE, "TLS", "the handshake failed");
    must_posix(fcntl(link->fd, F_SETFL, O_NONBLOCK), "fcntl");
}

void link_send(struct link *link, const char *bytes, size_t size)
{
    if (!SSL_write_ex(link->state, bytes, size, &size))
        quit(EXIT_FAILURE, "TLS", "cannot send");
}

size_t link_receive(struct link *link, char *bytes, size_t size)
{
    size_t done = 0;

    for (size_t count; done < size && SSL_read_ex(link->state, bytes + done, size - done, &count);)
        done += count;
    if (done < size && SSL_get_error(link->state, 0) != SSL_ERROR_WANT_READ)
        quit(EXIT_FAILURE, "TLS", "the server hung up");
    return done;
}

void link_close(struct link *link)
{
    SSL_shutdown(link->state);
    SSL_free(link->state);
    close(link->fd);
}
