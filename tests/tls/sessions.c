/* When a session is resumed, and when it must not be. */
#include "net/support.h"
#include "tls/visit.h"

#include <openssl/ssl.h>
#include <time.h>

#define GOOD_ADDRESS "good.test:443"

enum {
    HOUR = 3600
};

static time_t skipped;

/* In place of the C library's, for OpenSSL too. */
time_t time(time_t *out) /* NOLINT: the library gives the parameter a reserved name */
{
    struct timespec now;
    clock_gettime(CLOCK_REALTIME, &now);
    if (out)
        *out = now.tv_sec + skipped;
    return now.tv_sec + skipped;
}

/* Sessions are made to last, so that only a certificate can end them. */
static int use_version(SSL_CTX *context, void *version)
{
    SSL_CTX_set_timeout(context, 100L * HOUR);
    return SSL_CTX_set_max_proto_version(context, *(int *)version) ? 0 : -EINVAL;
}

static int versions[] = {TLS1_2_VERSION, TLS1_3_VERSION};

#define UP_TO(i) .configure = use_version, .configure_arg = &versions[i]

FIBER_TEST(a_session_is_resumed_only_with_the_same_host_port_and_settings)
{
    for (int i = 0; i < 2; i++) {
        OWNED_TLS(server, .cert_file = certificate_file(GOOD), UP_TO(i));
        OWNED_TLS(careless, .insecure = true);
        OWNED_TLS(client, TRUSTING);
        CHECK(!visit_server(careless, GOOD_ADDRESS, server).resumed);
        CHECK(!visit_server(client, GOOD_ADDRESS, server).resumed);
        CHECK(!visit_server(client, "good.test:444", server).resumed);
        CHECK(!visit_server(client, "[::1]:443", server).resumed);
        CHECK_EQ(visit_server(client, "bad.test:443", server).client_result, -FADEN_ETLS_NAME);
        for (int round = 0; round < 3; round++)
            CHECK(visit_server(client, GOOD_ADDRESS, server).resumed);
        CHECK_EQ(faden_tls_reload(client), 0);
        CHECK(!visit_server(client, GOOD_ADDRESS, server).resumed);
    }
}

/* The certificate under test is valid until tomorrow, and its peer's for a day longer. */
static void check_expiry(bool of_client, int version)
{
    CERTIFICATE(early, .names = "DNS:good.test", .first_day = -1);
    CERTIFICATE(late, .names = "DNS:good.test");
    OWNED_TLS(server, .cert_file = of_client ? late.path : early.path, UP_TO(version),
              .ca_file = of_client ? certificate_file(AUTHORITY) : NULL);
    OWNED_TLS(client, TRUSTING, .cert_file = early.path, UP_TO(version));
    for (skipped = 0; skipped < 24L * HOUR; skipped += 7L * HOUR) {
        struct visit visit = visit_server(client, GOOD_ADDRESS, server);
        CHECK(visit.server_result == 0 && visit.resumed == (skipped > 0));
    }
    struct visit visit = visit_server(client, GOOD_ADDRESS, server);
    CHECK_EQ(of_client ? visit.server_result : visit.client_result, -FADEN_ETLS_EXPIRED);
    skipped = 0;
}

FIBER_TEST(resuming_again_and_again_does_not_outlast_a_certificate)
{
    for (int i = 0; i < 4; i++)
        check_expiry(i & 1, i / 2);
}

FIBER_TEST(a_client_keeps_the_sessions_of_its_latest_servers)
{
    if (test_is_emulated())
        SKIP("hundreds of handshakes take too long");
    OWNED_TLS(server, .cert_file = certificate_file(GOOD));
    OWNED_TLS(client, .insecure = true);
    for (int port = 1; port <= 257; port++) {
        char address[32];
        snprintf(address, sizeof address, "good.test:%d", port);
        CHECK_EQ(visit_server(client, address, server).client_result, 0);
    }
    CHECK(visit_server(client, "good.test:2", server).resumed);
    CHECK(!visit_server(client, "good.test:1", server).resumed);
}

FIBER_TEST(an_open_without_settings_verifies_the_server_and_needs_a_port)
{
    OWNED_TLS(server, .cert_file = certificate_file(GOOD));
    CHECK_EQ(visit_server(NULL, GOOD_ADDRESS, server).client_result, -FADEN_ETLS_ISSUER);
    CHECK_EQ(visit_server(NULL, "good.test", server).client_result, -FADEN_EADDR_NO_PORT);
    CHECK_EQ(visit_server(NULL, "[::1]", server).client_result, -FADEN_EADDR_NO_PORT);
    CHECK_EQ(visit_server(NULL, "::1", server).client_result, -FADEN_EADDR_HOST);
    CHECK_EQ(visit_server(NULL, ":443", server).client_result, -FADEN_EADDR_HOST);
}
