/* Runs the parsers over a connection's input, and writes down all that they found. The property
 * test and the fuzzer compare such transcripts. */
#ifndef TESTS_HTTP_TRANSCRIPT_H
#define TESTS_HTTP_TRANSCRIPT_H

#include <stddef.h>
#include <stdint.h>

enum {
    TRANSCRIPT_MAX_HEAD = 512,
    TRANSCRIPT_MAX_FIELDS = 8
};

/* Parse input in pieces of 1 to max_piece bytes, as seed picks them; whole, if max_piece is 0.
 * Returns a string to free. A request reads "GET /a 1.1 {Host=x} <body>", with a line break after
 * it. What stopped the parsing comes last: "!400", "!chunks", or "..." for an early end. */
char *transcribe(const char *input, size_t size, size_t max_piece, uint32_t seed);

/* The same for responses, which read "200 1.1 {A=b} <body>". A refusal is a negative code. */
char *transcribe_responses(const char *input, size_t size, size_t max_piece, uint32_t seed);

/* A small generator of random numbers, the same on every machine. */
uint32_t next_random(uint32_t *seed);

#endif
