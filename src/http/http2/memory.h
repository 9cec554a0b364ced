/* libnghttp2's memory. It makes about ten small allocations for each request, and frees them in
 * batches that overflow malloc's own cache. So a busy connection keeps them for the next batch.
 *
 * After an allocation has failed, libnghttp2 1.52 can free a block twice. So from then on the
 * session gets no more memory, which ends it, and no block is reused or freed until it has been
 * deleted. */
#ifndef FADEN_HTTP_HTTP2_MEMORY_H
#define FADEN_HTTP_HTTP2_MEMORY_H

#include <nghttp2/nghttp2.h>
#include <stdbool.h>

enum {
    FADEN__HTTP2_SIZE_CLASSES = 8
};

/* Ready when zeroed. */
struct faden__http2_memory {
    struct faden__http2_chunk *spares[FADEN__HTTP2_SIZE_CLASSES];
    bool has_failed;
};

nghttp2_mem faden__http2_allocator(struct faden__http2_memory *memory);

/* Free the spares, once the session has been deleted. */
void faden__http2_free_memory(struct faden__http2_memory *memory);

/* The same while it lives, if that is safe. */
void faden__http2_trim_memory(struct faden__http2_memory *memory);

#endif
