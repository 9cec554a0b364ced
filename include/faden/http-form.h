/* Cookies and forms, for the handlers of an HTTP server. faden/http.h includes this header.
 *
 * A browser sends a form in one of two ways. Read a URL-encoded form with faden_http_read_form. A
 * form with files is a multipart one: take it part by part with faden_http_next_part. */
#ifndef FADEN_HTTP_FORM_H
#define FADEN_HTTP_FORM_H

#include <faden/http-request.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Get the value of the request's first cookie with exactly this name.
 *
 * The value is as the client sent it: nothing is decoded, and quotes are kept. It lasts until the
 * handler returns. Does not park. If memory runs out, the request fails with 503.
 *
 * Returns NULL if there is no such cookie. */
const char *faden_http_cookie(faden_http *http, const char *name);

/* Whether a browser sends a cookie with requests that another site has caused. */
enum faden_same_site {
    FADEN_SAME_SITE_LAX,    /* Only when the user follows a link. */
    FADEN_SAME_SITE_STRICT, /* Never. */
    FADEN_SAME_SITE_NONE    /* Always. */
};

/* How a browser is to treat a cookie. A zero field means the default, which suits a login. */
typedef struct faden_http_cookie_options {
    /* The cookie is sent for this path and those below it. Default: "/". */
    const char *path;
    /* The cookie is sent to this domain and its subdomains. Default: only the host that set it. */
    const char *domain;
    /* How long the browser keeps the cookie, such as 3600 * FADEN_SEC. It is rounded up to whole
     * seconds. Default: until the browser is closed. */
    faden_time max_age;
    enum faden_same_site same_site; /* Default: FADEN_SAME_SITE_LAX. */
    bool allow_scripts;    /* If true, the page's scripts can read it. Default: HttpOnly. */
    bool allow_plain_http; /* If true, it is also sent without TLS. Default: Secure. */
    faden__word faden__reserved[4];
} faden_http_cookie_options;

/* Add a Set-Cookie field to the reply.
 *
 * The value may hold printable ASCII, except for the space and the characters " , ; and \. Encode
 * anything else yourself. A value of NULL deletes the cookie that has the same name, path and
 * domain. options may be NULL. Does not park.
 *
 * Returns 0, or one of these with nothing added:
 *   -EINVAL    name would not be valid for a header field, or another string has a character that
 *              is not allowed; or browsers would refuse the options, such as SameSite=None on plain
 *              HTTP, or a domain for a name that starts with __Host-
 *   -EMSGSIZE  name and value together exceed 4,096 bytes, or path or domain exceeds 1,024
 *   -EALREADY  the head has been sent
 *   -ENOMEM    there is no room for the field */
int faden_http_set_cookie(faden_http *http, const char *name, const char *value,
                          const faden_http_cookie_options *options);

/* Read the request's body as a URL-encoded form of at most limit bytes.
 *
 * Parks until the body has ended. A request without a body has an empty form. Calling it again does
 * nothing. If the handler returns one of its errors, the client gets the status shown below.
 *
 * Returns 0, an error of faden_http_read_body, or:
 *   -EMSGSIZE     the body exceeds limit (413)
 *   -EBADMSG      the form has a zero byte (400)
 *   -EMEDIUMTYPE  the body is not application/x-www-form-urlencoded, and is left unread (415) */
int faden_http_read_form(faden_http *http, size_t limit);

/* Get the first value that the form gives to name, decoded.
 *
 * Call faden_http_read_form first. The value lasts until the handler returns.
 *
 * Returns "" for a name without a value, and NULL if the name is absent. */
const char *faden_http_form(faden_http *http, const char *name);

/* Step through the names and values of the form, decoded.
 *
 * Call faden_http_read_form first, and set *cursor to 0.
 *
 * Returns false when there are no more. */
bool faden_http_next_form(faden_http *http, size_t *cursor, const char **name, const char **value);

/* One part of a multipart form. The client chose all of these strings. None has a line break. Later
 * releases may add fields at the end. */
typedef struct faden_http_part {
    const char *name; /* The name of the form's field. */
    /* NULL if the part is not a file, and "" if the user chose no file. It can hold slashes and
     * "..", so never use it as a path. */
    const char *filename;
    const char *type; /* The part's Content-Type, or "text/plain" if it has none. */
} faden_http_part;

/* Go on to the next part of a multipart/form-data body.
 *
 * Parks until the part's head has arrived, and skips any unread bytes of the previous part. *part
 * and its strings last until the next call. The body passes through a buffer of fixed size, so do
 * not also read it with faden_http_read.
 *
 * If the caller's deadline passes, the call can be repeated. If the handler returns one of the
 * errors below, the client gets the status beside it.
 *
 * Returns 1, 0 after the last part, an error of faden_http_read, or:
 *   -EMSGSIZE     the form exceeds the server's max_parts or max_part_head (413)
 *   -EBADMSG      the form is malformed, or ends before its last boundary (400)
 *   -EMEDIUMTYPE  the body is not multipart/form-data, and is left unread (415) */
int faden_http_next_part(faden_http *http, const faden_http_part **part);

/* Read up to size bytes of the current part.
 *
 * Parks until it has size bytes or 64 KiB, whichever is less, or until the part ends. So one call
 * is enough to read a short text field. The bytes are not zero-terminated.
 *
 * Returns how many were read, or an error of faden_http_next_part with none consumed. It returns 0
 * at the end of the part, and if there is no current part. */
ssize_t faden_http_read_part(faden_http *http, void *buf, size_t size);

#ifdef __cplusplus
}
#endif

#endif
