/* Sending a request. A long body goes in a fiber of its own while the caller reads, since a server
 * may respond at any time, and may take no more until its response is read. */
#ifndef FADEN_HTTP_CLIENT_UPLOAD_H
#define FADEN_HTTP_CLIENT_UPLOAD_H

#include "http/client/connection.h"
#include "http/client/request.h"

#include <faden/fiber.h>

struct faden__upload {
    const struct faden__connection *connection;
    struct faden__source body;
    faden_fiber *sender;  /* or NULL */
    faden_scope *watcher; /* see faden__upload_watch; or NULL */
    faden_time patience;
    int failure;     /* of the sender, which then shuts the connection down to wake the reader */
    bool is_refused; /* by the response, which a failure to send the rest then leaves alone */
    bool is_over;    /* nothing more will be sent */
    bool is_whole;   /* and all of the request was */
};

/* Send the request, or start to. Returns 0, also if the server has stopped listening, since it may
 * have responded. Or returns an error. In every case the upload must be ended. */
int faden__upload_start(struct faden__upload *upload, const struct faden__connection *connection,
                        const struct faden__request *request);

/* Begin a scope that expires when nothing has been sent for patience. */
void faden__upload_watch(struct faden__upload *upload, faden_scope *scope, faden_time patience);

/* Give that scope all its time again, if it is open. */
void faden__upload_note_progress(const struct faden__upload *upload);

/* End that scope. */
void faden__upload_unwatch(struct faden__upload *upload);

/* Wait for the sender, but stop it if it gets nowhere for patience, which may be 0. */
void faden__upload_end(struct faden__upload *upload, faden_time patience);

#endif
