/* Addresses to and from text. The locale has no say in either direction. */
#include "net/address.h"

#include <faden/net.h>

#include <arpa/inet.h>
#include <stdio.h>
#include <string.h>

enum {
    LONGEST_LABEL = 63,
    LONGEST_NAME = 253,
    PATH_OFFSET = offsetof(struct sockaddr_un, sun_path),
};

#define DIGITS "0123456789"
#define LETTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ"
#define SPACES " \t\r\n\v\f"

/* A part of the text, from start up to end. */
struct span {
    const char *start, *end;
};

static size_t length_of(struct span span)
{
    return (size_t)(span.end - span.start);
}

static const char *find(struct span span, char wanted)
{
    return memchr(span.start, wanted, length_of(span));
}

/* Whether span is not empty and has only the given characters. */
static bool made_of(struct span span, const char *characters)
{
    return span.start < span.end && strspn(span.start, characters) >= length_of(span);
}

static bool take_prefix(struct span *span, const char *prefix)
{
    size_t length = strlen(prefix);
    if (length_of(*span) < length || memcmp(span->start, prefix, length) != 0)
        return false;
    span->start += length;
    return true;
}

/* Copy span as a string, if it fits. */
static bool copy(char *to, size_t size, struct span span)
{
    if (length_of(span) >= size)
        return false;
    memcpy(to, span.start, length_of(span));
    to[length_of(span)] = '\0';
    return true;
}

static struct span trim(const char *text)
{
    struct span span = {text + strspn(text, SPACES), text + strlen(text)};
    while (span.end > span.start && strchr(SPACES, span.end[-1]))
        span.end--;
    return span;
}

static int parse_unix(struct faden__address *address, struct span path)
{
    struct sockaddr_un *local = &address->endpoint.local;
    bool abstract = take_prefix(&path, "@");
    size_t room = sizeof local->sun_path;
    if (path.start == path.end || !copy(local->sun_path + abstract, room - abstract, path))
        return -FADEN_EADDR_PATH;
    local->sun_family = AF_UNIX;
    /* The zero byte comes after a path, and before an abstract name. */
    address->endpoint.length = (socklen_t)(PATH_OFFSET + length_of(path) + 1);
    address->form = FADEN__UNIX;
    return 0;
}

static int parse_port(struct faden__address *address, struct span port)
{
    if (port.start == port.end)
        return -FADEN_EADDR_NO_PORT;
    if (!made_of(port, DIGITS)) {
        bool valid = made_of(port, LETTERS DIGITS "-_") && *port.start != '-' &&
                     copy(address->service, sizeof address->service, port);
        return valid ? 0 : -FADEN_EADDR_PORT;
    }
    unsigned number = 0;
    for (const char *digit = port.start; digit < port.end; digit++) {
        number = number * 10 + (unsigned)(*digit - '0');
        if (number > UINT16_MAX)
            return -FADEN_EADDR_PORT;
    }
    address->port = (uint16_t)number;
    return 0;
}

static bool parse_ipv6(struct faden__address *address, struct span host)
{
    const char *percent = find(host, '%');
    if (percent) {
        struct span zone = {percent + 1, host.end};
        if (!made_of(zone, LETTERS DIGITS "-_.") ||
            !copy(address->zone, sizeof address->zone, zone))
            return false;
        host.end = percent;
    }
    char text[INET6_ADDRSTRLEN];
    struct sockaddr_in6 *v6 = &address->endpoint.v6;
    if (!copy(text, sizeof text, host) || inet_pton(AF_INET6, text, &v6->sin6_addr) != 1)
        return false;
    v6->sin6_family = AF_INET6;
    address->endpoint.length = sizeof *v6;
    address->form = FADEN__NUMERIC;
    return true;
}

static bool is_number(struct span label)
{
    if (take_prefix(&label, "0x") || take_prefix(&label, "0X"))
        return made_of(label, DIGITS "abcdefABCDEF");
    return made_of(label, DIGITS);
}

/* A name never ends in a number. The resolver would take "010.0.0.1" for 8.0.0.1 and "1.2.3" for
 * 1.2.0.3, and would ask a name server about "256.0.0.1". */
static bool is_host_name(struct span name)
{
    if (name.end[-1] == '.')
        name.end--;
    if (length_of(name) > LONGEST_NAME)
        return false;
    for (;;) {
        const char *dot = find(name, '.');
        struct span label = {name.start, dot ? dot : name.end};
        if (!made_of(label, LETTERS DIGITS "-_") || length_of(label) > LONGEST_LABEL)
            return false;
        if (!dot)
            return !is_number(label);
        name.start = dot + 1;
    }
}

static bool parse_host(struct faden__address *address, struct span host)
{
    if (!copy(address->name, sizeof address->name, host))
        return false;
    struct sockaddr_in *v4 = &address->endpoint.v4;
    if (host.start == host.end || strcmp(address->name, "*") == 0) {
        address->form = FADEN__NO_HOST;
    } else if (inet_pton(AF_INET, address->name, &v4->sin_addr) == 1) {
        v4->sin_family = AF_INET;
        address->endpoint.length = sizeof *v4;
        address->form = FADEN__NUMERIC;
    } else {
        address->form = FADEN__NAMED;
        return is_host_name(host);
    }
    return true;
}

static int parse_bracketed(struct faden__address *address, struct span text)
{
    const char *bracket = find(text, ']');
    if (!bracket)
        return -FADEN_EADDR_BRACKETS;
    if (!parse_ipv6(address, (struct span){text.start, bracket}))
        return -FADEN_EADDR_HOST;
    text.start = bracket + 1;
    return take_prefix(&text, ":") ? parse_port(address, text) : -FADEN_EADDR_NO_PORT;
}

static int parse_host_and_port(struct faden__address *address, struct span text)
{
    if (take_prefix(&text, "["))
        return parse_bracketed(address, text);
    const char *colon = find(text, ':');
    if (!colon)
        return -FADEN_EADDR_NO_PORT;
    struct span host = {text.start, colon};
    struct span port = {colon + 1, text.end};
    if (find(port, ':')) {
        bool like_ipv6 = host.start == host.end || made_of(host, DIGITS "abcdefABCDEF");
        return like_ipv6 ? -FADEN_EADDR_BRACKETS : -FADEN_EADDR_PORT;
    }
    return parse_host(address, host) ? parse_port(address, port) : -FADEN_EADDR_HOST;
}

int faden__address_parse(struct faden__address *address, const char *text)
{
    memset(address, 0, sizeof *address);
    if (!text)
        return -EINVAL;
    struct span rest = trim(text);
    address->socket_type = SOCK_STREAM;
    if (take_prefix(&rest, "unix:"))
        return parse_unix(address, rest);
    if (take_prefix(&rest, "systemd:")) {
        address->form = FADEN__ACTIVATED;
        return copy(address->name, sizeof address->name, rest) ? 0 : -FADEN_EADDR_ACTIVATION;
    }
    if (memmem(rest.start, length_of(rest), "://", 3))
        return -FADEN_EADDR_URL;
    if (take_prefix(&rest, "udp:"))
        address->socket_type = SOCK_DGRAM;
    else if (strncmp(rest.start, "tcp:", 4) == 0 && strchr(rest.start + 4, ':'))
        take_prefix(&rest, "tcp:"); /* without a second colon it is a host's name */
    return parse_host_and_port(address, rest);
}

int faden_check_address(const char *address)
{
    struct faden__address parsed;
    return faden__address_parse(&parsed, address);
}

/* The formatters return what snprintf does, or an error. */

static int format_ipv4(const void *host, in_port_t port, char *buf, size_t size)
{
    char text[INET_ADDRSTRLEN];
    return snprintf(buf, size, "%s:%d", inet_ntop(AF_INET, host, text, sizeof text), ntohs(port));
}

static int format_ipv6(const struct sockaddr_in6 *v6, char *buf, size_t size)
{
    if (IN6_IS_ADDR_V4MAPPED(&v6->sin6_addr))
        return format_ipv4(&v6->sin6_addr.s6_addr[12], v6->sin6_port, buf, size);
    char text[INET6_ADDRSTRLEN];
    inet_ntop(AF_INET6, &v6->sin6_addr, text, sizeof text);
    if (v6->sin6_scope_id)
        return snprintf(buf, size, "[%s%%%u]:%d", text, v6->sin6_scope_id, ntohs(v6->sin6_port));
    return snprintf(buf, size, "[%s]:%d", text, ntohs(v6->sin6_port));
}

static int format_unix(const char *path, int length, char *buf, size_t size)
{
    if (length > 0 && path[0] == '\0')
        return snprintf(buf, size, "unix:@%.*s", length - 1, path + 1);
    return snprintf(buf, size, "unix:%.*s", length, path);
}

static int format(const struct faden__endpoint *from, char *buf, size_t size)
{
    if (from->length < sizeof from->any.sa_family)
        return -EINVAL;
    switch (from->any.sa_family) {
    case AF_INET:
        if (from->length < sizeof from->v4)
            return -EINVAL;
        return format_ipv4(&from->v4.sin_addr, from->v4.sin_port, buf, size);
    case AF_INET6:
        return from->length < sizeof from->v6 ? -EINVAL : format_ipv6(&from->v6, buf, size);
    case AF_UNIX:
        return format_unix(from->local.sun_path, (int)from->length - PATH_OFFSET, buf, size);
    default:
        return -EAFNOSUPPORT;
    }
}

int faden_format_address(const struct sockaddr *addr, socklen_t len, char *buf, size_t size)
{
    struct faden__endpoint from = {.length = len < sizeof from.local ? len : sizeof from.local};
    memcpy(&from.local, addr, from.length);
    int length = format(&from, buf, size);
    if (length >= 0 && (size_t)length < size)
        return 0;
    if (size > 0)
        buf[0] = '\0';
    return length < 0 ? length : -ENOSPC;
}
