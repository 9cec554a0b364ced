/* Compressed replies. */
#include "http/server/client.h"

#ifndef HAVE_ZLIB

VIRTUAL_TEST(without_zlib_the_option_gzip_is_refused)
{
    static const faden_http_route routes[] = {{0}};
    faden_stream *near, *far;
    REQUIRE(faden_stream_pair(&near, &far, NULL) == 0);
    CHECK_EQ(faden_http_serve_stream(far, &(faden_http_options){.gzip = true}, routes), -ENOTSUP);
    faden_stream_close(near);
}

#else

#include "io/scratch.h"

#include <stdio.h>
#include <stdlib.h>
#include <zlib.h>

#define ACCEPTS "Accept-Encoding: gzip\r\n"
#define GZIP "Content-Encoding: gzip\n"
#define VARY "Vary: Accept-Encoding\n"

enum {
    LONG = 200000
};

/* Text that does not pack into one piece of output. */
static const char *text(void)
{
    static char letters[LONG];
    for (uint32_t i = 0, state = 1; i < LONG; i++)
        letters[i] = (char)('a' + ((state = state * 1103515245 + 12345) >> 16) % 16);
    return letters;
}

/* ?size= bytes of the text, with the other names and values of the query as fields. */
HANDLER(write_text)
{
    const char *name, *value;
    for (size_t cursor = 0; faden_http_next_query(http, &cursor, &name, &value);)
        CHECK_EQ(faden_http_add_header(http, name, value), 0);
    long size = query_number(http, "size");
    CHECK_EQ(faden_http_set_length(http, size), 0);
    CHECK_EQ(faden_http_write(http, text(), (size_t)size), 0);
    CHECK_EQ(faden_http_write(http, "!", 1), -EMSGSIZE);
    return 0;
}

HANDLER(flush_and_wait)
{
    faden_http_printf(http, "first");
    CHECK_EQ(faden_http_flush(http), 0);
    CHECK_EQ(faden_http_flush(http), 0);
    faden_sleep(FADEN_SEC);
    return faden_http_printf(http, "second");
}

HANDLER(write_too_late)
{
    FADEN_TIMEOUT(0);
    return faden_http_write(http, text(), LONG);
}

static int root;

HANDLER(send_page)
{
    return faden_http_send_file(http, root, "page.html");
}

static const faden_http_route routes[] = {{.path = "/flush", .handler = flush_and_wait},
                                          {.path = "/late", .handler = write_too_late},
                                          {.path = "/page", .handler = send_page},
                                          {.handler = write_text},
                                          {0}};

/* Returns the head of the reply. */
static const char *ask(struct client *client, const char *method_and_target, const char *fields)
{
    faden_stream_printf(client->stream, REQUEST("%s") "%s\r\n", method_and_target, fields);
    return client_read(client, "\r\n\r\n");
}

struct unpacker {
    z_stream zlib;
    char output[LONG + 1];
    int status;
};

static struct unpacker *new_unpacker(void)
{
    struct unpacker *unpacker = calloc(1, sizeof *unpacker);
    REQUIRE(unpacker && inflateInit2(&unpacker->zlib, MAX_WBITS + 16) == Z_OK);
    unpacker->zlib.next_out = (unsigned char *)unpacker->output;
    unpacker->zlib.avail_out = LONG + 1;
    return unpacker;
}

/* Returns false after the last chunk. */
static bool unpack_chunk(struct unpacker *unpacker, struct client *client)
{
    size_t size = strtoul(client_read(client, "\r\n"), NULL, 16);
    char *chunk;
    REQUIRE(faden_stream_peek(client->stream, &chunk, size + 2) >= (ssize_t)size + 2);
    unpacker->zlib.next_in = (unsigned char *)chunk;
    unpacker->zlib.avail_in = (unsigned)size;
    if (size > 0)
        unpacker->status = inflate(&unpacker->zlib, Z_SYNC_FLUSH);
    faden_stream_consume(client->stream, size + 2);
    return size > 0;
}

static void expect_rest(struct unpacker *unpacker, struct client *client, const char *expected,
                        size_t size)
{
    while (unpack_chunk(unpacker, client))
        continue;
    CHECK_EQ(unpacker->status, Z_STREAM_END);
    CHECK_EQ(unpacker->zlib.total_out, size);
    CHECK(memcmp(unpacker->output, expected, size) == 0);
    inflateEnd(&unpacker->zlib);
    free(unpacker);
}

ON_BOTH_PROTOCOLS(VIRTUAL_TEST, a_reply_of_any_length_is_compressed_and_says_so)
{
    CLIENT(client, .routes = routes, .options.gzip = true);
    client_open(&client);
    for (size_t size = 256; size <= LONG; size *= 3) {
        char request[100];
        snprintf(request, sizeof request, "GET /?size=%zu&ETag=%%22v1%%22", size);
        const char *head = ask(&client, request, ACCEPTS);
        CHECK_CONTAINS(head, "ETag: W/\"v1\"\n" VARY GZIP);
        CHECK(!strstr(head, "Content-Length"));
        expect_rest(new_unpacker(), &client, text(), size);
    }
    client_close(&client);
}

/* HEAD gets the head that GET would. */
static void check_head(const char *query, const char *fields, bool compressed, bool varies)
{
    CLIENT(client, .routes = routes, .options.gzip = true);
    char request[200];
    snprintf(request, sizeof request, "HEAD /?%s", query);
    client_open(&client);
    const char *head = ask(&client, request, fields);
    CHECK_EQ(strstr(head, GZIP) != NULL, compressed);
    CHECK_EQ(strstr(head, "Content-Length") == NULL, compressed);
    CHECK_EQ(strstr(head, VARY) != NULL, varies);
    client_close(&client);
}

ON_BOTH_PROTOCOLS(VIRTUAL_TEST, the_clients_weights_are_obeyed)
{
    check_head("size=999", "", false, true);
    check_head("size=999", "Accept-Encoding: br, GZIP ; q=0.001\r\n", true, true);
    check_head("size=999", "Accept-Encoding: br\r\nAccept-Encoding: *\r\n", true, true);
    check_head("size=999", "Accept-Encoding: gzip;q=0\r\n", false, true);
    check_head("size=999", "Accept-Encoding: *, gzip; q=0.000\r\n", false, true);
    check_head("size=999", "Accept-Encoding: gzipped, *;q=0\r\n", false, true);
}

ON_BOTH_PROTOCOLS(VIRTUAL_TEST, short_and_packed_replies_are_left_alone)
{
    check_head("size=255", ACCEPTS, false, true);
    check_head("size=999&Content-Type=application/problem%2Bjson;a=b", ACCEPTS, true, true);
    check_head("size=999&Content-Type=image/png", ACCEPTS, false, false);
    check_head("size=999&Content-Type=application/zip", ACCEPTS, false, false);
    check_head("size=999&Content-Type=text/event-stream", ACCEPTS, false, false);
    check_head("size=999&Content-Encoding=br", ACCEPTS, false, false);
    check_head("size=999&Cache-Control=private,no-transform", ACCEPTS, false, false);
    check_head("size=999&Vary=Cookie", ACCEPTS, true, true);
    check_head("size=999&Vary=Cookie,accept-encoding", ACCEPTS, true, false);
}

ON_BOTH_PROTOCOLS(VIRTUAL_TEST, a_flush_still_flushes)
{
    CLIENT(client, .routes = routes, .options.gzip = true);
    client_open(&client);
    faden_time started = faden_now();
    CHECK_CONTAINS(ask(&client, "GET /flush", ACCEPTS), GZIP);
    struct unpacker *unpacker = new_unpacker();
    CHECK(unpack_chunk(unpacker, &client));
    CHECK_STR(unpacker->output, "first");
    CHECK_EQ(faden_now(), started);
    expect_rest(unpacker, &client, "firstsecond", 11);
    client_close(&client);
}

ON_BOTH_PROTOCOLS(VIRTUAL_TEST, an_error_that_replaces_a_reply_is_not_marked_as_compressed)
{
    CLIENT(client, .routes = routes, .options.gzip = true);
    const char *reply = client_ask(&client, REQUEST("GET /late") ACCEPTS "\r\n");
    CHECK_CONTAINS(reply, "\n\n504 ");
    CHECK(!strstr(reply, GZIP));
}

ON_BOTH_PROTOCOLS(FIBER_TEST, a_file_is_compressed_and_revalidated_but_a_range_of_it_is_not)
{
    IN_SCRATCH;
    put_file("page.html", text(), LONG);
    root = open(".", O_RDONLY | O_CLOEXEC);
    CLIENT(client, .routes = routes, .options.gzip = true);
    client_open(&client);
    const char *head = ask(&client, "GET /page", ACCEPTS);
    CHECK(strstr(head, GZIP) && !strstr(head, "Accept-Ranges"));
    char tag[100], fields[200];
    REQUIRE(sscanf(strstr(head, "ETag: "), "ETag: %99s", tag) == 1 && tag[0] == 'W');
    expect_rest(new_unpacker(), &client, text(), LONG);

    snprintf(fields, sizeof fields, ACCEPTS "If-None-Match: %s\r\n", tag);
    head = ask(&client, "GET /page", fields);
    CHECK(strstr(head, " 304 ") && strstr(head, tag) && strstr(head, VARY));

    snprintf(fields, sizeof fields, ACCEPTS "Range: bytes=9-999\r\nIf-Range: %s\r\n", tag);
    CHECK_CONTAINS(ask(&client, "GET /page", fields), " 200 ");
    expect_rest(new_unpacker(), &client, text(), LONG);

    head = ask(&client, "GET /page", ACCEPTS "Range: bytes=9-999\r\n");
    CHECK(strstr(head, "Content-Length: 991\n") && !strstr(head, GZIP) && !strstr(head, "W/"));
    client_close(&client);
    close(root);
}

#endif
