/* The access log, in the combined format that log analysers know. */
#ifndef FADEN_HTTP_SERVER_LOG_H
#define FADEN_HTTP_SERVER_LOG_H

#include "http/exchange.h"

/* Give the option log the line for an exchange that is over. */
void faden__http_log(faden_http *http);

#endif
