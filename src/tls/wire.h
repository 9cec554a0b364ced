/* OpenSSL's view of the plain stream beneath a connection.
 *
 * A fiber must never park inside OpenSSL: its error queue belongs to the thread, and a reader and a
 * writer share one SSL. So OpenSSL reads only what is buffered already and writes only to memory,
 * and the waiting is done between its calls. */
#ifndef FADEN_TLS_WIRE_H
#define FADEN_TLS_WIRE_H

#include <faden/stream.h>
#include <faden/sync.h>

#include <openssl/bio.h>

struct faden__wire {
    faden_stream *plain;
    char *unsent; /* what OpenSSL has written and plain had no room for */
    size_t unsent_size;
    bool has_room;      /* plain has room reserved, so output may go straight there */
    bool has_output;    /* OpenSSL has written since the last faden__wire_send */
    bool receiving;     /* a fiber waits for input */
    unsigned followers; /* and these wait for that fiber */
    faden_sem received;
};

/* Returns NULL if there is no memory. */
BIO_METHOD *faden__wire_method_new(void);
BIO *faden__wire_bio_new(struct faden__wire *wire, const BIO_METHOD *method);

/* Park until it is worth calling OpenSSL again. Several fibers may be here at once.
 * Returns 0, -FADEN_ETLS_TRUNCATED at the end of the input, or an error. */
int faden__wire_receive(struct faden__wire *wire);

/* Park until all that OpenSSL has written is sent. Returns 0, or an error with nothing lost. */
int faden__wire_send(struct faden__wire *wire);

void faden__wire_close(struct faden__wire *wire);

#endif
