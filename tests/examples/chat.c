#include "programs.h"

#include <signal.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <sys/wait.h>
#include <unistd.h>

static int enter(const struct program *chat)
{
    const int fd = connect_to(chat);

    CHECK_CONTAINS(hear_line(fd), "you are guest");
    return fd;
}

IO_TEST(a_line_goes_to_everyone_else)
{
    struct program chat = {0};

    NEEDS_PROGRAMS();
    start_server(&chat, ARGS("chat", ANY_PORT));
    const int first = enter(&chat), second = enter(&chat), third = enter(&chat);

    say(first, "hel");
    say(first, "lo\r\n100%s\r\033[2K\n");
    HEAR(second, "guest1: hello\nguest1: 100%s[2K\n");
    HEAR(third, "guest1: hello\nguest1: 100%s[2K\n");
    say(first, "a\xc2\xc2\x80\x9bK\n"); /* a control character inside another */
    HEAR(second, "guest1: aK\n");
    HEAR(third, "guest1: aK\n");
    faden_close(second);
    say(third, "still here\n");
    HEAR(first, "guest3: still here\n");

    stop_server(&chat);
    CHECK_EQ(drain(first) + drain(third), 0);
    faden_close(first);
    faden_close(third);
}

IO_TEST(a_line_past_the_limit_drops_only_its_sender)
{
    static char endless[5000];
    struct program chat = {0};

    NEEDS_PROGRAMS();
    start_server(&chat, ARGS("chat", ANY_PORT));
    const int rude = enter(&chat), polite = enter(&chat);

    memset(endless, 'x', sizeof endless - 1);
    say(rude, endless);
    CHECK_EQ(drain(rude), 0);

    const int late = enter(&chat);
    say(late, "hello\n");
    HEAR(polite, "guest3: hello\n");
    faden_close(rude);
    faden_close(polite);
    faden_close(late);
    stop_server(&chat);
}

IO_TEST(a_client_that_stops_reading_is_dropped_and_delays_nobody)
{
    enum {
        LINE = 4000,
        BURST = 16,
        BURSTS = 400 /* more than the mailbox and the kernel's buffers hold */
    };
    static char line[LINE + 1];
    struct program chat = {0};

    NEEDS_PROGRAMS();
    start_server(&chat, ARGS("chat", ANY_PORT));
    const int talker = enter(&chat), listener = enter(&chat), deaf = enter(&chat);
    const size_t burst_size = BURST * (strlen("guest1: ") + LINE);

    memset(line, 'x', LINE - 1);
    line[LINE - 1] = '\n';
    for (int burst = 0; burst < BURSTS; burst++) {
        for (int i = 0; i < BURST; i++)
            say(talker, line);
        REQUIRE(strlen(hear(listener, burst_size)) == burst_size);
    }
    CHECK(drain(deaf) < BURSTS * burst_size);

    faden_close(talker);
    faden_close(listener);
    faden_close(deaf);
    stop_server(&chat);
}

IO_TEST(a_burst_far_longer_than_a_mailbox_drops_no_good_reader)
{
    enum {
        LINES = 6000 /* few enough for the kernel's buffers, however late this test reads */
    };
    static char burst[LINES + 1];
    struct program chat = {0};

    NEEDS_PROGRAMS();
    start_server(&chat, ARGS("chat", ANY_PORT));
    const int talker = enter(&chat), first = enter(&chat), second = enter(&chat);

    memset(burst, '\n', LINES);
    for (int round = 0; round < 10; round++) {
        say(talker, burst);
        REQUIRE(count_lines(hear(first, LINES * strlen("guest1: \n"))) == LINES);
        REQUIRE(count_lines(hear(second, LINES * strlen("guest1: \n"))) == LINES);
    }
    faden_close(talker);
    faden_close(first);
    faden_close(second);
    stop_server(&chat);
}

/* All at once, a burst fills its mailbox, its reader needs the lock, and its writer fails. */
IO_TEST(a_client_that_leaves_with_a_full_mailbox_holds_up_nobody)
{
    enum {
        LINE = 4000,
        HEARD = LINE + sizeof "guest1: " - 1,
        NEARLY_A_MAILBOX = 1020
    };
    static char line[LINE + 1], burst[LINE + 1];
    struct program chat = {0};
    char address[FADEN_ADDRESS_SIZE];

    NEEDS_PROGRAMS();
    (void)snprintf(address, sizeof address, "unix:@faden-chat-%d", getpid());
    start_server(&chat, ARGS("chat", address));
    const int talker = enter(&chat), leaver = enter(&chat), witness = enter(&chat);

    memset(line, 'x', LINE - 1);
    line[LINE - 1] = '\n';
    for (int said = 0, arrived = 0; said - arrived / HEARD < NEARLY_A_MAILBOX; said++) {
        say(talker, line);
        hear(witness, HEARD);
        REQUIRE(ioctl(leaver, FIONREAD, &arrived) == 0);
    }
    faden_close(witness);

    REQUIRE(kill(chat.pid, SIGSTOP) == 0 && waitpid(chat.pid, NULL, WUNTRACED) == chat.pid);
    say(talker, memset(burst, '\n', LINE));
    say(leaver, "bye\n");
    faden_close(leaver);
    REQUIRE(kill(chat.pid, SIGCONT) == 0);

    faden_shutdown(talker, SHUT_WR);
    drain(talker);
    faden_close(talker);
    faden_close(enter(&chat));
    stop_server(&chat);
}

/* Its lines wait in the server's socket when the server drops it, with its input unread. */
IO_TEST(a_member_that_is_dropped_still_gets_the_lines_that_were_sent_to_it)
{
    enum {
        LINE = 4000,
        LINES = 100,
        HEARD = LINE + sizeof "guest1: " - 1
    };
    static char line[LINE + 1], endless[40000];
    struct program chat = {0};

    NEEDS_PROGRAMS();
    start_server(&chat, ARGS("chat", ANY_PORT));
    const int talker = enter(&chat), rude = enter(&chat), witness = enter(&chat);

    memset(line, 'x', LINE - 1);
    line[LINE - 1] = '\n';
    for (int i = 0; i < LINES; i++) {
        say(talker, line);
        hear(witness, HEARD);
    }
    /* Its worker may lag. Each of these takes a turn of that worker, in which it sends on. */
    for (int i = 0; i < LINES; i++) {
        say(rude, "hi\n");
        hear_line(witness);
    }
    say(rude, memset(endless, 'x', sizeof endless - 1));
    faden_sleep(50 * FADEN_MS);
    CHECK(drain(rude) >= (LINES - 10) * HEARD);

    faden_close(talker);
    faden_close(rude);
    faden_close(witness);
    stop_server(&chat);
}
