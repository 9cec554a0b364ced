/* The server's side of an HTTP/1 connection. */
#ifndef FADEN_HTTP_HTTP1_CONVERSATION_H
#define FADEN_HTTP_HTTP1_CONVERSATION_H

#include "http/service.h"

/* Serve requests until the connection is over. The first head is due by first_deadline.
 * Returns false if an orderly end would pass for the end of an unfinished reply. */
bool faden__http1_converse(struct faden__http_connection *connection, faden_time first_deadline);

#endif
