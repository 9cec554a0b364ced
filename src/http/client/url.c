#include "http/client/url.h"

#include "http/base64.h"
#include "http/bytes.h"
#include "http/target.h"

#include <faden/error.h>

#include <arpa/inet.h>
#include <stdlib.h>

#define DIGITS "0123456789"

static uint16_t default_port(const struct faden__url *url)
{
    return url->is_secure ? 443 : 80;
}

/* The size of the scheme that text starts with, without its colon. 0 if it has none. */
static size_t scheme_size(const char *text)
{
    const char *end = text;
    while ((faden__http_lower(*end) >= 'a' && faden__http_lower(*end) <= 'z') ||
           (end > text && *end != '\0' && strchr(DIGITS "+-.", *end)))
        end++;
    return *end == ':' ? (size_t)(end - text) : 0;
}

/* A WebSocket's URL names the same server as HTTP's does. */
static bool parse_scheme(struct faden__url *url, struct faden__text scheme)
{
    url->is_secure = faden__http_same(scheme, FADEN__LITERAL("https")) ||
                     faden__http_same(scheme, FADEN__LITERAL("wss"));
    return url->is_secure || faden__http_same(scheme, FADEN__LITERAL("http")) ||
           faden__http_same(scheme, FADEN__LITERAL("ws"));
}

static bool is_ipv6(struct faden__text host)
{
    char digits[INET6_ADDRSTRLEN];
    struct in6_addr address;
    if (host.size < 2 || host.size - 2 >= sizeof digits || host.data[host.size - 1] != ']')
        return false;
    *faden__put(digits, (struct faden__text){host.data + 1, host.size - 2}) = '\0';
    return inet_pton(AF_INET6, digits, &address) == 1;
}

static bool is_name(struct faden__text host)
{
    for (size_t i = 0; i < host.size; i++) {
        int byte = faden__http_lower(host.data[i]);
        if ((byte < 'a' || byte > 'z') && (byte < '0' || byte > '9') && byte != '.' &&
            byte != '-' && byte != '_')
            return false;
    }
    return host.size > 0 && host.size <= FADEN__MAX_HOST;
}

static int parse_authority(struct faden__url *url, const char *start, const char *end)
{
    const char *at = memrchr(start, '@', (size_t)(end - start));
    url->userinfo = faden__text_between(start, at ? at : start);
    /* Browsers end the host at a backslash, and would see another host in this URL. */
    if (memchr(start, '\\', url->userinfo.size))
        return -FADEN_EURL_HOST;
    if (memmem(start, url->userinfo.size, "%00", 3))
        return -FADEN_EURL_CHARACTER;

    const char *host = at ? at + 1 : start;
    const char *bracket = *host == '[' ? memchr(host, ']', (size_t)(end - host)) : NULL;
    const char *colon = bracket ? bracket : host;
    while (colon < end && *colon != ':')
        colon++;
    url->host = faden__text_between(host, colon);
    if (!(bracket ? is_ipv6(url->host) : is_name(url->host)))
        return -FADEN_EURL_HOST;

    int64_t port = end - colon > 1 ? faden__http_number(faden__text_between(colon + 1, end))
                                   : default_port(url);
    url->port = (uint16_t)port;
    return port >= 1 && port <= UINT16_MAX ? 0 : -FADEN_EURL_PORT;
}

int faden__url_parse(struct faden__url *url, const char *text)
{
    for (const char *at = text; *at != '\0'; at++)
        if ((unsigned char)*at <= ' ' || *at == 0x7f)
            return -FADEN_EURL_CHARACTER;
    struct faden__text scheme = {text, scheme_size(text)};
    if (!parse_scheme(url, scheme) || strncmp(text + scheme.size, "://", 3) != 0)
        return -FADEN_EURL_SCHEME;

    const char *authority = text + scheme.size + 3;
    const char *path = authority + strcspn(authority, "/?#");
    const char *query = path + strcspn(path, "?#");
    url->path = faden__text_between(path, query);
    url->query = (struct faden__text){query, strcspn(query, "#")};
    return parse_authority(url, authority, path);
}

bool faden__url_same_origin(const struct faden__url *a, const struct faden__url *b)
{
    return a->port == b->port && a->is_secure == b->is_secure && faden__http_same(a->host, b->host);
}

char *faden__url_put_authority(char *out, const struct faden__url *url, bool demands_port)
{
    out = faden__put(out, url->host);
    if (url->port == default_port(url) && !demands_port)
        return out;
    *out++ = ':';
    return faden__put_number(out, url->port, 10);
}

char *faden__url_put_coded(char *out, struct faden__text text)
{
    for (size_t i = 0; i < text.size; i++) {
        unsigned char byte = (unsigned char)text.data[i];
        if (byte != ' ' && byte < 0x80) {
            *out++ = (char)byte;
            continue;
        }
        *out++ = '%';
        *out++ = (DIGITS "ABCDEF")[byte / 16];
        *out++ = (DIGITS "ABCDEF")[byte % 16];
    }
    return out;
}

/* Remove the "." and ".." segments of a path that starts with a slash (section 5.2.4). */
static char *remove_dots(char *path, const char *end)
{
    char *out = path;
    for (const char *segment = path, *next; segment < end; segment = next) {
        for (next = segment + 1; next < end && *next != '/';)
            next++;
        size_t size = (size_t)(next - segment);
        if ((size != 2 && size != 3) || segment[1] != '.' || next[-1] != '.') {
            out = (char *)memmove(out, segment, size) + size;
            continue;
        }
        while (size == 3 && out > path && *--out != '/')
            continue;
        if (next == end)
            *out++ = '/';
    }
    return out;
}

char *faden__url_put_path(char *out, const struct faden__url *url)
{
    struct faden__text path = url->path.size > 0 ? url->path : FADEN__LITERAL("/");
    return remove_dots(out, faden__url_put_coded(out, path));
}

/* How much of base a reference keeps (section 5.2.2). */
static size_t kept_size(const char *base, const struct faden__url *url, const char *reference)
{
    size_t path = (size_t)(url->path.data - base);
    if (scheme_size(reference) > 0)
        return 0;
    if (reference[0] == '/')
        return reference[1] == '/' ? scheme_size(base) + 1 : path;
    if (reference[0] == '?')
        return path + url->path.size;
    if (reference[0] == '#' || reference[0] == '\0')
        return path + url->path.size + url->query.size;
    const char *slash = memrchr(url->path.data, '/', url->path.size);
    return slash ? (size_t)(slash - base) + 1 : path;
}

char *faden__url_resolve(const char *base, const char *reference)
{
    struct faden__url url;
    if (faden__url_parse(&url, base) < 0)
        return NULL;
    size_t kept = kept_size(base, &url, reference);
    char *text = malloc(kept + 3 * strlen(reference) + 2);
    if (!text)
        return NULL;
    char *end = faden__put(text, (struct faden__text){base, kept});
    if (base + kept == url.path.data && !strchr("/?#", reference[0]))
        *end++ = '/';
    end = faden__url_put_coded(end, faden__text_of(reference));
    *end = '\0';

    if (faden__url_parse(&url, text) == 0) {
        char *path = text + (url.path.data - text);
        memmove(remove_dots(path, url.query.data), url.query.data,
                (size_t)(end - url.query.data) + 1);
    }
    return text;
}

/* The decoded text waits at the end of the room, beyond where the result goes. */
char *faden__url_put_credentials(char *out, const struct faden__url *url)
{
    struct faden__text coded = url->userinfo;
    char *plain = out + FADEN__CREDENTIALS_SIZE(coded.size) - (coded.size + 2);
    faden__http_decode(plain, coded, false);
    char *end = plain + strlen(plain);
    if (!memchr(coded.data, ':', coded.size))
        *end++ = ':';
    out = faden__put(out, FADEN__LITERAL("Basic "));
    return faden__put_base64(out, faden__text_between(plain, end));
}
