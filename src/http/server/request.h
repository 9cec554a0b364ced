/* Making sense of a request. */
#ifndef FADEN_HTTP_SERVER_REQUEST_H
#define FADEN_HTTP_SERVER_REQUEST_H

#include "http/exchange.h"

/* Check and decode a head that the wire format accepted. Returns the status of a refusal, or 0. */
int faden__http_admit(faden_http *http);

#endif
