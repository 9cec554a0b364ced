/* libnghttp2's memory. It makes about ten small allocations for each request, and frees them in
 * batches that overflow malloc's own cache. So a busy connection keeps them for the next batch. */
#ifndef FADEN_HTTP_HTTP2_MEMORY_H
#define FADEN_HTTP_HTTP2_MEMORY_H

#include <nghttp2/nghttp2.h>

enum {
    FADEN__HTTP2_SIZE_CLASSES = 8
};

/* Ready when zeroed. */
struct faden__http2_memory {
    union faden__http2_chunk *spares[FADEN__HTTP2_SIZE_CLASSES];
};

nghttp2_mem faden__http2_allocator(struct faden__http2_memory *memory);

/* Free the spares. */
void faden__http2_trim_memory(struct faden__http2_memory *memory);

#endif
