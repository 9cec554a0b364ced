/* Which header fields a reverse proxy passes on, and which it adds (RFC 9110, section 7.6). */
#ifndef FADEN_HTTP_CLIENT_RELAY_H
#define FADEN_HTTP_CLIENT_RELAY_H

#include "http/client/request.h"

/* Give an upstream request the fields of a handler's. A failure is remembered in request. */
void faden__relay_request_fields(struct faden__request *request, faden_http *http,
                                 const faden_http_forward_options *options);

/* Give a handler's reply the fields of a response, except its length. Returns 0 or an error. */
int faden__relay_response_fields(faden_http *http, const faden_http_response *response);

/* Whether a trailer is passed on. replaced lists the handler's own fields, and may be NULL. */
bool faden__relay_passes_trailer(const char *name, const faden_http_field *replaced);

#endif
