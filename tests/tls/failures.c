/* Peers, records and files that are not what TLS needs. */
#include "net/support.h"
#include "tls/certificates.h"
#include "tls/settings.h"

#include <openssl/pem.h>
#include <sys/mman.h>
#include <unistd.h>

static faden_tls *client, *server;
static struct link ends;

static void set_up(enum certificate shown)
{
    client = new_tls((faden_tls_options){.ca_file = certificate_file(AUTHORITY)});
    server = new_tls((faden_tls_options){.cert_file = certificate_file(shown)});
    REQUIRE(faden_stream_pair(&ends.client, &ends.server, NULL) == 0);
}

static void tear_down(void)
{
    faden_stream_close(ends.client);
    faden_stream_close(ends.server);
    faden_tls_free(client);
    faden_tls_free(server);
}

VIRTUAL_TEST(a_damaged_record_ends_both_directions_for_good_and_the_peer_is_told)
{
    static const char record[5 + 32] = {SSL3_RT_APPLICATION_DATA, 3, 3, 0, 32};
    set_up(GOOD);
    faden_stream *wire = ends.client;
    secure_link(&ends, client, "good.test", server);
    say(ends.client, "sound");
    hear_bytes(ends.server, "sound", 5);
    CHECK_EQ(faden_stream_write(wire, record, sizeof record), sizeof record);
    say(ends.client, "too late");

    CHECK_EQ(next_input(ends.server), -FADEN_ETLS_PROTOCOL);
    CHECK_EQ(next_input(ends.server), -FADEN_ETLS_PROTOCOL);
    CHECK_EQ(faden_stream_printf(ends.server, "reply"), 5);
    CHECK_EQ(faden_stream_flush(ends.server), -FADEN_ETLS_PROTOCOL);
    CHECK_EQ(next_input(ends.client), -FADEN_ETLS_REFUSED);
    CHECK_EQ(faden_stream_shutdown(ends.client), -FADEN_ETLS_REFUSED);
    tear_down();
}

VIRTUAL_TEST(both_sides_learn_that_they_share_no_version)
{
    set_up(GOOD);
    REQUIRE(SSL_CTX_set_max_proto_version(client->current->context, TLS1_2_VERSION));
    REQUIRE(SSL_CTX_set_min_proto_version(server->current->context, TLS1_3_VERSION));
    secure_link(&ends, client, "good.test", server);
    CHECK_EQ(ends.client_result, -FADEN_ETLS_VERSION);
    CHECK_EQ(ends.server_result, -FADEN_ETLS_VERSION);
    tear_down();
}

VIRTUAL_TEST(a_close_notice_in_place_of_a_handshake_is_a_refusal)
{
    static const char notice[] = {SSL3_RT_ALERT, 3, 3, 0, 2, SSL3_AL_WARNING, SSL3_AD_CLOSE_NOTIFY};
    set_up(GOOD);
    faden_stream *plain = ends.client;
    ends.client = NULL;
    CHECK_EQ(faden_stream_write(ends.server, notice, sizeof notice), sizeof notice);
    CHECK_EQ(faden_stream_flush(ends.server), 0);
    CHECK_EQ(faden_tls_start(&ends.client, plain, client, "good.test"), -FADEN_ETLS_REFUSED);
    tear_down();
}

VIRTUAL_TEST(a_fault_of_a_certificate_that_has_no_error_of_its_own_still_fails)
{
    set_up(CHAINED);
    SSL_CTX_set_verify_depth(client->current->context, 0);
    secure_link(&ends, client, "other.test", server);
    CHECK_EQ(ends.client_result, -FADEN_ETLS_CERTIFICATE);
    CHECK_EQ(ends.server_result, -FADEN_ETLS_REFUSED);
    tear_down();
}

VIRTUAL_TEST(a_certificate_that_cannot_be_added_leaves_the_server_as_it_was)
{
    set_up(GOOD);
    const char *other = certificate_file(CHAINED);
    CHECK_EQ(faden_tls_add_certificate(server, NULL, other), -EINVAL);
    CHECK_EQ(faden_tls_add_certificate(server, other, certificate_file(GOOD)),
             -FADEN_ETLS_KEY_MISMATCH);
    secure_link(&ends, client, "other.test", server);
    CHECK_EQ(ends.client_result, -FADEN_ETLS_NAME);
    tear_down();
}

TEST(an_encrypted_key_is_refused_and_nobody_is_asked_for_its_password)
{
    BIO *in = BIO_new_file(certificate_file(GOOD), "r");
    EVP_PKEY *key = PEM_read_bio_PrivateKey(in, NULL, NULL, NULL);
    int fd = memfd_create("key", MFD_CLOEXEC);
    BIO *out = BIO_new_fd(fd, BIO_CLOSE);
    REQUIRE(PEM_write_bio_PrivateKey(out, key, EVP_aes_128_cbc(), NULL, 0, NULL, "password"));

    char path[32];
    snprintf(path, sizeof path, "/proc/self/fd/%d", fd);
    const faden_tls_options options = {.cert_file = certificate_file(GOOD), .key_file = path};
    CHECK_EQ(faden_tls_new(&server, &options), -FADEN_ETLS_KEY_FILE);
    BIO_free(out);
    BIO_free(in);
    EVP_PKEY_free(key);
}

VIRTUAL_TEST(a_client_without_options_verifies_the_server)
{
    set_up(GOOD);
    faden_tls_free(client);
    REQUIRE(faden_tls_new(&client, NULL) == 0);
    secure_link(&ends, client, "good.test", server);
    CHECK_EQ(ends.client_result, -FADEN_ETLS_ISSUER);
    tear_down();
}

VIRTUAL_TEST(a_silent_server_is_given_the_time_that_was_chosen)
{
    faden_stream *plain, *silent, *secure;
    faden_tls *hasty = new_tls((faden_tls_options){.handshake_timeout = 3 * FADEN_SEC});
    REQUIRE(faden_stream_pair(&plain, &silent, NULL) == 0);
    faden_time started = faden_now();
    CHECK_EQ(faden_tls_start(&secure, plain, hasty, "good.test"), -ETIMEDOUT);
    CHECK_EQ(faden_now() - started, 3 * FADEN_SEC);
    faden_stream_close(silent);
    faden_tls_free(hasty);
}

VIRTUAL_TEST(a_start_that_cannot_begin_closes_the_plain_stream_with_nothing_sent)
{
    char long_host[255] = "";
    memset(long_host, 'a', sizeof long_host - 1);
    const char *const hosts[] = {long_host, "[::1", NULL};
    for (size_t i = 0; i < sizeof hosts / sizeof *hosts; i++) {
        set_up(GOOD);
        faden_stream *plain = ends.client;
        ends.client = NULL;
        CHECK_EQ(faden_tls_start(&ends.client, plain, hosts[i] ? client : NULL, hosts[i]),
                 hosts[i] ? -FADEN_EADDR_HOST : -EINVAL);
        CHECK_EQ(next_input(ends.server), 0);
        CHECK_EQ(faden_tls_accept(&ends.client, -1, server), -EBADF);
        tear_down();
    }
}

static int offer_protocols(size_t name_length, size_t list_length)
{
    char list[5000] = "";
    for (size_t i = 0; i < list_length; i++)
        list[i] = i % (name_length + 1) == name_length ? ',' : 'p';
    faden_tls *tls = NULL;
    int result = faden_tls_new(&tls, &(faden_tls_options){.protocols = list});
    faden_tls_free(tls);
    return result;
}

TEST(protocol_names_and_lists_are_taken_up_to_their_limits_and_no_further)
{
    CHECK_EQ(offer_protocols(255, 255), 0);
    CHECK_EQ(offer_protocols(256, 256), -EINVAL);
    CHECK_EQ(offer_protocols(9, 4095), 0);
    CHECK_EQ(offer_protocols(9, 4096), -EINVAL);
}
