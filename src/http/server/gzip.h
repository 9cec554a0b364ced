/* Compressing a reply's body on its way to the wire. The calls that send return 0 or an error. */
#ifndef FADEN_HTTP_SERVER_GZIP_H
#define FADEN_HTTP_SERVER_GZIP_H

#include "http/exchange.h"

/* Without zlib the calls below do not exist, so test this before each. */
#ifdef HAVE_ZLIB
#define FADEN__HAS_GZIP true
#else
#define FADEN__HAS_GZIP false
#endif

/* Make a compressor for length bytes, or for any number if that is negative. It lasts as long as
 * the exchange. Returns NULL without memory. */
struct faden__gzip *faden__gzip_new(faden_http *http, int64_t length);

/* Compress text. Some of the result may be kept back. */
int faden__gzip_send(struct faden__gzip *gzip, struct faden__text text);

/* The same, for a piece of a file. */
int faden__gzip_send_file(struct faden__gzip *gzip, int file, int64_t offset, int64_t size);

/* Pass on all that was kept back. After the last flush the compressor must not be used. */
int faden__gzip_flush(struct faden__gzip *gzip, bool is_last);

#endif
