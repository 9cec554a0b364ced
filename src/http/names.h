/* The registered names of statuses and of kinds of file. */
#ifndef FADEN_HTTP_NAMES_H
#define FADEN_HTTP_NAMES_H

#include "http/syntax.h"

/* The phrase that goes with a status, or "". */
const char *faden__http_reason(int status);

/* The Content-Type for a file, by its extension. */
const char *faden__http_media_type(const char *path);

#endif
