/* The header fields of a reply. */
#ifndef FADEN_HTTP_SERVER_FIELDS_H
#define FADEN_HTTP_SERVER_FIELDS_H

#include "http/exchange.h"

/* Add a field that is known to be sound. Returns 0 or -ENOMEM. */
int faden__http_add_field(faden_http *http, struct faden__text name, struct faden__text value);

/* Remove the fields whose names are in a comma-separated list. */
void faden__http_remove_fields(faden_http *http, const char *names);

#endif
