/* What the server itself does to a reply. */
#ifndef FADEN_HTTP_SERVER_REPLY_H
#define FADEN_HTTP_SERVER_REPLY_H

#include "http/exchange.h"

/* Forget the reply so far. */
void faden__http_reset_reply(faden_http *http);

/* Add a field that is known to be sound. Returns 0 or -ENOMEM. */
int faden__http_add_field(faden_http *http, struct faden__text name, struct faden__text value);

#endif
