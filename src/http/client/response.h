/* The inside of a response, and its hold on a connection. */
#ifndef FADEN_HTTP_CLIENT_RESPONSE_H
#define FADEN_HTTP_CLIENT_RESPONSE_H

#include "http/client/head.h"
#include "http/client/pool.h"
#include "http/client/upload.h"
#include "http/http1/decoder.h"

struct faden_http_response {
    const faden_http_client *client;
    struct faden__slot *slot; /* NULL once it is back in the pool */
    struct faden__upload upload;
    struct faden__response_head head;

    struct faden__decoder decoder;
    struct faden__bytes trailers;
    struct faden__gunzip *gunzip; /* if the body is unpacked */
    int64_t length;               /* of the body as it comes, or -1 */
    int64_t allowance;            /* how much more the caller may be given */
    int error;                    /* why no more can be read */
    bool ends_at_close;
    bool is_last; /* on its connection */
    char url[];
};

/* Send a request and read the head of its response, once more if need be. url is only for
 * faden_http_response_url. Returns what faden_http_fetch does. */
int faden__response_get(faden_http_response **out, const struct faden__request *request,
                        const char *url);

/* Whether the connection has no more of the body to give. */
static inline bool faden__response_has_ended(const faden_http_response *response)
{
    return faden__decoder_has_ended(&response->decoder);
}

/* Note that the body has failed, or has ended if error is 0. Gives the connection up if it can. */
void faden__response_settle(faden_http_response *response, int error);

#endif
