/* Streams in memory, on the virtual clock. */
#include "stream/stream.h"

#include "net/support.h"

#include <sys/wait.h>

static faden_stream *near, *far;

static void connect_with(size_t max_piece, size_t capacity)
{
    const faden_pair_options options = {.max_piece = max_piece, .capacity = capacity};
    REQUIRE(faden_stream_pair(&near, &far, &options) == 0);
}

/* The far end goes first, so that neither waits for the other. */
static void hang_up(void)
{
    faden_stream_close(far);
    faden_stream_close(near);
}

static void hear_until(const char *delimiter, size_t limit, const char *expected)
{
    char *line = NULL;
    ssize_t size = faden_stream_read_until(near, &line, delimiter, limit);
    if (CHECK_EQ(size, strlen(expected)))
        CHECK(memcmp(line, expected, (size_t)size) == 0);
}

VIRTUAL_TEST(a_delimiter_is_found_however_the_input_is_split)
{
    char *line;
    for (size_t max_piece = 0; max_piece < 8; max_piece++) {
        connect_with(max_piece, 0);
        say(far, "a\r\r\n\r\r\n\r\n\r\n\r\n12345\nrest");
        CHECK_EQ(faden_stream_shutdown(far), 0);
        hear_until("\r\n\r\n", 100, "a\r\r\n\r\r\n\r\n");
        hear_until("\r\n\r\n", 4, "\r\n\r\n");
        CHECK_EQ(faden_stream_read_until(near, &line, "\n", 5), -EMSGSIZE);
        hear_until("\n", 6, "12345\n");
        CHECK_EQ(faden_stream_read_until(near, &line, "", 9), -EINVAL);
        CHECK_EQ(faden_stream_read_until(near, &line, "\n", 9), -FADEN_ETRUNCATED);
        CHECK_EQ(faden_stream_read_exact(near, (char[5]){0}, 5), -FADEN_ETRUNCATED);
        CHECK_EQ(faden_stream_peek(near, &line, 5), 4);
        hear(near, "rest");
        CHECK_EQ(faden_stream_read_until(near, &line, "\n", 9), 0);
        CHECK_EQ(faden_stream_read_exact(near, (char[5]){0}, 5), 0);
        hang_up();
    }
}

VIRTUAL_TEST(a_timeout_keeps_partial_input_and_leaves_the_stream_usable)
{
    connect_with(0, 0);
    say(far, "half a");
    char *line;
    char buf[16];
    {
        FADEN_TIMEOUT(FADEN_SEC);
        CHECK_EQ(faden_stream_read_until(near, &line, "\n", 99), -ETIMEDOUT);
        CHECK_EQ(faden_stream_read(near, buf, 1), -ETIMEDOUT);
        CHECK_EQ(faden_stream_write(near, "lost", 4), -ETIMEDOUT);
        CHECK_EQ(faden_stream_peek(near, &line, 0), 6);
    }
    {
        FADEN_TIMEOUT(FADEN_SEC);
        CHECK_EQ(faden_stream_read_exact(near, buf, sizeof buf), -ETIMEDOUT);
    }
    say(near, "too slow");
    hear(far, "too slow");
    say(far, " line\n");
    hear_until("\n", 99, "half a line\n");
    hang_up();
}

VIRTUAL_TEST(peeked_bytes_stay_in_place_after_they_are_consumed)
{
    connect_with(0, 0);
    say(far, "abcdef");
    char *first;
    char *second;
    CHECK_EQ(faden_stream_peek(near, &first, 0), 0);
    CHECK_EQ(faden_stream_peek(near, &first, 2), 6);
    faden_stream_consume(near, 2);
    CHECK_EQ(faden_stream_peek(near, &second, 1), 4);
    CHECK(second == first + 2);
    faden_stream_consume(near, 4);
    say(near, "something longer");
    CHECK(memcmp(first, "abcdef", 6) == 0);
    hang_up();
}

VIRTUAL_TEST(a_flush_that_times_out_goes_on_where_it_stopped)
{
    connect_with(0, 4);
    char *room;
    CHECK(faden_stream_reserve(near, &room, 10) >= 10);
    faden_stream_commit(near, (size_t)sprintf(room, "012345678"));
    {
        FADEN_TIMEOUT(FADEN_SEC);
        CHECK_EQ(faden_stream_flush(near), -ETIMEDOUT);
    }
    faden_fiber *echo = start(echo_stream, far);
    hear(near, "012345678");
    CHECK_EQ(faden_stream_close(near), 0);
    CHECK_EQ(faden_join(echo), 0);
}

static int flush(void *stream)
{
    return faden_stream_flush(stream);
}

VIRTUAL_TEST(so_does_one_whose_scope_is_reset_just_too_late)
{
    connect_with(0, 4);
    CHECK_EQ(faden_stream_printf(near, "012345678"), 9);
    for (int before_a_read = 0; before_a_read < 2; before_a_read++) {
        faden_scope idle;
        faden_timeout(&idle, FADEN_FOREVER);
        faden_fiber *other = start(reset_too_late, &idle);
        CHECK_EQ(before_a_read ? next_input(near) : faden_stream_flush(near), -ETIMEDOUT);
        CHECK(!faden_scope_expired(&idle));
        CHECK_EQ(faden_join(other), 0);
        faden_scope_end(&idle);
    }
    faden_fiber *echo = start(echo_stream, far);
    REQUIRE(faden_stream_flush(near) == 0);
    hear(near, "012345678");
    CHECK_EQ(faden_stream_close(near), 0);
    CHECK_EQ(faden_join(echo), 0);
}

VIRTUAL_TEST(reserving_nothing_tells_the_room_and_never_parks)
{
    connect_with(0, 4);
    char *room;
    CHECK_EQ(faden_stream_reserve(near, &room, 0), FADEN__BUFFER_SIZE);
    memset(room, 'x', FADEN__BUFFER_SIZE);
    faden_stream_commit(near, FADEN__BUFFER_SIZE - 1);
    faden_fiber *flusher = start(flush, near);
    faden_yield();
    CHECK_EQ(faden_stream_reserve(near, &room, 0), 0);
    faden_stream_commit(near, 0);
    CHECK_EQ(stop(flusher), -ECANCELED);
    CHECK_EQ(faden_stream_reserve(near, &room, 0), 1);
    faden_stream_commit(near, 1);
    CHECK_EQ(faden_stream_reserve(near, &room, 0), 0);
    hang_up();
}

VIRTUAL_TEST(nothing_follows_half_of_a_long_write)
{
    connect_with(0, 0);
    char *bytes = new_pattern(FLOOD_SIZE);
    {
        FADEN_TIMEOUT(FADEN_SEC);
        CHECK_EQ(faden_stream_write(near, bytes, FLOOD_SIZE), -ETIMEDOUT);
    }
    CHECK_EQ(faden_stream_write(near, "x", 1), -EPIPE);
    CHECK_EQ(faden_stream_close(near), -EPIPE);
    faden_stream_close(far);
    free(bytes);
}

VIRTUAL_TEST(printf_takes_text_of_any_length)
{
    for (int width = FADEN__BUFFER_SIZE - 3; width < FADEN__BUFFER_SIZE + 3; width++) {
        connect_with(0, 0);
        CHECK_EQ(faden_stream_printf(far, "%s", ""), 0);
        CHECK_EQ(faden_stream_printf(far, "<"), 1);
        CHECK_EQ(faden_stream_printf(far, "%*d", width, 42), width);
        say(far, ">");
        char *line;
        CHECK_EQ(faden_stream_read_until(near, &line, ">", SIZE_MAX), width + 2);
        CHECK(line[0] == '<' && memcmp(line + width - 2, " 42>", 4) == 0);
        hang_up();
    }
}

VIRTUAL_TEST(after_a_shutdown_reading_goes_on_and_writing_fails)
{
    connect_with(0, 0);
    CHECK_EQ(faden_stream_printf(near, "last"), 4);
    CHECK_EQ(faden_stream_shutdown(near), 0);
    CHECK_EQ(faden_stream_shutdown(near), 0);
    CHECK_EQ(faden_stream_write(near, "x", 1), -EPIPE);
    CHECK_EQ(echo_stream(far), 0);
    hear(near, "last");
    CHECK_EQ(faden_stream_close(near), 0);
}

static int shut_down(void *stream)
{
    return faden_stream_shutdown(stream);
}

VIRTUAL_TEST(a_shutdown_that_waits_behind_another_succeeds_too)
{
    connect_with(0, 2);
    CHECK_EQ(faden_stream_printf(near, "last"), 4);
    faden_fiber *first = start(shut_down, near), *second = start(shut_down, near);
    hear(far, "last");
    CHECK_EQ(faden_join(first), 0);
    CHECK_EQ(faden_join(second), 0);
    hang_up();
}

static int hear_the_end(void *stream)
{
    return (int)next_input(stream);
}

/* The peer sends before it reads, so it takes the writer's bytes only once the reader has read. */
VIRTUAL_TEST(a_reader_sends_the_output_of_another_fiber_but_is_not_held_up_by_it)
{
    connect_with(0, 2);
    CHECK_EQ(faden_stream_printf(near, "stuck"), 5);
    faden_fiber *reader = start(hear_the_end, near);
    say(far, "go");
    CHECK_EQ(faden_join(reader), 2);
    faden_stream_consume(near, 2);

    reader = start(hear_the_end, near);
    hear(far, "stuck");
    faden_stream_close(far);
    CHECK_EQ(faden_join(reader), 0);
    CHECK_EQ(faden_stream_close(near), 0);
}

enum {
    LETTER_SIZE = 40000
};

static int write_a_letter(void *letter)
{
    static char bytes[3][LETTER_SIZE];
    char *mine = bytes[*(const char *)letter - 'a'];
    memset(mine, *(const char *)letter, LETTER_SIZE);
    CHECK_EQ(faden_stream_write(near, mine, LETTER_SIZE), LETTER_SIZE);
    return faden_stream_flush(near);
}

VIRTUAL_TEST(the_writes_of_several_fibers_do_not_mix)
{
    connect_with(0, 1000);
    faden_group writers = {0};
    for (char *letter = "abc"; *letter; letter++)
        CHECK_EQ(faden_group_spawn(&writers, NULL, write_a_letter, letter), 0);
    for (int i = 0; i < 3; i++) {
        static char bytes[LETTER_SIZE];
        CHECK_EQ(faden_stream_read_exact(far, bytes, sizeof bytes), sizeof bytes);
        CHECK(memcmp(bytes, bytes + 1, sizeof bytes - 1) == 0);
    }
    CHECK_EQ(faden_group_wait(&writers), 0);
    hang_up();
}

/* A transport that has sixteen requests waiting, and counts its calls. */
struct script {
    int reads, writes, closes;
    size_t written;
};

static ssize_t script_read(void *context, void *buf, size_t size)
{
    struct script *script = context;
    REQUIRE(size > 80);
    if (script->reads++ > 0)
        return 0;
    for (int i = 0; i < 16; i++)
        buf = stpcpy(buf, "PING\n");
    return 80;
}

static ssize_t script_write(void *context, const void *buf, size_t size)
{
    (void)buf;
    struct script *script = context;
    CHECK_EQ(script->reads, 1);
    script->writes++;
    script->written += size;
    return (ssize_t)size;
}

static void script_close(void *context)
{
    ((struct script *)context)->closes++;
}

static const faden_transport scripted = {script_read, script_write, .close = script_close};

FIBER_TEST(pipelined_replies_leave_in_one_write_before_the_next_read)
{
    struct script script = {0};
    REQUIRE(faden_stream_new(&near, &scripted, &script) == 0);
    CHECK(faden_stream_context(near, &scripted) == &script);
    for (char *line; faden_stream_read_until(near, &line, "\n", 99) > 0;)
        CHECK_EQ(faden_stream_write(near, "+PONG\n", 6), 6);
    CHECK_EQ(script.writes, 1);
    CHECK_EQ(script.written, 16 * 6);
    CHECK_EQ(faden_stream_close(near), 0);
    CHECK_EQ(script.closes, 1);
}

static void consume_too_much(void)
{
    connect_with(0, 0);
    faden_stream_consume(near, 1);
}

TEST(misuse_is_refused_or_named)
{
    static const faden_transport deaf = {.write = script_write};
    CHECK_EQ(faden_stream_new(&near, &deaf, NULL), -EINVAL);
    CHECK_EQ(faden_stream_open(&near, -EMFILE), -EBADF);
    CHECK_EQ(faden_stream_close(NULL), 0);
    connect_with(0, 0);
    CHECK(faden_stream_context(near, &scripted) == NULL);
    CHECK_EQ(next_input(near), -EPERM);
    CHECK_EQ(faden_stream_write(near, "x", 1), -EPERM);
    CHECK_EQ(faden_stream_flush(near), -EPERM);
    hang_up();

    char output[512];
    CHECK(WIFSIGNALED(test_in_child(consume_too_much, output, sizeof output)));
    CHECK_CONTAINS(output, "more than is buffered");
}
