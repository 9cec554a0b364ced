#include "http/client/gunzip.h"

#include <faden/error.h>
#include <faden/fiber.h>

#ifdef HAVE_ZLIB

#include <stdlib.h>
#include <zlib.h>

enum {
    GZIP_ONLY = 16, /* added to zlib's window bits */
    /* Of one read, so that the worker's other fibers never wait long. */
    MAX_OUTPUT = 256 * 1024
};

struct faden__gunzip {
    z_stream zlib;
    bool is_within_member; /* a body is any number of gzip files, one after the other */
    bool may_have_output;  /* zlib had no room for all that it could give */
    unsigned char input[16 * 1024];
};

static void *allocate(void *unused, unsigned count, unsigned size)
{
    (void)unused;
    return malloc((size_t)count * size);
}

static void release(void *unused, void *memory)
{
    (void)unused;
    free(memory);
}

struct faden__gunzip *faden__gunzip_new(void)
{
    struct faden__gunzip *gunzip = malloc(sizeof *gunzip);
    if (!gunzip)
        return NULL;
    gunzip->zlib = (z_stream){.zalloc = allocate, .zfree = release};
    gunzip->is_within_member = gunzip->may_have_output = false;
    if (inflateInit2(&gunzip->zlib, MAX_WBITS + GZIP_ONLY) == Z_OK)
        return gunzip;
    free(gunzip);
    return NULL;
}

void faden__gunzip_free(struct faden__gunzip *gunzip)
{
    if (gunzip)
        inflateEnd(&gunzip->zlib);
    free(gunzip);
}

static ssize_t unpack(struct faden__gunzip *gunzip, void *buf, unsigned size)
{
    z_stream *zlib = &gunzip->zlib;
    zlib->next_out = buf;
    zlib->avail_out = size;
    int result = inflate(zlib, Z_NO_FLUSH);
    if (result != Z_OK && result != Z_STREAM_END && result != Z_BUF_ERROR)
        return result == Z_MEM_ERROR ? -ENOMEM : -FADEN_EHTTP_GZIP;
    gunzip->is_within_member = result != Z_STREAM_END;
    gunzip->may_have_output = gunzip->is_within_member && zlib->avail_out == 0;
    if (result == Z_STREAM_END)
        inflateReset(zlib);
    return (ssize_t)(size - zlib->avail_out);
}

ssize_t faden__gunzip_read(struct faden__gunzip *gunzip, void *buf, size_t size,
                           faden__gunzip_source *source, void *arg)
{
    z_stream *zlib = &gunzip->zlib;
    for (;;) {
        ssize_t result;
        if (zlib->avail_in > 0 || gunzip->may_have_output) {
            result = faden_yield(); /* a little input can be a great deal of work */
        } else if ((result = source(arg, gunzip->input, sizeof gunzip->input)) > 0) {
            zlib->next_in = gunzip->input;
            zlib->avail_in = (unsigned)result;
        } else if (result == 0) {
            return gunzip->is_within_member ? -FADEN_ETRUNCATED : 0;
        }
        if (result < 0)
            return result;
        result = unpack(gunzip, buf, size < MAX_OUTPUT ? (unsigned)size : MAX_OUTPUT);
        if (result != 0)
            return result;
    }
}

#else /* No client has the option that leads here. */

struct faden__gunzip *faden__gunzip_new(void)
{
    return NULL;
}

void faden__gunzip_free(struct faden__gunzip *gunzip)
{
    (void)gunzip;
}

ssize_t faden__gunzip_read(struct faden__gunzip *gunzip, void *buf, size_t size,
                           faden__gunzip_source *source, void *arg)
{
    (void)gunzip, (void)buf, (void)size, (void)source, (void)arg;
    return -ENOTSUP;
}

#endif
