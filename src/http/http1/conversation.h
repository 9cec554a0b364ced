/* The server's side of an HTTP/1 connection, for as long as requests keep coming. */
#ifndef FADEN_HTTP_HTTP1_CONVERSATION_H
#define FADEN_HTTP_HTTP1_CONVERSATION_H

#include "http/service.h"

/* Answer the requests that have begun to arrive, and each that follows within patience of the last
 * reply. The first head is due by first_deadline, unless that is FADEN__HTTP_NOT_STARTED. */
enum faden__http_ending faden__http1_converse(struct faden__http_connection *connection,
                                              faden_time first_deadline, faden_time patience);

#endif
