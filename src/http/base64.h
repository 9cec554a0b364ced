/* Base64, with padding (RFC 4648, section 4). */
#ifndef FADEN_HTTP_BASE64_H
#define FADEN_HTTP_BASE64_H

#include "http/syntax.h"

#define FADEN__BASE64_DIGITS "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/"

/* How long the code of size bytes is. */
#define FADEN__BASE64_SIZE(size) (((size) + 2) / 3 * 4)

/* Write the code of bytes to room that the caller has made. Returns where it stopped. */
char *faden__put_base64(char *out, struct faden__text bytes);

#endif
