/* Addresses in text, taken apart. Nothing here does I/O. */
#ifndef FADEN_NET_ADDRESS_H
#define FADEN_NET_ADDRESS_H

#include <netinet/in.h>
#include <stdbool.h>
#include <sys/socket.h>
#include <sys/un.h>

/* One place that a socket can be bound or connected to. */
struct faden__endpoint {
    socklen_t length;
    union {
        struct sockaddr any;
        struct sockaddr_in v4;
        struct sockaddr_in6 v6;
        struct sockaddr_un local;
    };
};

enum faden__address_form {
    FADEN__NO_HOST,   /* ":80" */
    FADEN__NUMERIC,   /* endpoint holds the host, without port or zone */
    FADEN__NAMED,     /* name holds the host */
    FADEN__UNIX,      /* endpoint is complete */
    FADEN__ACTIVATED, /* name holds the socket's name, or is empty */
};

struct faden__address {
    enum faden__address_form form;
    int socket_type; /* SOCK_STREAM or SOCK_DGRAM */
    struct faden__endpoint endpoint;
    char name[256];
    char zone[16];    /* the interface of a link-local IPv6 address, or empty */
    char service[32]; /* the port's name, or empty */
    uint16_t port;    /* unless service is set */
};

/* Returns 0, a FADEN_EADDR code, or -EINVAL if text is NULL. */
int faden__address_parse(struct faden__address *address, const char *text);

#endif
