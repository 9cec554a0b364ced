/* Which certificate each side shows, what the other learns of it, and replacing the files. */
#include "net/support.h"
#include "tls/visit.h"

#include <fcntl.h>
#include <openssl/ssl.h>
#include <stdatomic.h>
#include <unistd.h>

#define API "api.site.test:443"

static int only_signatures(SSL_CTX *context, void *list)
{
    return SSL_CTX_set1_sigalgs_list(context, list) ? 0 : -EINVAL;
}

static int only_ciphers(SSL_CTX *context, void *list)
{
    SSL_CTX_set_max_proto_version(context, TLS1_2_VERSION);
    return SSL_CTX_set_cipher_list(context, list) ? 0 : -EINVAL;
}

/* files ends with NULL. The client may be held to a list of signatures, or of TLS 1.2's ciphers. */
static void check_choice(const char *const *files, const char *only, const char *expected)
{
    OWNED_TLS(server, .cert_file = files[0]);
    while (*++files)
        CHECK_EQ(faden_tls_add_certificate(server, *files, NULL), 0);
    OWNED_TLS(client, TRUSTING, .configure_arg = (void *)only,
              .configure = !only                   ? NULL
                           : strstr(only, "ECDHE") ? only_ciphers
                                                   : only_signatures);
    struct visit visit = visit_server(client, API, server);
    CHECK_STR(visit.server_name, expected);
}

#define FILES(...) ((const char *const[]){__VA_ARGS__, NULL})

FIBER_TEST(an_exact_name_beats_a_wildcard_and_the_key_suits_the_client)
{
    CERTIFICATE(wild, .names = "DNS:*.site.test", .common_name = "wild");
    CERTIFICATE(ecdsa, .names = "DNS:api.site.test", .common_name = "ecdsa");
    CERTIFICATE(newer, .names = "DNS:api.site.test", .common_name = "newer");
    CERTIFICATE(rsa, .names = "DNS:api.site.test", .common_name = "rsa", .rsa = true);
    const char *other = certificate_file(GOOD);

    check_choice(FILES(wild.path, ecdsa.path), NULL, "ecdsa");
    check_choice(FILES(ecdsa.path, wild.path), NULL, "ecdsa");
    check_choice(FILES(other, ecdsa.path, wild.path), NULL, "ecdsa");
    check_choice(FILES(rsa.path, wild.path), NULL, "rsa");
    check_choice(FILES(other, wild.path), NULL, "wild");
    check_choice(FILES(ecdsa.path, newer.path), NULL, "newer");

    check_choice(FILES(rsa.path, ecdsa.path), "ECDHE+aRSA", "rsa");
    check_choice(FILES(ecdsa.path, rsa.path), "ECDHE+aECDSA", "ecdsa");
    check_choice(FILES(other, rsa.path, ecdsa.path), "RSA-PSS+SHA256", "rsa");
    check_choice(FILES(other, ecdsa.path, rsa.path), "ECDSA+SHA256", "ecdsa");
    check_choice(FILES(wild.path, rsa.path), "ECDSA+SHA256", "wild");
    check_choice(FILES(rsa.path, wild.path), "ECDHE+aECDSA", "wild");
}

FIBER_TEST(a_server_names_its_authorities_and_completes_its_chain_from_them)
{
    CERTIFICATE(added, .names = "DNS:api.site.test");
    OWNED_TLS(server, TRUSTING, .cert_file = certificate_file(GOOD));
    OWNED_TLS(client, TRUSTING, .cert_file = certificate_file(GOOD));
    CHECK_EQ(faden_tls_add_certificate(server, added.path, NULL), 0);
    struct visit visit = visit_server(client, "good.test:443", server);
    CHECK_EQ(visit.authority_count, 1);
    CHECK_EQ(visit.chain_length, 2);
    CHECK_EQ(visit_server(client, API, server).chain_length, 2);
}

static void check_client_name(struct certificate_order order, const char *expected)
{
    struct test_file file = new_certificate(order);
    OWNED_TLS(server, TRUSTING, .cert_file = certificate_file(GOOD));
    OWNED_TLS(client, TRUSTING, .cert_file = file.path);
    for (int round = 0; round < 2; round++) {
        struct visit visit = visit_server(client, "good.test:443", server);
        CHECK_EQ(visit.resumed, round);
        CHECK_STR(visit.client_name, expected);
    }
    close_test_file(&file);
}

FIBER_TEST(a_server_learns_the_clients_name_also_when_the_session_is_resumed)
{
    typedef struct certificate_order order;
    check_client_name((order){"DNS:a.test", .common_name = "Zoë"}, "Zoë");
    check_client_name((order){.names = "IP:127.0.0.1,URI:spiffe://a/b,DNS:a.test"}, "spiffe://a/b");
    check_client_name((order){.names = "IP:127.0.0.1"}, "-");
    check_client_name((order){"DNS:a.test", .common_name = "admin\0x", .name_size = 7}, "-");
    check_client_name((order){"DNS:a.test", .common_name = "two\nlines"}, "-");
}

FIBER_TEST(an_optional_certificate_may_be_missing_but_not_bad)
{
    CERTIFICATE(alice, .names = "DNS:a.test", .common_name = "alice");
    OWNED_TLS(server, TRUSTING, .cert_file = certificate_file(GOOD), .client_optional = true);
    OWNED_TLS(known, TRUSTING, .cert_file = alice.path);
    OWNED_TLS(anonymous, TRUSTING);
    OWNED_TLS(strange, TRUSTING, .cert_file = certificate_file(STRANGE));
    struct visit visit = visit_server(known, "good.test:443", server);
    CHECK_STR(visit.client_name, "alice");
    visit = visit_server(anonymous, "good.test:443", server);
    CHECK_STR(visit.client_name, "-");
    CHECK_EQ(visit_server(strange, "good.test:443", server).server_result, -FADEN_ETLS_ISSUER);

    faden_tls *tls;
    CHECK_EQ(faden_tls_new(&tls, &(faden_tls_options){.client_optional = true}), -EINVAL);
}

FIBER_TEST(a_client_that_offers_only_http_1_0_is_let_in_where_1_1_is_spoken)
{
    OWNED_TLS(client, TRUSTING, .protocols = "http/1.0");
    OWNED_TLS(web, .cert_file = certificate_file(GOOD), .protocols = "h2,http/1.1");
    OWNED_TLS(mail, .cert_file = certificate_file(GOOD), .protocols = "imap");
    CHECK_EQ(visit_server(client, "good.test:443", web).client_result, 0);
    CHECK_EQ(visit_server(client, "good.test:443", mail).client_result, -FADEN_ETLS_ALPN);
}

static void overwrite(const struct test_file *file, const char *source)
{
    char text[8192];
    int fd = open(source, O_RDONLY | O_CLOEXEC);
    ssize_t size = read(fd, text, sizeof text);
    REQUIRE(size >= 0 && ftruncate(file->fd, 0) == 0);
    REQUIRE(pwrite(file->fd, text, (size_t)size, 0) == size);
    close(fd);
}

static int count_and_return(SSL_CTX *context, void *results)
{
    int *each = results;
    CHECK(SSL_CTX_get0_certificate(context) != NULL);
    each[1]++;
    return each[0];
}

FIBER_TEST(a_reload_takes_all_of_the_new_files_or_none)
{
    CERTIFICATE(first, .names = "DNS:good.test", .common_name = "old");
    CERTIFICATE(added, .names = "DNS:api.site.test", .common_name = "old");
    CERTIFICATE(renewed, .names = "DNS:good.test,DNS:api.site.test", .common_name = "new");
    int configured[2] = {0};
    OWNED_TLS(server, .cert_file = first.path, .configure = count_and_return,
              .configure_arg = configured);
    OWNED_TLS(client, TRUSTING);
    CHECK_EQ(faden_tls_add_certificate(server, added.path, NULL), 0);

    overwrite(&first, renewed.path);
    overwrite(&added, "/dev/null");
    CHECK_EQ(faden_tls_reload(server), -FADEN_ETLS_CERT_FILE);
    overwrite(&added, renewed.path);
    configured[0] = -EDOM;
    CHECK_EQ(faden_tls_reload(server), -EDOM);
    struct visit visit = visit_server(client, "good.test:443", server);
    CHECK_STR(visit.server_name, "old");

    configured[0] = 0;
    CHECK_EQ(faden_tls_reload(server), 0);
    visit = visit_server(client, "good.test:443", server);
    CHECK_STR(visit.server_name, "new");
    visit = visit_server(client, API, server);
    CHECK_STR(visit.server_name, "new");
    CHECK_EQ(configured[1], 4);
}

FIBER_TEST(after_a_reload_a_client_that_is_no_longer_trusted_cannot_resume)
{
    CERTIFICATE(authorities, .names = "DNS:replaced");
    overwrite(&authorities, certificate_file(AUTHORITY));
    OWNED_TLS(server, .cert_file = certificate_file(GOOD), .ca_file = authorities.path);
    OWNED_TLS(client, TRUSTING, .cert_file = certificate_file(GOOD));
    CHECK_EQ(visit_server(client, "good.test:443", server).server_result, 0);
    overwrite(&authorities, certificate_file(STRANGE));
    CHECK_EQ(faden_tls_reload(server), 0);
    CHECK_EQ(visit_server(client, "good.test:443", server).server_result, -FADEN_ETLS_ISSUER);
}

static int load_slowly(SSL_CTX *context, void *arg)
{
    (void)context;
    atomic_int *loading = arg;
    int others = (*loading)++;
    usleep(20000);
    (*loading)--;
    return others > 0 ? -EBUSY : 0;
}

static int reload(void *tls)
{
    return faden_tls_reload(tls);
}

/* Or the one that read the older files could be the last to put them in use. */
FIBER_TEST(reloads_take_turns)
{
    atomic_int loading = 0;
    OWNED_TLS(server, TRUSTING, .configure = load_slowly, .configure_arg = &loading);
    faden_fiber *other = start(reload, server);
    CHECK_EQ(faden_tls_reload(server), 0);
    CHECK_EQ(faden_join(other), 0);
}

struct load {
    faden_tls *client, *server;
    atomic_int busy;
};

static int visit_often(void *arg)
{
    struct load *load = arg;
    for (int i = 0; i < 6; i++) {
        struct visit visit = visit_server(load->client, "good.test:443", load->server);
        CHECK(visit.client_result == 0 && visit.server_result == 0);
    }
    load->busy--;
    return 0;
}

WORKERS_TEST(reloads_disturb_no_connection_on_any_worker)
{
    OWNED_TLS(server, TRUSTING, .cert_file = certificate_file(GOOD));
    OWNED_TLS(client, TRUSTING, .cert_file = certificate_file(GOOD));
    struct load load = {client, server, 4};
    FADEN_GROUP(visitors);
    for (int i = 0; i < 4; i++) {
        const faden_spawn_options options = {.worker = FADEN_WORKER(i % test_workers())};
        REQUIRE(faden_group_spawn(&visitors, &options, visit_often, &load) == 0);
    }
    for (int round = 0; load.busy > 0; round++)
        CHECK_EQ(faden_tls_reload(round % 3 == 2 ? client : server), 0);
    CHECK_EQ(faden_group_wait(&visitors), 0);
}
