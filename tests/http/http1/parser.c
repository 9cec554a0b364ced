#include "http/http1/parser.h"
#include "harness.h"
#include "http/http1/transcript.h"

#include <faden/error.h>

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define GET "GET / HTTP/1.1\r\nHost: x\r\n"
#define CHUNKED "PUT / HTTP/1.1\r\nHost: x\r\nTransfer-Encoding: chunked\r\n\r\n"
#define CHUNKED_READS "PUT / 1.1 {Host=x} {Transfer-Encoding=chunked} <"

/* The input must read the same whole and a byte at a time. */
static void check_bytes(const char *input, size_t size, const char *expected)
{
    for (size_t max_piece = 0; max_piece < 2; max_piece++) {
        char *transcript = transcribe(input, size, max_piece, 0);
        if (!CHECK_STR(transcript, expected))
            printf("# for: %.60s\n", input);
        free(transcript);
    }
}

#define READS_AS(input, expected) check_bytes(input, sizeof(input) - 1, expected)

/* Returns before, then count copies of piece, then after. */
static char *repeat(const char *before, const char *piece, size_t count, const char *after)
{
    char *text = malloc(strlen(before) + strlen(piece) * count + strlen(after) + 1);
    REQUIRE(text);
    char *end = stpcpy(text, before);
    while (count-- > 0)
        end = stpcpy(end, piece);
    stpcpy(end, after);
    return text;
}

static void check_ending(char *input, const char *expected)
{
    char *transcript = transcribe(input, strlen(input), 0, 0);
    REQUIRE(strlen(transcript) >= strlen(expected));
    CHECK_STR(transcript + strlen(transcript) - strlen(expected), expected);
    free(transcript);
    free(input);
}

TEST(a_request_is_split_into_its_parts)
{
    READS_AS("GET /a?b HTTP/1.1\r\nhOST:x:80\r\nA: \t b \xc3\xa9\t \r\nEmpty: \r\nB:\r\n\r\n",
             "GET /a?b 1.1 {hOST=x:80} {A=b \xc3\xa9} {Empty=} {B=} <>\n");
    READS_AS("\r\n\r\nM-SEARCH * HTTP/1.0\r\n\r\n", "M-SEARCH * 1.0 <>\n");
    READS_AS("GET / HTTP/1.9\r\nHost:\r\n\r\n", "GET / 1.1 {Host=} <>\n");
    READS_AS(GET "\r", "...");
}

TEST(a_body_ends_where_its_length_says)
{
    READS_AS(GET "Content-Length: 3\r\ncontent-length: 003\r\n\r\nabcGET /2 HTTP/1.0\r\n\r\n",
             "GET / 1.1 {Host=x} {Content-Length=3} {content-length=003} <abc>\nGET /2 1.0 <>\n");
}

TEST(connection_options_and_expectations_are_noted)
{
    READS_AS(GET "Connection: a,, Close ,b\r\n\r\n",
             "GET / 1.1 close {Host=x} {Connection=a,, Close ,b} <>\n");
    READS_AS(GET "Connection: closed\r\n\r\n", "GET / 1.1 {Host=x} {Connection=closed} <>\n");
    READS_AS(GET "Expect: 100-Continue\r\n\r\n",
             "GET / 1.1 continue {Host=x} {Expect=100-Continue} <>\n");
    READS_AS("GET / HTTP/1.0\r\nConnection: keep-alive\r\nExpect: 100-continue\r\n\r\n",
             "GET / 1.0 keep-alive {Connection=keep-alive} {Expect=100-continue} <>\n");
    READS_AS(GET "Expect: miracles\r\n", "!417");
}

TEST(a_malformed_request_line_is_refused)
{
    READS_AS("GET /\r\n", "!400");
    READS_AS("GET  / HTTP/1.1\r\n", "!400");
    READS_AS("GET\t/ HTTP/1.1\r\n", "!400");
    READS_AS("\r\n / HTTP/1.1\r\n", "!400");
    READS_AS("GET / HTTP/1.1 \r\n", "!400");
    READS_AS("GET / http/1.1\r\n", "!400");
    READS_AS("GET / HTTP/1.10\r\n", "!400");
    READS_AS("GET /a\0b HTTP/1.1\r\n", "!400");
    READS_AS("GET /a#b HTTP/1.1\r\n", "!400");
    READS_AS("GET / HTTP/1.1\n", "!400");
    READS_AS("PRI * HTTP/2.0\r\n", "!505");
    READS_AS("\x16\x03\x01", "!400");
}

TEST(a_malformed_field_is_refused)
{
    READS_AS(GET "A : b\r\n", "!400");
    READS_AS(GET ": b\r\n", "!400");
    READS_AS(GET "A\r\n", "!400");
    READS_AS(GET "A: b\r\n folded\r\n", "!400");
    READS_AS(GET "A: b\rB: c\r\n", "!400");
    READS_AS(GET "A: b\nB: c\r\n", "!400");
    READS_AS(GET "A: b\0c\r\n", "!400");
    READS_AS(GET "A: b\x7f\r\n", "!400");
    READS_AS(GET "\n", "!400");
}

TEST(there_must_be_exactly_one_sound_host)
{
    READS_AS("GET / HTTP/1.1\r\n\r\n", "!400");
    READS_AS(GET "Host: x\r\n", "!400");
    READS_AS("GET / HTTP/1.1\r\nHost: a/b\r\n", "!400");
    READS_AS("GET / HTTP/1.1\r\nHost: a b\r\n", "!400");
}

TEST(doubtful_framing_is_refused)
{
    READS_AS(GET "Content-Length:\r\n", "!400");
    READS_AS(GET "Content-Length: +1\r\n", "!400");
    READS_AS(GET "Content-Length: -1\r\n", "!400");
    READS_AS(GET "Content-Length: 0x1\r\n", "!400");
    READS_AS(GET "Content-Length: 1, 1\r\n", "!400");
    READS_AS(GET "Content-Length: 9223372036854775808\r\n", "!400");
    READS_AS(GET "Content-Length: 18446744073709551617\r\n", "!400");
    READS_AS(GET "Content-Length: 1\r\nContent-Length: 2\r\n", "!400");
    READS_AS(GET "Content-Length: 0\r\nTransfer-Encoding: chunked\r\n\r\n", "!400");
    READS_AS(GET "Transfer-Encoding:\r\n\r\n", "!400");
    READS_AS(GET "Transfer-Encoding: identity\r\n\r\n", "!400");
    READS_AS(GET "Transfer-Encoding: chunked, gzip\r\n", "!400");
    READS_AS(GET "Transfer-Encoding: chunked\r\nTransfer-Encoding: chunked\r\n", "!400");
    READS_AS("PUT / HTTP/1.0\r\nTransfer-Encoding: chunked\r\n\r\n", "!400");
    READS_AS(GET "Transfer-Encoding: gzip, chunked\r\n\r\n", "!501");
}

TEST(a_head_may_reach_each_limit_but_not_pass_it)
{
    size_t room = TRANSCRIPT_MAX_HEAD - strlen(GET "A:\r\n\r\n");
    check_ending(repeat(GET "A:", "a", room, "\r\n\r\n"), "<>\n");
    check_ending(repeat(GET "A:", "a", room + 1, "\r\n\r\n"), "!431");
    check_ending(repeat(GET, "A: b\r\n", TRANSCRIPT_MAX_FIELDS - 1, "\r\n"), "<>\n");
    check_ending(repeat(GET, "A: b\r\n", TRANSCRIPT_MAX_FIELDS, "\r\n"), "!431");
    check_ending(repeat("GET /", "a", TRANSCRIPT_MAX_HEAD, ""), "!414");
    check_ending(repeat("", "\r\n", TRANSCRIPT_MAX_HEAD, GET "\r\n"), "!414");
}

TEST(chunks_are_joined_without_extensions_and_trailers)
{
    READS_AS(CHUNKED "1\r\na\r\n00A ;x=\"y z\"\r\n0123456\r\n9\r\n0;z\r\nA: b\r\nC:\r\n\r\n",
             CHUNKED_READS "a0123456\r\n9>\n");
    READS_AS(CHUNKED "7fffffffffffffff\r\nab", CHUNKED_READS "ab...");
}

TEST(malformed_chunks_are_refused)
{
    READS_AS(CHUNKED "\r\n", CHUNKED_READS "!chunks");
    READS_AS(CHUNKED "-1\r\n", CHUNKED_READS "!chunks");
    READS_AS(CHUNKED "0x1\r\n", CHUNKED_READS "!chunks");
    READS_AS(CHUNKED "1 \r\n", CHUNKED_READS "!chunks");
    READS_AS(CHUNKED "1\n", CHUNKED_READS "!chunks");
    READS_AS(CHUNKED "1\ra", CHUNKED_READS "!chunks");
    READS_AS(CHUNKED "1;a\nb\r\n", CHUNKED_READS "!chunks");
    READS_AS(CHUNKED "8000000000000000\r\n", CHUNKED_READS "!chunks");
    READS_AS(CHUNKED "1\r\nab\r\n", CHUNKED_READS "a!chunks");
    READS_AS(CHUNKED "1\r\na\n", CHUNKED_READS "a!chunks");
    READS_AS(CHUNKED "0\r\n\n", CHUNKED_READS "!chunks");
    READS_AS(CHUNKED "0\r\nGET / HTTP/1.1\r\n\r\n", CHUNKED_READS "!chunks");
}

TEST(a_chunk_extension_must_follow_the_grammar)
{
    READS_AS(CHUNKED "0 ; a = b ;c ;d=\"\\\";\" ;e=\"\"\r\n\r\n", CHUNKED_READS ">\n");
    READS_AS(CHUNKED "0;\r\n", CHUNKED_READS "!chunks");
    READS_AS(CHUNKED "0;a;\r\n", CHUNKED_READS "!chunks");
    READS_AS(CHUNKED "0;=b\r\n", CHUNKED_READS "!chunks");
    READS_AS(CHUNKED "0;a=\r\n", CHUNKED_READS "!chunks");
    READS_AS(CHUNKED "0;a b\r\n", CHUNKED_READS "!chunks");
    READS_AS(CHUNKED "0;a \r\n", CHUNKED_READS "!chunks");
    READS_AS(CHUNKED "0;a=b=c\r\n", CHUNKED_READS "!chunks");
    READS_AS(CHUNKED "0;a=\"\r\n", CHUNKED_READS "!chunks");
    READS_AS(CHUNKED "0;a=\"\\\"\r\n", CHUNKED_READS "!chunks");
    READS_AS(CHUNKED "0;a=\"b\"c\r\n", CHUNKED_READS "!chunks");
}

TEST(framing_is_bounded_but_tiny_chunks_are_not)
{
    check_ending(repeat(CHUNKED, "0", 20000, ""), "!chunks");
    check_ending(repeat(CHUNKED "0\r\n", "A: b\r\n", 5000, "\r\n"), "!chunks");
    check_ending(repeat(CHUNKED, "1;aaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaa\r\nb\r\n",
                        1000, "0\r\n\r\n"),
                 "!chunks");
    check_ending(repeat(CHUNKED, "1\r\nb\r\n", 20000, "0\r\n\r\n"), "bbb>\n");
}

/* A parser that looked again at what it had taken would need hours, and meet the time limit. */
TEST(a_huge_head_that_comes_a_byte_at_a_time_costs_linear_time_and_no_allocation)
{
    char *inputs[] = {repeat("GET /", "a", 4 << 20, " HTTP/1.1\r\nHost: x\r\n\r\n"),
                      repeat(GET "A: ", "b", 4 << 20, "\r\n\r\n"),
                      repeat(GET, "A: b\r\n", 700000, "\r\n")};
    for (size_t i = 0; i < sizeof inputs / sizeof *inputs; i++) {
        size_t size = strlen(inputs[i]);
        struct faden__http_head head = {
            .text = malloc(size), .capacity = size, .max_fields = SIZE_MAX};
        REQUIRE(head.text);
        size_t before = test_heap_in_use();
        for (size_t at = 0; at < size; at++)
            faden__http_parse(&head, inputs[i] + at, 1);
        size_t after = test_heap_in_use();
        CHECK(head.complete && head.refusal == 0 && head.size == size);
        CHECK_EQ(after, before);
        free(head.text);
        free(inputs[i]);
    }
}

#define STATUS "HTTP/1.1 200 OK\r\n"

static void check_response(const char *input, const char *expected)
{
    for (size_t max_piece = 0; max_piece < 2; max_piece++) {
        char *transcript = transcribe_responses(input, strlen(input), max_piece, 0);
        if (!CHECK_STR(transcript, expected))
            printf("# for: %.60s\n", input);
        free(transcript);
    }
}

static void check_refusal(const char *input, int code)
{
    char expected[16];
    (void)snprintf(expected, sizeof expected, "!%d", -code);
    check_response(input, expected);
}

TEST(a_response_may_have_what_old_servers_send)
{
    check_response("HTTP/1.0 200\nA:\nB:b\nHost: a b\nExpect: c\n\n",
                   "200 1.0 {A=} {B=b} {Host=a b} {Expect=c} <>\n");
    check_response("HTTP/1.1  404 Nicht \xe4\r\nA \t: b \r\n\r\n", "404 1.1 {A=b} <>\n");
    check_response(STATUS "A: b \r\n\t c d \r\n \r\n e\nB:\n f\nC: g\r\n\r\n",
                   "200 1.1 {A=b c d e} {B=f} {C=g} <>\n");
}

TEST(a_malformed_response_is_refused_with_its_fault)
{
    check_refusal("\r\n" STATUS, FADEN_EHTTP_STATUS_LINE);
    check_refusal("HTTP/2 200\r\n", FADEN_EHTTP_STATUS_LINE);
    check_refusal("HTTP/1.1\r\n", FADEN_EHTTP_STATUS_LINE);
    check_refusal("HTTP/1.1 20 OK\r\n", FADEN_EHTTP_STATUS_LINE);
    check_refusal("HTTP/1.1 099 OK\r\n", FADEN_EHTTP_STATUS_LINE);
    check_refusal("HTTP/1.1 200OK\r\n", FADEN_EHTTP_STATUS_LINE);
    check_refusal("HTTP/1.1 200 O\rK\r\n", FADEN_EHTTP_STATUS_LINE);
    check_refusal(STATUS " folded\r\n", FADEN_EHTTP_FIELD);
    check_refusal(STATUS "Content-Length: 1\r\n 0\r\n", FADEN_EHTTP_FIELD);
    check_refusal(STATUS "A b: c\r\n", FADEN_EHTTP_FIELD);
    check_refusal(STATUS "A: b\rC: d\r\n", FADEN_EHTTP_FIELD);
    check_refusal(STATUS "Content-Length: 1\r\nContent-Length: 2\r\n", FADEN_EHTTP_FRAMING);
    check_refusal(STATUS "Transfer-Encoding: gzip, chunked\r\n\r\n", FADEN_EHTTP_FRAMING);
    check_refusal("HTTP/1.0 200\r\nTransfer-Encoding: chunked\r\n\r\n", FADEN_EHTTP_FRAMING);
}

enum {
    SAMPLES = 5
};

/* A few sound messages in a row. In half of the cases some bytes are then damaged. */
static size_t generate(char *input, const char *const samples[SAMPLES], uint32_t *seed)
{
    static const char damage[] = "\r\n :;0a\t";
    char *end = input;
    for (uint32_t count = 1 + next_random(seed) % 5; count > 0; count--)
        end = stpcpy(end, samples[next_random(seed) % SAMPLES]);
    size_t size = (size_t)(end - input);
    while (next_random(seed) % 2 == 0) {
        size_t place = next_random(seed) % size;
        input[place] = damage[next_random(seed) % sizeof damage];
    }
    return size;
}

static void check_any_split(typeof(transcribe) *parse, const char *const samples[SAMPLES])
{
    int accepted = 0;
    int refused = 0;
    for (uint32_t round = 0, seed = 1; round < 2000; round++) {
        char input[1024];
        size_t size = generate(input, samples, &seed);
        char *whole = parse(input, size, 0, 0);
        for (size_t max_piece = 1; max_piece <= 256; max_piece *= 4) {
            char *split = parse(input, size, max_piece, round);
            CHECK_STR(split, whole);
            free(split);
        }
        *(strchr(whole, '!') ? &refused : &accepted) += 1;
        free(whole);
    }
    CHECK(accepted > 500 && refused > 500);
}

TEST(any_split_of_the_input_parses_alike)
{
    static const char *const requests[SAMPLES] = {
        GET "\r\n",
        "\r\nHEAD /a%20b?c=d HTTP/1.0\r\nConnection: keep-alive\r\nCookie:  a=b; c=d \r\n\r\n",
        GET "Content-Length: 12\r\nExpect: 100-continue\r\n\r\nGET / HTTP\r\n",
        CHUNKED "0\r\n\r\n",
        CHUNKED "3;a=b\r\n0\r\n\r\n10\r\n0123456789abcdef\r\n0\r\nSum: 1\r\n\r\n",
    };
    check_any_split(transcribe, requests);
}

TEST(any_split_of_responses_parses_alike)
{
    static const char *const responses[SAMPLES] = {
        "HTTP/1.1 100\n\n",
        "HTTP/1.0 404 Not Found\nConnection : keep-alive\nA: b\n c\r\n\td\n\n",
        STATUS "Content-Length: 12\r\n\r\nHTTP/1.1 200",
        STATUS "Transfer-Encoding: chunked\r\n\r\n3;a=\"b\"\r\n0\r\n\r\n0\r\nSum: 1\r\n\r\n",
        STATUS "Transfer-Encoding: chunked\n\n2 \n\r\n\n0\nSum: 1\n\n",
    };
    check_any_split(transcribe_responses, responses);
}
