/* A request as it goes out: its head in bytes, and where its body comes from. */
#ifndef FADEN_HTTP_CLIENT_REQUEST_H
#define FADEN_HTTP_CLIENT_REQUEST_H

#include "http/bytes.h"
#include "http/client/client.h"

/* The body is in memory if read is NULL. */
struct faden__source {
    const char *bytes;
    ssize_t (*read)(void *arg, void *buf, size_t size);
    int (*rewind)(void *arg);
    /* If set, it steps through the fields that follow a body in chunks. They must be sound. */
    bool (*next_trailer)(void *arg, size_t *cursor, const char **name, const char **value);
    void *arg;
    int64_t size; /* or -1 if it is unknown */
};

static inline bool faden__source_can_rewind(const struct faden__source *source)
{
    return !source->read || source->rewind;
}

/* Returns 0 or an error. */
static inline int faden__source_rewind(const struct faden__source *source)
{
    int result = source->read ? source->rewind(source->arg) : 0;
    return result < 0 ? result : 0;
}

/* Set the first four members and zero the rest. Then begin it, add fields, and end it. A failure is
 * remembered until the end. Free head.data when done. */
struct faden__request {
    const faden_http_client *client;
    struct faden__url url;
    const char *method;
    struct faden__source body;

    struct faden__bytes head;
    int error;
    bool has_host;
    bool has_credentials;
    bool asks_close;
    bool asks_upgrade;
};

/* Write the request line. Its target is the URL's, unless target is not empty: then that follows
 * the URL's path as it is, and must be sound. */
void faden__request_begin(struct faden__request *request, struct faden__text target);

/* Add a field that is known to be sound. */
void faden__request_add(struct faden__request *request, struct faden__text name,
                        struct faden__text value);

/* Add a field of the caller's. One that is malformed, or that frames the body, is an error. */
void faden__request_add_checked(struct faden__request *request, const faden_http_field *field);

/* Add the fields that the URL and the body call for. Returns 0, -EINVAL or -ENOMEM. */
int faden__request_end(struct faden__request *request);

/* Write all of a CONNECT for the URL's origin. Returns 0 or -ENOMEM. */
int faden__request_for_tunnel(struct faden__request *request);

/* Whether the request may go a second time, when it is unknown what became of the first. */
bool faden__request_can_repeat(const struct faden__request *request);

#endif
