#include "http/client/mock.h"

#ifdef HAVE_ZLIB

#include <stdlib.h>
#include <zlib.h>

/* A gzip file of so many zeros, and how the mock sends it. */
static struct {
    unsigned char bytes[4096];
    size_t size;
    size_t copies;
    size_t missing; /* of the last copy */
} packed;

static void pack(size_t size, size_t copies)
{
    z_stream zlib = {.next_in = calloc(1, size),
                     .avail_in = (unsigned)size,
                     .next_out = packed.bytes,
                     .avail_out = sizeof packed.bytes};
    void *zeros = zlib.next_in;
    REQUIRE(deflateInit2(&zlib, 6, Z_DEFLATED, MAX_WBITS + 16, 8, Z_DEFAULT_STRATEGY) == Z_OK);
    REQUIRE(deflate(&zlib, Z_FINISH) == Z_STREAM_END);
    packed.size = zlib.total_out;
    packed.copies = copies;
    packed.missing = 0;
    deflateEnd(&zlib);
    free(zeros);
}

static int send_packed(faden_stream *stream, struct mock *mock)
{
    while (mock_hear(stream, mock)) {
        size_t size = packed.size, copies = packed.copies, missing = packed.missing;
        faden_stream_printf(
            stream, "HTTP/1.1 200 OK\r\nContent-Encoding: GZip\r\nContent-Length: %zu\r\n\r\n",
            size * copies - missing);
        while (copies-- > 0)
            faden_stream_write(stream, packed.bytes, copies > 0 ? size : size - missing);
    }
    return 0;
}

static int64_t count_fetched(struct mock *mock)
{
    faden_http_response *response = OPEN(mock);
    int64_t count = count_body(response);
    faden_http_response_close(response);
    return count;
}

NET_TEST(a_body_is_unpacked_only_if_the_client_is_told_to)
{
    pack(100000, 3);
    MOCK(plain, .talk = send_packed);
    CHECK_EQ(count_fetched(&plain), 3 * packed.size);
    CHECK(!strstr(mock_heard(&plain), "Accept-Encoding"));

    MOCK(mock, .talk = send_packed, .options.decompress = true);
    faden_http_response *response = OPEN(&mock);
    CHECK_CONTAINS(mock_heard(&mock), "Accept-Encoding: gzip\n");
    CHECK(!faden_http_response_header(response, "Content-Encoding"));
    CHECK(!faden_http_response_header(response, "Content-Length"));
    CHECK_EQ(faden_http_response_length(response), -1);
    CHECK_EQ(count_body(response), 300000);
    faden_http_response_close(response);
    CHECK_EQ(count_fetched(&mock), 300000);
    CHECK_EQ(mock.connections, 1);
}

NET_TEST(a_packed_body_that_is_cut_or_damaged_is_an_error)
{
    pack(100000, 1);
    packed.missing = 1;
    {
        MOCK(mock, .talk = send_packed, .options.decompress = true);
        CHECK_EQ(count_fetched(&mock), -FADEN_ETRUNCATED);
    }
    packed.missing = 0;
    packed.bytes[packed.size - 6] ^= 1; /* in the checksum */
    MOCK(mock, .talk = send_packed, .options.decompress = true);
    CHECK_EQ(count_fetched(&mock), -FADEN_EHTTP_GZIP);
}

IO_TEST(a_body_that_unpacks_to_gigabytes_meets_the_limit_or_the_deadline)
{
    pack(1 << 20, 8192);
    MOCK(limited, .talk = send_packed, .options = {.decompress = true, .max_body = 3 << 20});
    CHECK_EQ(count_fetched(&limited), -EMSGSIZE);

    MOCK(mock, .talk = send_packed, .options.decompress = true);
    faden_http_response *response = OPEN(&mock);
    FADEN_TIMEOUT(5 * FADEN_MS);
    CHECK_EQ(count_body(response), -ETIMEDOUT);
    faden_http_response_close(response);
}

#else

TEST(without_zlib_a_client_cannot_decompress)
{
    faden_http_client *client;
    CHECK_EQ(faden_http_client_new(&client, &(faden_http_client_options){.decompress = true}),
             -ENOTSUP);
}

#endif
