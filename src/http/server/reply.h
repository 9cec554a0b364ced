/* What the server itself does to a reply. */
#ifndef FADEN_HTTP_SERVER_REPLY_H
#define FADEN_HTTP_SERVER_REPLY_H

#include "http/exchange.h"

/* Put an error in place of the unsent reply to a request that has failed. */
void faden__http_replace_reply(faden_http *http, int status);

#endif
