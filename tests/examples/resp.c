/* The parser for the Redis protocol. */
#include "../../examples/src/kv/resp.h"
#include "harness.h"

#include <stdio.h>
#include <string.h>

static const struct resp_limits limits = {.words = 3, .bytes = 20, .line = 30};

/* Describe the outcome: "[word][word];" for each request, then any error. */
static const char *parse(const char *input, size_t piece)
{
    static char outcome[256];
    struct resp_parser parser = {.limits = limits};
    char *end = outcome;

    for (size_t left; (left = strlen(input)) > 0 && parser.state != RESP_FAILED;) {
        input += resp_parse(&parser, input, left < piece ? left : piece);
        if (parser.state != RESP_COMPLETE)
            continue;
        for (size_t i = 0; i < parser.count; i++)
            end += sprintf(end, "[%.*s]", (int)parser.words[i].size, parser.words[i].data);
        *end++ = ';';
    }
    stpcpy(end, parser.state == RESP_FAILED ? parser.error : "");
    resp_free(&parser);
    return outcome;
}

static void check(const char *input, const char *outcome)
{
    for (size_t piece = 1; piece <= strlen(input); piece++)
        CHECK_STR(parse(input, piece), outcome);
}

TEST(arrays_parse_alike_in_pieces_of_any_size)
{
    check("*2\r\n$3\r\nGET\r\n$4\r\na\r\nb\r\n*1\r\n$0\r\n\r\n*0\r\n", "[GET][a\r\nb];[];;");
    check("*1\r\n$4\r\nPING\r", "");
}

TEST(inline_requests_split_at_spaces_outside_quotes)
{
    check("  GET \t a \r\n\nPING\n", "[GET][a];;[PING];");
    check("\"a b\" '' x\"y z\"\n", "[a b][][xy z];");
    check("\"\\x41\\n\\\"\\xZ\" 'it\\'s\\n'\n", "[A\n\"xZ][it's\\n];");
}

TEST(malformed_requests_say_what_is_wrong)
{
    check("PING\n\"open\n", "[PING];unbalanced quotes in request");
    check("\"a\"b\n", "unbalanced quotes in request");
    check("*-1\r\n", "invalid length");
    check("*\r\n", "invalid length");
    check("*01\r\n", "invalid length");
    check("*1\n", "invalid length");
    check("*1\r1\n", "invalid length");
    check("*1\r\n+OK\r\n", "expected '$'");
    check("*1\r\n$1\r\nab\r\n", "bulk string longer than announced");
}

TEST(a_limit_is_enforced_before_the_bytes_arrive)
{
    check("*4", "too many words in request");
    check("a b c d\n", "too many words in request");
    check("*1\r\n$21", "too big request");
    check("*2\r\n$10\r\n0123456789\r\n$11", "too big request");
    check("*2\r\n$10\r\n0123456789\r\n$10\r\n0123456789\r\n", "[0123456789][0123456789];");
    check("012345678901234567890123456789\n", "[012345678901234567890123456789];");
    check("0123456789012345678901234567890", "too big inline request");
}

TEST(an_announced_length_costs_no_memory)
{
    static const char head[] = "*1000000\r\n$60000000\r\nabc";
    struct resp_parser parser = {.limits = {.words = 1 << 20, .bytes = 64 << 20}};

    CHECK_EQ(resp_parse(&parser, head, strlen(head)), strlen(head));
    CHECK_EQ(parser.state, RESP_BULK);
    CHECK(parser.text_room < 1000 && parser.words_room < 1000);
    resp_free(&parser);
}
