/* TLS settings and connections. */
#include "faults/steps.h"
#include "tls/certificates.h"

static faden_tls *server_tls, *client_tls, *own_tls;

static int load(faden_tls **out)
{
    TRY(faden_tls_new(
        out, &(faden_tls_options){.cert_file = certificate_file(GOOD), .protocols = "echo"}));
    return TRY(faden_tls_add_certificate(*out, certificate_file(CHAINED), NULL));
}

static void load_once(void)
{
    if (server_tls)
        return;
    REQUIRE(load(&server_tls) == 0);
    client_tls =
        new_tls((faden_tls_options){.ca_file = certificate_file(AUTHORITY), .protocols = "echo"});
}

FAULT_TEST(tls_settings_load_whole_or_not_at_all, .prepare = load_once,
           .calls = "SSL_CTX_new, BIO_meth_new, set_alpn_protos, verify_paths")
{
    faden_tls *tls = NULL;
    int result = load(&tls);
    if (result == 0)
        result = (int)NOTE(faden_tls_reload(tls));
    faden_tls_free(tls);
    return result;
}

/* Neither side waits for the other's end: the descriptors stay open until both are done. */
static void close_at_once(faden_stream **stream)
{
    FADEN_TIMEOUT(0);
    (void)faden_stream_close(*stream);
}

static int answer(void *fd)
{
    faden_stream *stream __attribute__((cleanup(close_at_once))) = NULL;
    TRY(faden_tls_accept(&stream, *(int *)fd, server_tls));
    CHECK_STR(faden_tls_server_name(stream), "good.test");
    TRY(faden_stream_write(stream, pattern, sizeof pattern));
    return TRY(faden_stream_shutdown(stream));
}

static int ask(void *fd)
{
    faden_stream *stream __attribute__((cleanup(close_at_once))) = NULL;
    TRY(faden_tls_connect(&stream, *(int *)fd, client_tls, "good.test"));
    CHECK_STR(faden_tls_protocol(stream), "echo");
    return expect_pattern_in(stream);
}

static int ask_to_resume(void *fd)
{
    faden_stream *stream __attribute__((cleanup(close_at_once))) = NULL;
    TRY(faden_tls_open(&stream, *(int *)fd, "good.test:443", own_tls));
    return expect_pattern_in(stream);
}

/* The settings are the scenario's own, so that the sessions in them are freed before the count. */
FAULT_TEST(a_client_that_keeps_sessions_connects_or_reports, .prepare = load_once,
           .calls = "add_client_CA, SSL_set_ex_data")
{
    TRY(faden_tls_new(&own_tls, &(faden_tls_options){.ca_file = certificate_file(AUTHORITY)}));
    int ends[2];
    REQUIRE(socketpair(AF_UNIX, SOCK_STREAM, 0, ends) == 0);
    int result = across(ends, ask_to_resume, answer);
    faden_tls_free(own_tls);
    return result;
}

FAULT_TEST(a_tls_connection_carries_every_byte_or_reports, .prepare = load_once,
           .calls = "SSL_new, BIO_new, SSL_set1_host, realloc, strndup, recv, send")
{
    int ends[2];
    REQUIRE(socketpair(AF_UNIX, SOCK_STREAM, 0, ends) == 0);
    return across(ends, ask, answer);
}
