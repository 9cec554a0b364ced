/* Unpacking a gzip body as it is read, in constant memory. */
#ifndef FADEN_HTTP_CLIENT_GUNZIP_H
#define FADEN_HTTP_CLIENT_GUNZIP_H

#include <stdbool.h>
#include <sys/types.h>

#ifdef HAVE_ZLIB
#define FADEN__CAN_GUNZIP true
#else
#define FADEN__CAN_GUNZIP false
#endif

/* Gives packed bytes, as faden_read does. */
typedef ssize_t faden__gunzip_source(void *arg, void *buf, size_t size);

/* Returns NULL if there is no memory. */
struct faden__gunzip *faden__gunzip_new(void);

/* gunzip may be NULL. */
void faden__gunzip_free(struct faden__gunzip *gunzip);

/* Read up to size bytes, which is not 0. Returns how many, 0 at the end, an error of the source or
 * of faden_yield with nothing lost, -ENOMEM, -FADEN_ETRUNCATED or -FADEN_EHTTP_GZIP. */
ssize_t faden__gunzip_read(struct faden__gunzip *gunzip, void *buf, size_t size,
                           faden__gunzip_source *source, void *arg);

#endif
