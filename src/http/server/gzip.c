#include "http/server/gzip.h"

#include <faden/fiber.h>
#include <faden/file.h>

#ifdef HAVE_ZLIB

#define ZLIB_CONST
#include <zlib.h>

enum {
    LEVEL = 5,        /* higher ones take much longer, for a percent or two */
    GZIP_FORMAT = 16, /* added to zlib's window bits */
    LEAST_WINDOW_BITS = 10,
    PIECE = 16 * 1024 /* other fibers get a turn after each */
};

struct faden__gzip {
    z_stream zlib;
    faden_http *http;
    unsigned char output[PIECE];
    char input[PIECE];
};

static void *allocate(void *http, unsigned count, unsigned size)
{
    return faden__http_allocate(http, (size_t)count * size);
}

static void leave_to_exchange(void *http, void *memory)
{
    (void)http;
    (void)memory;
}

struct faden__gzip *faden__gzip_new(faden_http *http, int64_t length)
{
    struct faden__gzip *gzip = faden__http_allocate(http, sizeof *gzip);
    if (!gzip)
        return NULL;
    gzip->http = http;
    gzip->zlib = (z_stream){.zalloc = allocate,
                            .zfree = leave_to_exchange,
                            .opaque = http,
                            .next_out = gzip->output,
                            .avail_out = PIECE};
    /* Full-size tables take 256 KiB, and longer to clear than a short body takes to compress. */
    int bits = MAX_WBITS;
    while (length >= 0 && bits > LEAST_WINDOW_BITS && length <= 1 << (bits - 2))
        bits--;
    int memory_level = bits - 7;
    int status = deflateInit2(&gzip->zlib, LEVEL, Z_DEFLATED, bits + GZIP_FORMAT, memory_level,
                              Z_DEFAULT_STRATEGY);
    return status == Z_OK ? gzip : NULL;
}

static int pass_on(struct faden__gzip *gzip)
{
    struct faden__text output = {(const char *)gzip->output, PIECE - gzip->zlib.avail_out};
    gzip->zlib.next_out = gzip->output;
    gzip->zlib.avail_out = PIECE;
    return output.size > 0 ? gzip->http->wire->send_body(gzip->http, output, FADEN__LITERAL(""))
                           : 0;
}

/* zlib has done all that was asked when it leaves room in the output. It cannot fail here. */
static int run_deflate(struct faden__gzip *gzip, const char *input, size_t size, int flush)
{
    gzip->zlib.next_in = (const unsigned char *)input;
    gzip->zlib.avail_in = (unsigned)size;
    for (;;) {
        (void)deflate(&gzip->zlib, flush);
        if (gzip->zlib.avail_out > 0)
            return 0;
        int error = pass_on(gzip);
        if (error < 0)
            return error;
    }
}

int faden__gzip_send(struct faden__gzip *gzip, struct faden__text text)
{
    int error = 0;
    for (size_t done = 0; done < text.size && error == 0; done += PIECE) {
        size_t size = text.size - done < PIECE ? text.size - done : PIECE;
        uLong pieces_before = gzip->zlib.total_in / PIECE;
        error = run_deflate(gzip, text.data + done, size, Z_NO_FLUSH);
        /* Text that packs well could fill the worker's time without ever reaching the wire. */
        if (error == 0 && gzip->zlib.total_in / PIECE != pieces_before)
            error = faden_yield();
    }
    return error;
}

int faden__gzip_send_file(struct faden__gzip *gzip, int file, int64_t offset, int64_t size)
{
    for (int64_t done = 0; done < size;) {
        size_t wanted = size - done < PIECE ? (size_t)(size - done) : PIECE;
        ssize_t count = faden_pread(file, gzip->input, wanted, offset + done);
        if (count <= 0)
            return count < 0 ? (int)count : -FADEN_ETRUNCATED;
        int error = faden__gzip_send(gzip, (struct faden__text){gzip->input, (size_t)count});
        if (error < 0)
            return error;
        done += count;
    }
    return 0;
}

int faden__gzip_flush(struct faden__gzip *gzip, bool is_last)
{
    int error = run_deflate(gzip, "", 0, is_last ? Z_FINISH : Z_SYNC_FLUSH);
    return error < 0 ? error : pass_on(gzip);
}

#endif
