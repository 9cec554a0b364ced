/* The kv server's commands, limits and publish and subscribe. */
#include "programs.h"

#include <stdio.h>
#include <stdlib.h>

#define OK "+OK\r\n"
#define QUEUED "+QUEUED\r\n"
#define NIL "$-1\r\n"
#define NOT_INTEGER "-ERR value is not an integer or out of range\r\n"
#define SYNTAX "-ERR syntax error\r\n"
#define ASK(fd, request, reply) (say((fd), request "\r\n"), HEAR((fd), reply))

static const struct {
    const char *request, *reply;
} dialogue[] = {
    {"PING\r\n", "+PONG\r\n"},
    {"\r\n*0\r\npInG hello\n", "$5\r\nhello\r\n"},
    {"*2\r\n$4\r\nECHO\r\n$4\r\na\r\nb\r\n", "$4\r\na\r\nb\r\n"},
    {"GET a\r\n", NIL},
    {"SET a 1 XX\r\n", NIL},
    {"SET a \"one two\" nx\r\n", OK},
    {"SET a 2 NX\r\n", NIL},
    {"get a\r\n", "$7\r\none two\r\n"},
    {"INCR a\r\n", NOT_INTEGER},
    {"SET a -2 XX\r\nINCR a\r\nINCR b\r\n", OK ":-1\r\n:1\r\n"},
    {"SET \"\" \"\"\r\nMGET a none \"\"\r\n", OK "*3\r\n$2\r\n-1\r\n" NIL "$0\r\n\r\n"},
    {"EXISTS a a none b\r\n", ":3\r\n"},
    {"DEL a a none\r\n", ":1\r\n"},
    {"SET a 007\r\nINCR a\r\n", OK NOT_INTEGER},
    {"SET a -9223372036854775808\r\nINCR a\r\n", OK ":-9223372036854775807\r\n"},
    {"SET a 9223372036854775807\r\nINCR a\r\n",
     OK "-ERR increment or decrement would overflow\r\n"},
    {"TTL a\r\nTTL none\r\nEXPIRE none 5\r\n", ":-1\r\n:-2\r\n:0\r\n"},
    {"EXPIRE a 1000\r\nSET a 1\r\nTTL a\r\n", ":1\r\n" OK ":-1\r\n"},
    {"EXPIRE a -1\r\nEXISTS a\r\n", ":1\r\n:0\r\n"},
    {"EXPIRE b soon\r\n", NOT_INTEGER},
    {"EXPIRE b 9223372036854775807\r\n", "-ERR invalid expire time in 'expire' command\r\n"},
    {"SET a 1 EX 0\r\n", "-ERR invalid expire time in 'set' command\r\n"},
    {"SET a 1 EX\r\nSET a 1 NX XX\r\nSET a 1 EX 1 PX 1\r\n", SYNTAX SYNTAX SYNTAX},
    {"GET\r\n", "-ERR wrong number of arguments for 'GET'\r\n"},
    {"\"x\\r\\n+OK\"\r\n", "-ERR unknown command 'x??+OK'\r\n"},
    {"UNSUBSCRIBE\r\n", "*3\r\n$11\r\nunsubscribe\r\n" NIL ":0\r\n"},
    {"INCRBY n 5\r\nDECR n\r\nDECRBY n -3\r\nINCRBY n x\r\n", ":5\r\n:4\r\n:7\r\n" NOT_INTEGER},
    {"DECRBY n -9223372036854775808\r\n", "-ERR increment or decrement would overflow\r\n"},
    {"MULTI\r\nINCR n\r\nINCRBY n x\r\nGET n\r\nEXEC\r\n",
     OK QUEUED QUEUED QUEUED "*3\r\n:8\r\n" NOT_INTEGER "$1\r\n8\r\n"},
    {"MULTI\r\nINCR n\r\nDISCARD\r\nEXEC\r\n", OK QUEUED OK "-ERR EXEC without MULTI\r\n"},
    {"MULTI\r\nINCR n\r\nNO\r\nEXEC\r\nGET n\r\n",
     OK QUEUED "-ERR unknown command 'NO'\r\n"
               "-EXECABORT Transaction discarded because of previous errors.\r\n$1\r\n8\r\n"},
    {"CLIENT SETINFO LIB-NAME x\r\nSELECT 0\r\nSELECT 1\r\n",
     OK OK "-ERR DB index is out of range\r\n"},
    {"HELLO 4\r\n", "-NOPROTO unsupported protocol version\r\n"},
    {"FLUSHALL\r\nEXISTS a b\r\n", OK ":0\r\n"},
};

/* Start a server, run test with a connection to it, and stop it while that is still open. */
static void with_kv(void (*test)(const struct program *kv, int fd))
{
    struct program kv = {0};

    NEEDS_PROGRAMS();
    start_server(&kv, ARGS("kv", ANY_PORT));
    const int fd = connect_to(&kv);
    test(&kv, fd);
    stop_server(&kv);
    faden_close(fd);
}

#define KV_TEST(name)                                                                  \
    static void name##_body(const struct program *kv __attribute__((unused)), int fd); \
    IO_TEST(name)                                                                      \
    {                                                                                  \
        with_kv(name##_body);                                                          \
    }                                                                                  \
    static void name##_body(const struct program *kv __attribute__((unused)), int fd)

KV_TEST(commands_are_answered_alike_one_by_one_and_pipelined)
{
    const size_t count = sizeof dialogue / sizeof *dialogue;
    char all[4096], *end = all;

    for (size_t i = 0; i < count; i++) {
        say(fd, dialogue[i].request);
        HEAR(fd, dialogue[i].reply);
        end = stpcpy(end, dialogue[i].request);
    }
    stpcpy(end, "QUIT\r\nPING\r\n");
    say(fd, all);
    for (size_t i = 0; i < count; i++)
        HEAR(fd, dialogue[i].reply);
    HEAR(fd, OK);
    CHECK_EQ(drain(fd), 0);
}

static long hear_integer(int fd)
{
    const char *line = hear_line(fd);

    REQUIRE(line[0] == ':');
    return strtol(line + 1, NULL, 10);
}

KV_TEST(keys_expire_and_incr_keeps_the_time)
{
    ASK(fd, "SET long 1 EX 1000\r\nINCR long\r\nSET short 1 PX 20", OK ":2\r\n" OK);
    faden_sleep(21 * FADEN_MS);
    ASK(fd, "MGET short long", "*2\r\n" NIL "$1\r\n2\r\n");
    say(fd, "TTL long\r\n");
    const long seconds = hear_integer(fd);
    CHECK(seconds > 900 && seconds <= 1000);
}

KV_TEST(increments_from_many_connections_all_count)
{
    static char requests[1000 * sizeof "INCR n\n"];
    int fds[8];

    for (char *end = requests; end < requests + 1000 * strlen("INCR n\n");)
        end = stpcpy(end, "INCR n\n");
    for (size_t i = 0; i < 8; i++)
        fds[i] = connect_to(kv);
    for (size_t i = 0; i < 80; i++)
        say(fds[i % 8], requests);
    for (size_t i = 0; i < 8; i++) {
        faden_shutdown(fds[i], SHUT_WR);
        drain(fds[i]);
        faden_close(fds[i]);
    }
    ASK(fd, "GET n", "$5\r\n80000\r\n");
}

enum {
    PIECE = 50000,
    PIECES = 20
};

static const char *piece(void)
{
    static char text[PIECE + 1];

    return memset(text, 'v', PIECE);
}

/* Send a command whose last word has a million bytes. */
static void say_large(int fd, const char *head)
{
    say(fd, head);
    say(fd, "$1000000\r\n");
    for (int i = 0; i < PIECES; i++)
        say(fd, piece());
    say(fd, "\r\n");
}

static void hear_large(int fd)
{
    HEAR(fd, "$1000000\r\n");
    for (int i = 0; i < PIECES; i++)
        CHECK(strcmp(hear(fd, PIECE), piece()) == 0);
    HEAR(fd, "\r\n");
}

KV_TEST(a_value_stays_whole_for_a_slow_reader_while_it_is_deleted)
{
    const int other = connect_to(kv);

    say_large(fd, "*3\r\n$3\r\nSET\r\n$1\r\nk\r\n");
    ASK(fd, "MGET k k k k k k k k k k k k", OK "*12\r\n");
    ASK(other, "DEL k", ":1\r\n");
    for (int i = 0; i < 12; i++)
        hear_large(fd);
    faden_close(other);
}

KV_TEST(a_client_may_send_far_more_than_the_sockets_hold_before_it_reads)
{
    for (int i = 0; i < 20; i++)
        say_large(fd, "*2\r\n$4\r\nECHO\r\n");
    for (int i = 0; i < 20; i++)
        hear_large(fd);
}

KV_TEST(no_other_client_sees_half_a_transaction)
{
    const int other = connect_to(kv);

    ASK(fd, "SET n 0\r\nMULTI", OK OK);
    for (int i = 0; i < 2000; i++)
        say(fd, i < 1000 ? "INCR n\r\n" : "DECR n\r\n");
    say(fd, "EXEC\r\nQUIT\r\n");
    for (int i = 0; i < 200; i++)
        ASK(other, "GET n", "$1\r\n0\r\n");
    CHECK(drain(fd) > 2000 * strlen(QUEUED ":1\r\n"));
    faden_close(other);
}

KV_TEST(a_transaction_whose_replies_are_too_big_gets_one_error)
{
    say_large(fd, "*3\r\n$3\r\nSET\r\n$1\r\nk\r\n");
    say(fd, "MULTI\r\nMGET");
    for (int i = 0; i < 70; i++)
        say(fd, " k");
    ASK(fd, "\r\nEXEC\r\nPING",
        OK OK QUEUED "-ERR the commands have run, but their replies are too big\r\n+PONG\r\n");
}

KV_TEST(after_hello_3_nil_and_messages_have_their_own_types_and_a_subscriber_has_all_commands)
{
    ASK(fd, "HELLO 3", "%5\r\n");
    while (strcmp(hear_line(fd), ":3\r\n") != 0)
        continue;
    ASK(fd, "SUBSCRIBE a", ">3\r\n$9\r\nsubscribe\r\n$1\r\na\r\n:1\r\n");
    ASK(fd, "GET none\r\nPING", "_\r\n+PONG\r\n");
    ASK(fd, "PUBLISH a x", ":1\r\n>3\r\n$7\r\nmessage\r\n$1\r\na\r\n$1\r\nx\r\n");
}

static void check_is_refused(const struct program *kv, const char *request, const char *why)
{
    const int fd = connect_to(kv);

    say(fd, request);
    CHECK_CONTAINS(hear_line(fd), why);
    CHECK_EQ(drain(fd), 0);
    faden_close(fd);
}

KV_TEST(a_malformed_or_oversized_request_is_refused_and_disconnected)
{
    static char long_line[70000];

    memset(long_line, 'x', sizeof long_line - 1);
    check_is_refused(kv, long_line, "-ERR Protocol error: too big inline request");
    check_is_refused(kv, "*1\r\n$67108865\r\n", "-ERR Protocol error: too big request");
    check_is_refused(kv, "*1048577\r\n", "-ERR Protocol error: too many words");
    check_is_refused(kv, "*1\r\n:1\r\nSET a 1\r\n", "-ERR Protocol error: expected '$'");
    check_is_refused(kv, "POST / HTTP/1.1\r\n\r\nSET a 1\r\n", "unknown command");
    ASK(fd, "GET a", NIL);
}

#define SUBSCRIBED(topic, count) "*3\r\n$9\r\nsubscribe\r\n$1\r\n" topic "\r\n:" count "\r\n"
#define UNSUBSCRIBED(topic, count) "*3\r\n$11\r\nunsubscribe\r\n$1\r\n" topic "\r\n:" count "\r\n"
#define MESSAGE(topic) "*3\r\n$7\r\nmessage\r\n$1\r\n" topic "\r\n"
#define PUBLISH_ON_A "*3\r\n$7\r\nPUBLISH\r\n$1\r\na\r\n"

KV_TEST(a_message_reaches_the_subscribers_of_its_topic)
{
    const int one = connect_to(kv), two = connect_to(kv);

    ASK(one, "SUBSCRIBE a b a", SUBSCRIBED("a", "1") SUBSCRIBED("b", "2") SUBSCRIBED("a", "2"));
    ASK(two, "subscribe b", SUBSCRIBED("b", "1"));
    ASK(fd, "PUBLISH a 1\r\nPUBLISH b 2\r\nPUBLISH c 3", ":1\r\n:2\r\n:0\r\n");
    HEAR(one, MESSAGE("a") "$1\r\n1\r\n" MESSAGE("b") "$1\r\n2\r\n");
    HEAR(two, MESSAGE("b") "$1\r\n2\r\n");

    ASK(one, "GET k", "-ERR while subscribed, cannot execute 'GET'\r\n");
    ASK(one, "PING", "*2\r\n$4\r\npong\r\n$0\r\n\r\n");
    ASK(one, "UNSUBSCRIBE b c", UNSUBSCRIBED("b", "1") UNSUBSCRIBED("c", "1"));
    ASK(one, "UNSUBSCRIBE\r\nGET k", UNSUBSCRIBED("a", "0") NIL);
    ASK(two, "QUIT", OK);
    CHECK_EQ(drain(two), 0);
    ASK(fd, "PUBLISH a 4\r\nPUBLISH b 5", ":0\r\n:0\r\n");
    faden_close(one);
    faden_close(two);
}

/* Publish more than the kernel's buffers hold, and less than the limit on a backlog. */
static void leave_a_backlog(const struct program *kv, int subscriber)
{
    const int fd = connect_to(kv);

    ASK(subscriber, "SUBSCRIBE a", SUBSCRIBED("a", "1"));
    for (int i = 0; i < 12; i++) {
        say_large(fd, PUBLISH_ON_A);
        HEAR(fd, ":1\r\n");
    }
    faden_close(fd);
}

KV_TEST(no_message_follows_the_confirmation_of_unsubscribing)
{
    leave_a_backlog(kv, fd);
    say(fd, "UNSUBSCRIBE\r\nPING\r\n");
    for (int i = 0; i < 12; i++) {
        HEAR(fd, MESSAGE("a"));
        hear_large(fd);
    }
    HEAR(fd, UNSUBSCRIBED("a", "0") "+PONG\r\n");
}

static void check_reply_follows_backlog(const struct program *kv, int fd, const char *request,
                                        const char *reply)
{
    leave_a_backlog(kv, fd);
    say(fd, request);
    for (int i = 0; i < 12; i++) {
        REQUIRE(strcmp(hear(fd, strlen(MESSAGE("a"))), MESSAGE("a")) == 0);
        hear_large(fd);
    }
    HEAR(fd, reply);
}

KV_TEST(a_reply_does_not_overtake_messages_that_were_published_before_its_command)
{
    check_reply_follows_backlog(kv, fd, "PING\r\n", "*2\r\n$4\r\npong\r\n$0\r\n\r\n");
    check_reply_follows_backlog(kv, fd, "QUIT\r\n", OK);
}

KV_TEST(a_stuck_subscriber_with_a_command_pending_does_not_hold_up_shutdown)
{
    leave_a_backlog(kv, fd);
    say(fd, "PING\r\n");
    faden_sleep(20 * FADEN_MS);
}

KV_TEST(a_subscriber_that_stops_reading_is_dropped_and_delays_nobody)
{
    const int deaf = connect_to(kv), keen = connect_to(kv);
    long receivers = 2;

    ASK(deaf, "SUBSCRIBE a", SUBSCRIBED("a", "1"));
    ASK(keen, "SUBSCRIBE a", SUBSCRIBED("a", "1"));
    for (int i = 0; i < 100 && receivers == 2; i++) {
        say_large(fd, PUBLISH_ON_A);
        receivers = hear_integer(fd);
        HEAR(keen, MESSAGE("a"));
        hear_large(keen);
    }
    REQUIRE(receivers == 1);
    CHECK(drain(deaf) > 0);
    faden_close(deaf);
    faden_close(keen);
}
