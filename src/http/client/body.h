/* What a proxy needs to know about a response's body, besides the public calls that read it. */
#ifndef FADEN_HTTP_CLIENT_BODY_H
#define FADEN_HTTP_CLIENT_BODY_H

#include "http/client/response.h"

/* Whether the next read would return without waiting for the server: 1, 0, or the read's error. */
int faden__response_is_ready(faden_http_response *response);

#endif
