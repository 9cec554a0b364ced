/* Closing a TLS connection over TCP, seeing a hang-up, and putting a connection aside. */
#include "stream/late-peer.h"
#include "tls/certificates.h"

#include <faden/sim.h>

#include <openssl/ssl.h>

static faden_tls *client, *server;
static struct link ends;
static int fds[2];

static void set_up(const char *authorities_of_server)
{
    client = new_tls((faden_tls_options){.ca_file = certificate_file(AUTHORITY)});
    server = new_tls(
        (faden_tls_options){.cert_file = certificate_file(GOOD), .ca_file = authorities_of_server});
    connect_pair(fds);
    REQUIRE(faden_stream_open(&ends.client, fds[0]) == 0);
    REQUIRE(faden_stream_open(&ends.server, fds[1]) == 0);
    secure_link(&ends, client, "good.test", server);
    REQUIRE(ends.client_result == 0);
}

static int close_client(void)
{
    int result = faden_stream_close(ends.client);
    faden_close(fds[0]);
    ends.client = NULL;
    fds[0] = -1;
    return result;
}

static void tear_down(void)
{
    FADEN_TIMEOUT(0);
    close_client();
    faden_stream_close(ends.server);
    faden_close(fds[1]);
    faden_tls_free(client);
    faden_tls_free(server);
}

NET_TEST(a_peer_that_sends_late_gets_all_that_was_written_before_the_close)
{
    set_up(NULL);
    faden_fiber *peer = start(read_slowly_and_chatter, ends.server);
    write_pattern(ends.client, LATE_PEER_SIZE);
    CHECK_EQ(close_client(), 0);
    CHECK_EQ(faden_join(peer), 0);
    tear_down();
}

NET_TEST(a_close_keeps_to_the_deadline_and_reports_what_was_not_delivered)
{
    set_up(NULL);
    fill_socket(ends.client);
    FADEN_TIMEOUT(10 * FADEN_MS);
    CHECK_EQ(close_client(), -ETIMEDOUT);
    tear_down();
}

NET_TEST(a_client_that_only_writes_learns_at_its_close_that_it_was_refused)
{
    set_up(certificate_file(AUTHORITY));
    say(ends.client, "nobody will read this");
    CHECK_EQ(close_client(), -FADEN_ETLS_REFUSED);
    tear_down();
}

VIRTUAL_TEST(a_client_that_has_its_answer_closes_without_waiting)
{
    set_up(NULL);
    say(ends.client, "question");
    hear(ends.server, "question");
    say(ends.server, "answer");
    hear(ends.client, "answer");
    faden_time started = faden_now();
    CHECK_EQ(close_client(), 0);
    CHECK_EQ(faden_now(), started);
    tear_down();
}

static int accept_and_linger(void *unused)
{
    (void)unused;
    int fd = faden_accept(faden_listen(":443"), NULL, NULL);
    faden_stream *stream;
    REQUIRE(faden_tls_accept(&stream, fd, server) == 0);
    faden_sleep(FADEN_SEC);
    return faden_stream_close(stream);
}

/* The end of its handshake is still on the way when it closes. */
SIM_TEST(a_client_that_wrote_nothing_closes_without_waiting)
{
    client = new_tls((faden_tls_options){.insecure = true});
    server = new_tls((faden_tls_options){.cert_file = certificate_file(GOOD)});
    REQUIRE(faden_sim_start("good.test", accept_and_linger, NULL) == 0);
    faden_sleep(FADEN_SEC);
    fds[0] = faden_dial("good.test:443");
    REQUIRE(faden_tls_connect(&ends.client, fds[0], client, "good.test") == 0);
    faden_time started = faden_now();
    CHECK_EQ(close_client(), 0);
    CHECK(faden_now() - started < 100 * FADEN_MS);
    CHECK_EQ(faden_sim_wait("good.test"), 0);
    faden_tls_free(client);
    faden_tls_free(server);
}

VIRTUAL_TEST(the_virtual_clock_does_not_outrun_an_acknowledgement)
{
    set_up(NULL);
    say(ends.client, "question");
    hear(ends.server, "question");
    say(ends.server, "answer");
    hear(ends.client, "answer");
    say(ends.client, "thanks");
    CHECK_EQ(close_client(), 0);
    hear(ends.server, "thanks");
    tear_down();
}

SIM_TEST(a_client_that_gave_up_on_its_answer_does_not_wait_again_at_its_close)
{
    set_up(NULL);
    say(ends.client, "question");
    {
        FADEN_TIMEOUT(FADEN_SEC);
        CHECK_EQ(next_input(ends.client), -ETIMEDOUT);
    }
    faden_time started = faden_now();
    CHECK_EQ(close_client(), 0);
    CHECK(faden_now() - started < 100 * FADEN_MS);
    hear(ends.server, "question");
    tear_down();
}

static int say_and_shut_down(void *unused)
{
    (void)unused;
    set_up(NULL);
    say(ends.client, "last words");
    CHECK_EQ(faden_stream_shutdown(ends.client), 0);
    hear(ends.server, "last words");
    say(ends.server, "heard");
    CHECK(faden_poll(fds[0], POLLIN) > 0); /* and so the words are acknowledged */
    return 0;
}

static int tear_down_in_fiber(void *unused)
{
    (void)unused;
    tear_down();
    return 0;
}

TEST(a_stream_that_was_shut_down_can_be_closed_after_the_run)
{
    REQUIRE(faden_run(NULL, say_and_shut_down, NULL) == 0);
    CHECK_EQ(faden_stream_close(ends.client), 0);
    ends.client = NULL;
    CHECK_EQ(faden_run(NULL, tear_down_in_fiber, NULL), 0);
}

NET_TEST(a_hangup_shows_behind_unread_plain_text)
{
    set_up(NULL);
    check_hangup_behind_input(ends.server, ends.client);
    tear_down();
}

/* Like a peer that sends its notice and waits for ours, with the connection still open. */
static void send_notice_alone(void)
{
    REQUIRE(SSL_shutdown(faden_tls_ssl(ends.client)) == 0);
    while (faden_stream_trim(ends.client) == -EBUSY) {
        FADEN_TIMEOUT(FADEN_MS);
        (void)next_input(ends.client); /* which sends what OpenSSL has written */
    }
}

NET_TEST(a_close_notice_is_a_hangup_while_another_fiber_reads)
{
    set_up(NULL);
    faden_fiber *watcher = start(await_hangup, ends.server);
    for (int round = 0; round < 4; round++) {
        faden_fiber *reader = round & 1 ? start(await_input, ends.server) : NULL;
        faden_yield();
        say(ends.client, "piece");
        if (reader)
            CHECK_EQ(faden_join(reader), 5);
        faden_sleep(FADEN_MS);
        hear(ends.server, "piece");
    }
    send_notice_alone();
    CHECK_EQ(faden_join(watcher), 0);
    CHECK_EQ(next_input(ends.server), 0);
    tear_down();
}

NET_TEST(a_trim_sees_plain_text_and_parts_of_records)
{
    set_up(NULL);
    CHECK_EQ(faden_stream_trim(ends.server), 0);
    say(ends.client, "one");
    say(ends.client, "two");
    while (faden_recv(fds[1], (char[99]){0}, 99, MSG_PEEK) < 2 * (5 + 3 + 17))
        faden_yield();
    hear(ends.server, "one");
    CHECK_EQ(faden_stream_trim(ends.server), -EBUSY);
    hear(ends.server, "two");
    CHECK_EQ(faden_stream_trim(ends.server), 0);

    static const char start_of_record[] = {SSL3_RT_APPLICATION_DATA, 3, 3, 0, 32, 0};
    for (size_t i = 0; i < sizeof start_of_record; i++) {
        CHECK_EQ(faden_write(fds[0], start_of_record + i, 1), 1);
        CHECK(faden_poll(fds[1], POLLIN) > 0);
        while (faden_recv(fds[1], &(char){0}, 1, MSG_PEEK | MSG_DONTWAIT) > 0) {
            FADEN_TIMEOUT(FADEN_MS);
            CHECK_EQ(next_input(ends.server), -ETIMEDOUT);
        }
        CHECK_EQ(faden_stream_trim(ends.server), -EBUSY);
    }
    tear_down();
}
