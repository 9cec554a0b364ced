/* URLs of the http and https schemes (RFC 3986). Nothing here knows of I/O. */
#ifndef FADEN_HTTP_CLIENT_URL_H
#define FADEN_HTTP_CLIENT_URL_H

#include "http/syntax.h"

#define FADEN__MAX_HOST 254

/* The parts point into the URL, and are still coded. Any but host may be empty. */
struct faden__url {
    struct faden__text userinfo; /* without its @ */
    struct faden__text host;     /* an IPv6 address has its brackets */
    struct faden__text path;
    struct faden__text query; /* with its question mark */
    uint16_t port;
    bool is_secure;
};

/* Returns 0 or a -FADEN_EURL code. */
int faden__url_parse(struct faden__url *url, const char *text);

bool faden__url_same_origin(const struct faden__url *a, const struct faden__url *b);

/* Make the URL that a reference stands for on the page at base, which must be a sound URL.
 * Returns a string to parse and to free, or NULL if there is no memory. */
char *faden__url_resolve(const char *base, const char *reference);

/* These write to room that the caller has made, and return where they stopped. */

#define FADEN__AUTHORITY_SIZE (FADEN__MAX_HOST + sizeof ":65535")

/* The host, and the port unless it goes without saying and is not demanded. */
char *faden__url_put_authority(char *out, const struct faden__url *url, bool demands_port);

/* Text with its spaces and its bytes outside ASCII percent-coded, in room for 3 times its size. */
char *faden__url_put_coded(char *out, struct faden__text text);

/* The path, coded and without "." and ".." segments, in room for 1 more than 3 times its size. */
char *faden__url_put_path(char *out, const struct faden__url *url);

#define FADEN__CREDENTIALS_SIZE(userinfo_size) (3 * (userinfo_size) + 16)

/* The userinfo, as the value of an Authorization field. */
char *faden__url_put_credentials(char *out, const struct faden__url *url);

#endif
