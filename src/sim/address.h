/* Addresses in one form for every family. The nth host has the nth address of 10.0.0.0/8. */
#ifndef FADEN_SIM_ADDRESS_H
#define FADEN_SIM_ADDRESS_H

#include "sim/trace.h"

#include <netinet/in.h>
#include <sys/socket.h>
#include <sys/un.h>

struct faden__sim_address {
    struct in6_addr ip; /* an IPv4 address is mapped into IPv6 */
    uint16_t port;
    bool is_unix;
    uint8_t path_size; /* without a final zero; 0 for an unnamed Unix socket */
    char path[sizeof((struct sockaddr_un *)0)->sun_path];
};

/* What a socket of family has before it is bound. */
struct faden__sim_address faden__sim_unbound_address(int family);

/* Take in the address that a caller gave for a socket of family. Returns 0 or an error. */
int faden__sim_address_import(struct faden__sim_address *address, int family,
                              const struct sockaddr *given, socklen_t length);

/* Give an address to the caller, as getsockname(2) does. */
void faden__sim_address_export(const struct faden__sim_address *address, int family,
                               struct sockaddr *out, socklen_t *length);

/* The address with its host's name in place of the number. */
struct faden__sim_words faden__sim_address_words(const struct faden__sim *sim,
                                                 const struct faden__sim_address *address);

struct in_addr faden__sim_ip_of(const struct faden__sim_host *host);

/* Whether this is the address that stands for every address of a host. */
bool faden__sim_is_wildcard(const struct faden__sim_address *address);

/* Whether a socket that is bound to local takes what is sent to target. */
bool faden__sim_covers(const struct faden__sim_address *local,
                       const struct faden__sim_address *target);

/* The host that address means to a fiber on asker, or NULL. */
struct faden__sim_host *faden__sim_host_at(struct faden__sim_host *asker,
                                           const struct faden__sim_address *address);

/* Find the host that packets from source to target go to, and replace the wildcards in both
 * addresses. Returns 0 or an error. */
int faden__sim_route(struct faden__sim_host **out, struct faden__sim_host *sender,
                     struct faden__sim_address *source, struct faden__sim_address *target);

#endif
