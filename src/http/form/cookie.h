/* The values of the fields Cookie and Set-Cookie (RFC 6265). */
#ifndef FADEN_HTTP_FORM_COOKIE_H
#define FADEN_HTTP_FORM_COOKIE_H

#include "http/bytes.h"
#include "http/form/pairs.h"

#include <faden/http-form.h>

/* Add the cookies of one field to pairs, which needs room for one byte more than the field. */
void faden__cookies_parse(struct faden__pairs *pairs, const char *field);

/* Put the value of a Set-Cookie field in the empty buffer out. Returns 0, or an error of
 * faden_http_set_cookie. */
int faden__cookie_format(struct faden__bytes *out, const char *name, const char *value,
                         const faden_http_cookie_options *options);

#endif
