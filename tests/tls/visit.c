#include "tls/visit.h"

#include "io/either-network.h"
#include "net/support.h"

#include <openssl/ssl.h>

struct host {
    faden_tls *tls;
    int fd;
    struct visit *visit;
};

static int greet(void *arg)
{
    const struct host *host = arg;
    faden_stream *stream;
    int result = faden_tls_accept(&stream, host->fd, host->tls);
    if (result == 0) {
        const char *name = faden_tls_client_name(stream);
        snprintf(host->visit->client_name, sizeof host->visit->client_name, "%s",
                 name ? name : "-");
        say(stream, "hello");
        result = faden_stream_close(stream);
    }
    faden_shutdown(host->fd, SHUT_WR);
    return result;
}

static void describe(struct visit *visit, SSL *ssl)
{
    const X509_NAME *subject = X509_get_subject_name(SSL_get0_peer_certificate(ssl));
    int index = X509_NAME_get_index_by_NID(subject, NID_commonName, -1);
    if (index >= 0)
        snprintf(
            visit->server_name, sizeof visit->server_name, "%s",
            ASN1_STRING_get0_data(X509_NAME_ENTRY_get_data(X509_NAME_get_entry(subject, index))));
    visit->resumed = SSL_session_reused(ssl);
    visit->chain_length = visit->resumed ? 0 : sk_X509_num(SSL_get_peer_cert_chain(ssl));
    visit->authority_count = sk_X509_NAME_num(SSL_get0_peer_CA_list(ssl));
}

struct visit visit_server(faden_tls *client, const char *address, faden_tls *server)
{
    struct visit visit = {0};
    int fds[2];
    REQUIRE(socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, fds) == 0);
    faden_fiber *host = start(greet, &(struct host){server, fds[1], &visit});
    faden_stream *stream;
    visit.client_result = faden_tls_open(&stream, fds[0], address, client);
    if (visit.client_result == 0) {
        ssize_t size = next_input(stream);
        visit.client_result = size < 0 ? (int)size : 0;
        CHECK(faden_tls_client_name(stream) == NULL);
        describe(&visit, faden_tls_ssl(stream));
        faden_stream_close(stream);
    }
    faden_shutdown(fds[0], SHUT_WR);
    visit.server_result = faden_join(host);
    faden_close(fds[0]);
    faden_close(fds[1]);
    return visit;
}

void release_tls(faden_tls **tls)
{
    faden_tls_free(*tls);
}
