/* Choosing the handler. */
#ifndef FADEN_HTTP_SERVER_ROUTE_H
#define FADEN_HTTP_SERVER_ROUTE_H

#include "http/exchange.h"

/* Run the request's handler, or answer that it has none. Returns the handler's result. */
int faden__http_route(faden_http *http);

#endif
