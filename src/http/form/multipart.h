/* A multipart/form-data body (RFC 7578), read through a window of fixed size. */
#ifndef FADEN_HTTP_FORM_MULTIPART_H
#define FADEN_HTTP_FORM_MULTIPART_H

#include <faden/http-form.h>

enum {
    FADEN__MULTIPART_PIECE = 64 * 1024 /* the most that one read gives, and the longest head */
};

struct faden__multipart;

struct faden__multipart_source {
    /* Gives more of the body, as faden_http_read does. */
    ssize_t (*read)(void *arg, void *buf, size_t size);
    void *arg;
    size_t max_parts;
    size_t max_head; /* of a part, and of the text before the first */
};

/* How many bytes a parser for source needs. It allocates nothing itself. */
size_t faden__multipart_size(const struct faden__multipart_source *source);

/* Start on a body whose Content-Type is type. Returns 0, or -EBADMSG if that has no boundary. */
int faden__multipart_start(struct faden__multipart *parser,
                           const struct faden__multipart_source *source, const char *type);

/* As faden_http_next_part and faden_http_read_part. After an error of the source they may be called
 * again; after -EBADMSG or -EMSGSIZE of their own they may not. */
int faden__multipart_next(struct faden__multipart *parser, const faden_http_part **part);
ssize_t faden__multipart_read(struct faden__multipart *parser, void *buf, size_t size);

#endif
