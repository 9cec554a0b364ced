/* Who is let in, and what is agreed on. */
#include "net/support.h"
#include "tls/certificates.h"

static faden_tls *client, *server;
static struct link last;

static void hang_up(void)
{
    faden_stream_close(last.client);
    faden_stream_close(last.server);
    last = (struct link){0};
}

static void tear_down(void)
{
    hang_up();
    faden_tls_free(client);
    faden_tls_free(server);
    client = server = NULL;
}

static void set_up(faden_tls_options client_options, faden_tls_options server_options)
{
    tear_down();
    client = new_tls(client_options);
    server = new_tls(server_options);
}

static faden_tls_options trusting(void)
{
    return (faden_tls_options){.ca_file = certificate_file(AUTHORITY)};
}

static faden_tls_options showing(enum certificate which)
{
    return (faden_tls_options){.cert_file = certificate_file(which)};
}

/* Returns how it went for the client. */
static int visit(const char *host)
{
    hang_up();
    const faden_pair_options ragged = {.delay = FADEN_MS, .max_piece = 100};
    REQUIRE(faden_stream_pair(&last.client, &last.server, &ragged) == 0);
    secure_link(&last, client, host, server);
    return last.client_result;
}

VIRTUAL_TEST(each_fault_of_a_certificate_has_its_own_error)
{
    static const int errors[CERTIFICATE_COUNT] = {
        [CHAINED] = -FADEN_ETLS_NAME,
        [EXPIRED] = -FADEN_ETLS_EXPIRED,
        [PREMATURE] = -FADEN_ETLS_NOT_YET_VALID,
        [STRANGE] = -FADEN_ETLS_ISSUER,
    };
    for (enum certificate which = GOOD; which < CERTIFICATE_COUNT; which++) {
        set_up(trusting(), showing(which));
        CHECK_EQ(visit("good.test"), errors[which]);
        CHECK_EQ(last.server_result, which == GOOD ? 0 : -FADEN_ETLS_REFUSED);
        set_up((faden_tls_options){.insecure = true}, showing(which));
        CHECK_EQ(visit("good.test"), 0);
    }
    set_up((faden_tls_options){0}, showing(GOOD));
    CHECK_EQ(visit("good.test"), -FADEN_ETLS_ISSUER);
    tear_down();
}

VIRTUAL_TEST(the_host_may_be_a_name_or_an_address_and_must_match)
{
    set_up(trusting(), showing(GOOD));
    CHECK_EQ(visit("good.test."), 0);
    CHECK_STR(faden_tls_server_name(last.server), "good.test");
    CHECK_EQ(visit("A.wild.test"), 0);
    CHECK_EQ(visit("[::1]"), 0);
    CHECK_EQ(visit("127.0.0.1"), 0);
    CHECK(faden_tls_server_name(last.server) == NULL);
    CHECK_EQ(visit("a.b.wild.test"), -FADEN_ETLS_NAME);
    CHECK_EQ(visit("127.0.0.2"), -FADEN_ETLS_NAME);
    CHECK_EQ(visit(""), -FADEN_EADDR_HOST);
    CHECK_EQ(visit(".test"), -FADEN_EADDR_HOST);
    CHECK_EQ(visit("good.test:443"), -FADEN_EADDR_HOST);
    CHECK_EQ(faden_tls_connect(&last.client, 0, client, NULL), -FADEN_EADDR_HOST);
    tear_down();
}

VIRTUAL_TEST(a_server_shows_the_certificate_for_the_name_that_was_asked_for)
{
    set_up(trusting(), showing(GOOD));
    CHECK_EQ(visit("other.test"), -FADEN_ETLS_NAME);
    CHECK_EQ(faden_tls_add_certificate(server, certificate_file(CHAINED), NULL), 0);
    CHECK_EQ(visit("other.test"), 0);
    CHECK_EQ(visit("good.test"), 0);
    tear_down();
}

static int visit_offering(const char *protocols)
{
    faden_tls_options client_options = trusting();
    faden_tls_options server_options = showing(GOOD);
    client_options.protocols = protocols;
    server_options.protocols = "h2, http/1.1";
    set_up(client_options, server_options);
    return visit("good.test");
}

VIRTUAL_TEST(the_servers_best_protocol_among_the_clients_is_chosen)
{
    CHECK_EQ(visit_offering("http/1.1,h2"), 0);
    CHECK_STR(faden_tls_protocol(last.client), "h2");
    CHECK_STR(faden_tls_protocol(last.server), "h2");
    CHECK_STR(faden_stream_protocol(last.server), "h2");
    CHECK(faden_stream_is_encrypted(last.server));
    CHECK_EQ(visit_offering(NULL), 0);
    CHECK(faden_tls_protocol(last.server) == NULL);
    CHECK_EQ(visit_offering("imap"), -FADEN_ETLS_ALPN);
    CHECK_EQ(last.server_result, -FADEN_ETLS_ALPN);
    tear_down();
}

VIRTUAL_TEST(a_server_with_authorities_admits_only_their_clients)
{
    faden_tls_options mutual = trusting();
    mutual.cert_file = certificate_file(GOOD);
    set_up(mutual, mutual);
    CHECK_EQ(visit("good.test"), 0);
    CHECK_EQ(last.server_result, 0);

    set_up(trusting(), mutual);
    visit("good.test");
    CHECK_EQ(last.server_result, -FADEN_ETLS_CERTIFICATE);
    CHECK_EQ(next_input(last.client), -FADEN_ETLS_REFUSED);

    faden_tls_options strange = trusting();
    strange.cert_file = certificate_file(STRANGE);
    set_up(strange, mutual);
    visit("good.test");
    CHECK_EQ(last.server_result, -FADEN_ETLS_ISSUER);
    tear_down();
}

VIRTUAL_TEST(a_silent_client_is_given_ten_seconds)
{
    set_up(trusting(), showing(GOOD));
    faden_stream *plain;
    REQUIRE(faden_stream_pair(&last.client, &plain, NULL) == 0);
    CHECK(faden_tls_protocol(plain) == NULL && faden_tls_server_name(plain) == NULL);
    faden_time started = faden_now();
    CHECK_EQ(faden_tls_start(&last.server, plain, server, NULL), -ETIMEDOUT);
    CHECK_EQ(faden_now() - started, 10 * FADEN_SEC);
    CHECK_EQ(faden_tls_accept(&last.server, 0, client), -EINVAL);
    tear_down();
}

VIRTUAL_TEST(a_connection_that_breaks_anywhere_in_the_handshake_gives_its_error)
{
    set_up(trusting(), showing(GOOD));
    for (size_t bytes = 0; bytes < 900; bytes += 60) {
        const faden_pair_options breaking = {.fail_after = bytes, .error = -ENETDOWN};
        REQUIRE(faden_stream_pair(&last.client, &last.server, &breaking) == 0);
        secure_link(&last, client, "good.test", server);
        CHECK_EQ(last.client_result, -ENETDOWN);
        CHECK_EQ(last.server_result, -ENETDOWN);
    }
    tear_down();
}

static int refusal(faden_tls_options options)
{
    faden_tls *tls = NULL;
    int result = faden_tls_new(&tls, &options);
    faden_tls_free(tls);
    return -result;
}

TEST(settings_that_cannot_work_are_refused_with_the_reason)
{
    const char *good = certificate_file(GOOD);
    const char *missing = "/no/such/file";
    CHECK_EQ(refusal((faden_tls_options){.cert_file = missing}), ENOENT);
    CHECK_EQ(refusal((faden_tls_options){.cert_file = good, .key_file = missing}), ENOENT);
    CHECK_EQ(refusal((faden_tls_options){.ca_file = missing}), ENOENT);
    CHECK_EQ(refusal((faden_tls_options){.cert_file = "/dev/null"}), FADEN_ETLS_CERT_FILE);
    CHECK_EQ(refusal((faden_tls_options){.ca_file = "/dev/null"}), FADEN_ETLS_CA_FILE);
    CHECK_EQ(refusal(showing(AUTHORITY)), FADEN_ETLS_KEY_FILE);
    CHECK_EQ(refusal((faden_tls_options){.cert_file = good, .key_file = certificate_file(EXPIRED)}),
             FADEN_ETLS_KEY_MISMATCH);
    CHECK_EQ(refusal((faden_tls_options){.key_file = good}), EINVAL);
    CHECK_EQ(refusal((faden_tls_options){.protocols = "h2,"}), EINVAL);
    CHECK_EQ(refusal((faden_tls_options){.protocols = "h2 h3"}), EINVAL);
    CHECK_EQ(refusal((faden_tls_options){.handshake_timeout = -1}), EINVAL);
    CHECK_EQ(refusal((faden_tls_options){.faden__reserved = {1}}), EINVAL);
}
