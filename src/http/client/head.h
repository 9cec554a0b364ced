/* Reading the head of a response from a stream. */
#ifndef FADEN_HTTP_CLIENT_HEAD_H
#define FADEN_HTTP_CLIENT_HEAD_H

#include "http/bytes.h"
#include "http/http1/parser.h"

#include <faden/http-client.h>

/* Ready when zeroed. Free text.data when done. */
struct faden__response_head {
    struct faden__http_head parsed;
    struct faden__bytes text;
    size_t skipped; /* bytes of interim responses, which count towards max_head */
};

/* Read up to the end of the final head; a 101 is one. Returns 0, an error of the stream, -ENOMEM,
 * -FADEN_ETRUNCATED or a -FADEN_EHTTP code. */
int faden__response_head_read(struct faden__response_head *head, faden_stream *stream,
                              const faden_http_client_options *options);

/* Whether the server has sent anything. */
static inline bool faden__response_has_begun(const struct faden__response_head *head)
{
    return head->skipped + head->parsed.size > 0;
}

#endif
