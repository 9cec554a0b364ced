#include "sim/address.h"

#include <faden/net.h>

#include <stdio.h>
#include <string.h>

enum {
    FIRST_IP = 0x0a000001,
    IPV4_OFFSET = sizeof(struct in6_addr) - sizeof(struct in_addr),
    PATH_OFFSET = offsetof(struct sockaddr_un, sun_path)
};

union any_address {
    struct sockaddr any;
    struct sockaddr_in v4;
    struct sockaddr_in6 v6;
    struct sockaddr_un local;
};

static struct in6_addr mapped(struct in_addr v4)
{
    struct in6_addr ip = {.s6_addr = {[IPV4_OFFSET - 2] = 0xff, 0xff}};
    memcpy(&ip.s6_addr[IPV4_OFFSET], &v4, sizeof v4);
    return ip;
}

static bool is_ipv4(const struct faden__sim_address *address)
{
    return IN6_IS_ADDR_V4MAPPED(&address->ip);
}

static struct in_addr ipv4_of(const struct faden__sim_address *address)
{
    struct in_addr v4;
    memcpy(&v4, &address->ip.s6_addr[IPV4_OFFSET], sizeof v4);
    return v4;
}

static bool is_loopback(const struct faden__sim_address *address)
{
    return is_ipv4(address) ? address->ip.s6_addr[IPV4_OFFSET] == INADDR_LOOPBACK >> 24
                            : IN6_IS_ADDR_LOOPBACK(&address->ip);
}

static struct in6_addr loopback_like(const struct faden__sim_address *address)
{
    return is_ipv4(address) ? mapped((struct in_addr){htonl(INADDR_LOOPBACK)}) : in6addr_loopback;
}

struct in_addr faden__sim_ip_of(const struct faden__sim_host *host)
{
    return (struct in_addr){htonl(FIRST_IP + host->index)};
}

bool faden__sim_is_wildcard(const struct faden__sim_address *address)
{
    if (address->is_unix)
        return false;
    return is_ipv4(address) ? ipv4_of(address).s_addr == INADDR_ANY
                            : IN6_IS_ADDR_UNSPECIFIED(&address->ip);
}

struct faden__sim_address faden__sim_unbound_address(int family)
{
    struct faden__sim_address address = {.is_unix = family == AF_UNIX};
    if (family == AF_INET)
        address.ip = mapped((struct in_addr){INADDR_ANY});
    return address;
}

int faden__sim_address_import(struct faden__sim_address *address, int family,
                              const struct sockaddr *given, socklen_t length)
{
    size_t least = family == AF_INET ? sizeof(struct sockaddr_in) : sizeof(struct sockaddr_in6);
    if (!given || length < (family == AF_UNIX ? PATH_OFFSET : least))
        return -EINVAL;
    union any_address copy = {0};
    size_t size = length < sizeof copy.local ? length : sizeof copy.local;
    memcpy(&copy, given, size);
    if (copy.any.sa_family != family)
        return family == AF_UNIX ? -EINVAL : -EAFNOSUPPORT;

    *address = (struct faden__sim_address){.is_unix = family == AF_UNIX};
    if (family == AF_UNIX) {
        const char *path = copy.local.sun_path;
        size -= PATH_OFFSET;
        address->path_size = (uint8_t)(path[0] ? strnlen(path, size) : size);
        memcpy(address->path, path, address->path_size);
    } else {
        address->ip = family == AF_INET ? mapped(copy.v4.sin_addr) : copy.v6.sin6_addr;
        address->port = ntohs(family == AF_INET ? copy.v4.sin_port : copy.v6.sin6_port);
    }
    return 0;
}

void faden__sim_address_export(const struct faden__sim_address *address, int family,
                               struct sockaddr *out, socklen_t *length)
{
    union any_address whole;
    size_t size;

    memset(&whole, 0, sizeof whole);
    whole.any.sa_family = (sa_family_t)family;
    if (family == AF_UNIX) {
        bool has_final_zero = address->path[0] && address->path_size < sizeof address->path;
        memcpy(whole.local.sun_path, address->path, address->path_size);
        size = PATH_OFFSET + (size_t)address->path_size + has_final_zero;
    } else if (family == AF_INET) {
        whole.v4.sin_addr = ipv4_of(address);
        whole.v4.sin_port = htons(address->port);
        size = sizeof whole.v4;
    } else {
        whole.v6.sin6_addr = address->ip;
        whole.v6.sin6_port = htons(address->port);
        size = sizeof whole.v6;
    }
    memcpy(out, &whole, size < *length ? size : *length);
    *length = (socklen_t)size;
}

static struct faden__sim_host *host_with_ip(const struct faden__sim *sim,
                                            const struct faden__sim_address *address)
{
    uint32_t index = ntohl(ipv4_of(address).s_addr) - FIRST_IP;
    return is_ipv4(address) && index < sim->host_count ? sim->hosts[index] : NULL;
}

struct faden__sim_words faden__sim_address_words(const struct faden__sim *sim,
                                                 const struct faden__sim_address *address)
{
    struct faden__sim_words words;
    const struct faden__sim_host *host = host_with_ip(sim, address);

    if (host || faden__sim_is_wildcard(address)) {
        (void)snprintf(words.text, sizeof words.text, "%.100s:%u", host ? host->name : "",
                       address->port);
    } else {
        union any_address whole;
        socklen_t length = sizeof whole;
        faden__sim_address_export(address, address->is_unix ? AF_UNIX : AF_INET6, &whole.any,
                                  &length);
        (void)faden_format_address(&whole.any, length, words.text, sizeof words.text);
    }
    return words;
}

bool faden__sim_covers(const struct faden__sim_address *local,
                       const struct faden__sim_address *target)
{
    if (local->is_unix || target->is_unix)
        return local->is_unix == target->is_unix && local->path_size == target->path_size &&
               memcmp(local->path, target->path, local->path_size) == 0;
    if (local->port != target->port)
        return false;
    if (faden__sim_is_wildcard(local))
        return !is_ipv4(local) || is_ipv4(target);
    return memcmp(local->ip.s6_addr, target->ip.s6_addr, sizeof local->ip.s6_addr) == 0;
}

struct faden__sim_host *faden__sim_host_at(struct faden__sim_host *asker,
                                           const struct faden__sim_address *address)
{
    if (address->is_unix || is_loopback(address) || faden__sim_is_wildcard(address))
        return asker;
    return host_with_ip(asker->sim, address);
}

int faden__sim_route(struct faden__sim_host **out, struct faden__sim_host *sender,
                     struct faden__sim_address *source, struct faden__sim_address *target)
{
    *out = faden__sim_host_at(sender, target);
    if (!*out)
        return -ENETUNREACH;
    if (faden__sim_is_wildcard(target))
        target->ip = loopback_like(target);
    if (faden__sim_is_wildcard(source))
        source->ip = is_loopback(target) ? loopback_like(target) : mapped(faden__sim_ip_of(sender));
    return *out != sender && is_loopback(source) ? -EINVAL : 0;
}
