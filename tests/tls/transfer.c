/* Bytes over an established connection, and its ways of ending. */
#include "net/support.h"
#include "stream/stream.h"
#include "tls/certificates.h"
#include "tls/settings.h"

#include <openssl/err.h>
#include <stdatomic.h>

static faden_tls *client, *server;
static struct link ends;
static int fds[2];

static void set_up(void)
{
    client = new_tls((faden_tls_options){.ca_file = certificate_file(AUTHORITY)});
    server = new_tls((faden_tls_options){.cert_file = certificate_file(GOOD)});
    ends = (struct link){0};
    fds[0] = fds[1] = -1;
}

static void shake_hands(void)
{
    secure_link(&ends, client, "good.test", server);
    REQUIRE(ends.client_result == 0 && ends.server_result == 0);
}

static void connect_in_memory(faden_pair_options options)
{
    set_up();
    REQUIRE(faden_stream_pair(&ends.client, &ends.server, &options) == 0);
    shake_hands();
}

static void connect_by_socket(void)
{
    set_up();
    connect_pair(fds);
    REQUIRE(faden_stream_open(&ends.client, fds[0]) == 0);
    REQUIRE(faden_stream_open(&ends.server, fds[1]) == 0);
    shake_hands();
}

static void tear_down(void)
{
    FADEN_TIMEOUT(0); /* nobody is left to answer a close */
    faden_stream_close(ends.client);
    faden_stream_close(ends.server);
    faden_close(fds[0]);
    faden_close(fds[1]);
    faden_tls_free(client);
    faden_tls_free(server);
}

static void check_full_duplex_and_tear_down(void)
{
    check_full_duplex(ends.client, ends.server);
    ends = (struct link){0};
    tear_down();
}

NET_TEST(a_reader_and_a_writer_share_a_connection)
{
    connect_by_socket();
    check_full_duplex_and_tear_down();
}

VIRTUAL_TEST(they_do_so_too_when_each_is_forever_waiting)
{
    connect_in_memory(
        (faden_pair_options){.jitter = FADEN_SEC / 9, .max_piece = 999, .capacity = 2000});
    check_full_duplex_and_tear_down();
}

static int close_stream(void *stream)
{
    return faden_stream_close(stream);
}

VIRTUAL_TEST(a_flush_that_keeps_timing_out_loses_and_repeats_nothing)
{
    connect_in_memory((faden_pair_options){.capacity = 1000});
    char *bytes = new_pattern(10000);
    CHECK_EQ(faden_stream_write(ends.client, bytes, 6000), 6000);
    for (size_t i = 0; i < 4; i++) {
        {
            FADEN_TIMEOUT(FADEN_SEC);
            CHECK_EQ(faden_stream_flush(ends.client), -ETIMEDOUT);
        }
        CHECK_EQ(faden_stream_write(ends.client, bytes + 6000 + 1000 * i, 1000), 1000);
        FADEN_TIMEOUT(FADEN_SEC);
        CHECK_EQ(next_input(ends.server), -ETIMEDOUT);
    }
    faden_fiber *closer = start(close_stream, ends.client);
    hear_bytes(ends.server, bytes, 10000);
    CHECK_EQ(next_input(ends.server), 0);
    CHECK_EQ(faden_join(closer), 0);
    ends.client = NULL;
    free(bytes);
    tear_down();
}

VIRTUAL_TEST(a_write_after_a_shutdown_that_timed_out_fails_and_reading_goes_on)
{
    connect_in_memory((faden_pair_options){.capacity = 10});
    {
        FADEN_TIMEOUT(FADEN_SEC);
        CHECK_EQ(faden_stream_shutdown(ends.client), -ETIMEDOUT);
    }
    CHECK_EQ(faden_stream_printf(ends.client, "more"), 4);
    CHECK_EQ(faden_stream_flush(ends.client), -EPIPE);
    CHECK_EQ(faden_stream_printf(ends.server, "reply"), 5);
    faden_fiber *echo = start(echo_stream, ends.server);
    hear(ends.client, "reply");
    faden_stream_close(ends.client);
    faden_join(echo);
    ends = (struct link){0};
    tear_down();
}

static int enlarge_ticket(SSL *ssl, void *unused)
{
    static const char padding[4000];
    (void)unused;
    return SSL_SESSION_set1_ticket_appdata(SSL_get_session(ssl), padding, sizeof padding);
}

static int greet_and_echo(void *stream)
{
    say(stream, "hello");
    return echo_stream(stream);
}

/* The server's ticket takes several records, which arrive a second apart. */
static faden_fiber *start_slow_ticket(void)
{
    const faden_pair_options slow = {.delay = FADEN_SEC, .capacity = 1000};
    set_up();
    SSL_CTX_set_max_send_fragment(server->current->context, 512);
    SSL_CTX_set_session_ticket_cb(server->current->context, enlarge_ticket, NULL, NULL);
    REQUIRE(faden_stream_pair(&ends.client, &ends.server, &slow) == 0);
    shake_hands();
    return start(greet_and_echo, ends.server);
}

VIRTUAL_TEST(output_waits_for_the_rest_of_a_ticket_with_or_without_a_reader)
{
    for (int round = 0; round < 8; round++) {
        bool reader_leaves = round & 1, reader_comes = round & 2, writes = round & 4;
        faden_fiber *echo = start_slow_ticket(), *reader = start(await_input, ends.client);
        faden_sleep(5 * FADEN_SEC / 2);
        if (reader_leaves)
            CHECK_EQ(stop(reader), -ECANCELED);
        if (reader_leaves && reader_comes)
            reader = start(await_input, ends.client);
        if (writes)
            say(ends.client, "ping");
        CHECK_EQ(faden_stream_shutdown(ends.client), 0);
        if (!reader_leaves || reader_comes)
            CHECK(faden_join(reader) > 0);
        hear(ends.client, writes ? "helloping" : "hello");
        CHECK_EQ(next_input(ends.client), 0);
        ends.server = NULL;
        faden_stream_close(ends.client);
        ends.client = NULL;
        CHECK_EQ(faden_join(echo), 0);
        tear_down();
    }
}

VIRTUAL_TEST(output_that_times_out_behind_a_ticket_can_be_tried_again)
{
    for (int writes = 0; writes < 2; writes++) {
        faden_fiber *echo = start_slow_ticket(), *reader = start(await_input, ends.client);
        faden_sleep(5 * FADEN_SEC / 2);
        CHECK_EQ(stop(reader), -ECANCELED);
        if (writes)
            CHECK_EQ(faden_stream_printf(ends.client, "ping"), 4);
        {
            FADEN_TIMEOUT(FADEN_MS);
            CHECK_EQ(faden_stream_shutdown(ends.client), -ETIMEDOUT);
        }
        CHECK_EQ(faden_stream_shutdown(ends.client), 0);
        hear(ends.client, writes ? "helloping" : "hello");
        CHECK_EQ(next_input(ends.client), 0);
        CHECK_EQ(faden_join(echo), 0);
        ends.server = NULL;
        tear_down();
    }
}

/* Other users of OpenSSL share the thread's error queue. */
static void leave_an_error(void)
{
    ERR_raise(ERR_LIB_SSL, SSL_R_UNSUPPORTED_PROTOCOL);
}

VIRTUAL_TEST(an_error_that_other_code_left_with_openssl_is_not_the_connections)
{
    connect_in_memory((faden_pair_options){.delay = FADEN_SEC});
    faden_fiber *reader = start(await_input, ends.server);
    leave_an_error();
    faden_yield();
    say(ends.client, "hello");
    leave_an_error();
    CHECK_EQ(faden_join(reader), 5);
    tear_down();
}

NET_TEST(the_rest_of_a_record_needs_no_socket_and_an_abrupt_end_is_not_a_clean_one)
{
    connect_by_socket();
    say(ends.client, "one record");
    hear(ends.server, "one");
    hear(ends.server, " record");
    CHECK_EQ(faden_shutdown(fds[0], SHUT_WR), 0);
    CHECK_EQ(next_input(ends.server), -FADEN_ETLS_TRUNCATED);
    CHECK_EQ(faden_stream_shutdown(ends.server), 0);
    CHECK_EQ(next_input(ends.client), 0);
    CHECK_EQ(next_input(ends.client), 0);
    tear_down();
}

NET_TEST(a_client_that_only_writes_has_nothing_unread_to_turn_its_close_into_a_reset)
{
    connect_by_socket();
    say(ends.client, "only this");
    hear(ends.server, "only this");
    CHECK_EQ(faden_recv(fds[0], &(char){0}, 1, MSG_DONTWAIT | MSG_PEEK), -EAGAIN);
    tear_down();
}

NET_TEST(a_write_to_a_peer_that_has_reset_is_an_error_and_no_signal)
{
    connect_by_socket();
    close_with_reset(fds[1]);
    fds[1] = -1;
    CHECK(faden_poll(fds[0], POLLIN) & POLLERR);
    CHECK_EQ(next_input(ends.client), -ECONNRESET);
    CHECK_EQ(faden_stream_printf(ends.client, "anyone?"), 7);
    CHECK_EQ(faden_stream_flush(ends.client), -EPIPE);
    {
        FADEN_TIMEOUT(0); /* its descriptor is gone */
        faden_stream_close(ends.server);
        ends.server = NULL;
    }
    tear_down();
}

NET_TEST(an_idle_connection_holds_no_buffer)
{
    connect_by_socket();
    faden_fiber *echo = start(echo_stream, ends.server);
    for (int round = 0; round < 2; round++) {
        say(ends.client, "ping");
        hear(ends.client, "ping");
        while (ends.server->input.bytes || ends.server->output.bytes)
            faden_sleep(5 * FADEN_MS);
    }
    CHECK_EQ(stop(echo), -ECANCELED);
    ends.server = NULL;
    tear_down();
}

VIRTUAL_TEST(plain_text_that_came_before_the_upgrade_is_not_taken_for_secure)
{
    set_up();
    faden_stream *plain;
    REQUIRE(faden_stream_pair(&ends.client, &plain, NULL) == 0);
    say(ends.client, "STARTTLS\nsmuggled command\n");
    hear(plain, "STARTTLS\n");
    CHECK_EQ(faden_stream_printf(plain, "go ahead\n"), 9);
    CHECK_EQ(faden_tls_start(&ends.server, plain, server, NULL), -FADEN_ETLS_PROTOCOL);
    hear(ends.client, "go ahead\n");
    tear_down();
}

static atomic_int protocol_errors;

static int echo_securely(int fd, void *tls)
{
    faden_stream *stream;
    int result = faden_tls_accept(&stream, fd, tls);
    protocol_errors += result == -FADEN_ETLS_PROTOCOL;
    return result < 0 ? result : echo_stream(stream);
}

static int serve(void *listener)
{
    return faden_serve(*(int *)listener, NULL, echo_securely, server);
}

NET_TEST(a_silent_client_and_a_plain_one_do_not_disturb_a_healthy_one)
{
    set_up();
    protocol_errors = 0;
    struct listener listener = listen_on("127.0.0.1:0");
    faden_fiber *fiber = start(serve, &listener.fd);
    fds[1] = faden_dial(listener.address);
    fds[0] = faden_dial(listener.address);
    REQUIRE(faden_tls_connect(&ends.client, fds[0], client, "127.0.0.1") == 0);
    for (int round = 1; round <= 3; round++) {
        int plain = faden_dial(listener.address);
        char reply[64];
        CHECK_EQ(faden_write(plain, "GET / HTTP/1.1\r\n\r\n", 18), 18);
        while (faden_read(plain, reply, sizeof reply) > 0)
            continue;
        faden_close(plain);
        say(ends.client, "still here");
        hear(ends.client, "still here");
    }
    CHECK_EQ(stop(fiber), -ECANCELED);
    CHECK_EQ(protocol_errors, 3);
    tear_down();
}
