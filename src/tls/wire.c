#include "tls/wire.h"

#include <stdlib.h>
#include <string.h>

enum {
    /* Far above any honest need. It stops a peer that provokes alerts and never reads them. */
    MOST_UNSENT = 1 << 20
};

static int wire_read(BIO *bio, char *buf, size_t size, size_t *count)
{
    struct faden__wire *wire = BIO_get_data(bio);
    char *data;
    size_t buffered = (size_t)faden_stream_peek(wire->plain, &data, 0);
    *count = buffered < size ? buffered : size;
    BIO_clear_retry_flags(bio);
    if (*count == 0) {
        BIO_set_retry_read(bio);
        return 0;
    }
    memcpy(buf, data, *count);
    faden_stream_consume(wire->plain, *count);
    return 1;
}

static bool add_to_plain(struct faden__wire *wire, const char *buf, size_t size)
{
    char *room;
    if (!wire->has_room || wire->unsent ||
        faden_stream_reserve(wire->plain, &room, 0) < (ssize_t)size)
        return false;
    memcpy(room, buf, size);
    faden_stream_commit(wire->plain, size);
    return true;
}

static bool add_to_unsent(struct faden__wire *wire, const char *buf, size_t size)
{
    size_t total = wire->unsent_size + size;
    char *unsent = total <= MOST_UNSENT ? realloc(wire->unsent, total) : NULL;
    if (!unsent)
        return false;
    memcpy(unsent + wire->unsent_size, buf, size);
    wire->unsent = unsent;
    wire->unsent_size = total;
    return true;
}

static int wire_write(BIO *bio, const char *buf, size_t size, size_t *count)
{
    struct faden__wire *wire = BIO_get_data(bio);
    bool added = size > 0 && (add_to_plain(wire, buf, size) || add_to_unsent(wire, buf, size));
    BIO_clear_retry_flags(bio);
    wire->has_output |= added;
    *count = added ? size : 0;
    return added;
}

static long wire_control(BIO *bio, int command, long number, void *pointer)
{
    (void)bio;
    (void)number;
    (void)pointer;
    return command == BIO_CTRL_FLUSH;
}

BIO_METHOD *faden__wire_method_new(void)
{
    BIO_METHOD *method = BIO_meth_new(BIO_TYPE_SOURCE_SINK, "faden stream");
    if (method) {
        BIO_meth_set_read_ex(method, wire_read);
        BIO_meth_set_write_ex(method, wire_write);
        BIO_meth_set_ctrl(method, wire_control);
    }
    return method;
}

BIO *faden__wire_bio_new(struct faden__wire *wire, const BIO_METHOD *method)
{
    BIO *bio = BIO_new(method);
    if (bio) {
        BIO_set_data(bio, wire);
        BIO_set_init(bio, 1);
    }
    return bio;
}

int faden__wire_receive(struct faden__wire *wire)
{
    if (wire->receiving) {
        wire->followers++;
        return faden_sem_wait(&wire->received); /* a permit left by a timeout costs one more try */
    }
    char *data;
    wire->receiving = true;
    ssize_t count = faden_stream_peek(wire->plain, &data, 1);
    wire->receiving = false;
    if (wire->followers > 0)
        faden_sem_post(&wire->received, wire->followers);
    wire->followers = 0;
    if (count == 0)
        return -FADEN_ETLS_TRUNCATED;
    return count < 0 ? (int)count : 0;
}

int faden__wire_send(struct faden__wire *wire)
{
    while (wire->unsent) {
        char *room;
        ssize_t size = faden_stream_reserve(wire->plain, &room, wire->unsent_size);
        if (size < 0)
            return (int)size;
        /* While this fiber was parked, another may have sent the bytes, or added to them. */
        if (wire->unsent && wire->unsent_size <= (size_t)size) {
            memcpy(room, wire->unsent, wire->unsent_size);
            faden_stream_commit(wire->plain, wire->unsent_size);
            free(wire->unsent);
            wire->unsent = NULL;
            wire->unsent_size = 0;
        }
    }
    wire->has_output = false;
    return faden_stream_flush(wire->plain);
}

void faden__wire_close(struct faden__wire *wire)
{
    faden_stream_close(wire->plain);
    free(wire->unsent);
}
