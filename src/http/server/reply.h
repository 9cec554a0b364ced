/* What the server itself does to a reply. */
#ifndef FADEN_HTTP_SERVER_REPLY_H
#define FADEN_HTTP_SERVER_REPLY_H

#include "http/exchange.h"

/* Remove the fields that would act as if the request had succeeded. */
void faden__http_drop_success_fields(faden_http *http);

/* Put an error in place of the unsent reply to a request that has failed. */
void faden__http_replace_reply(faden_http *http, int status);

#endif
