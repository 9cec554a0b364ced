/* Running one exchange, whatever wire format carries it. These are the calls of the service. */
#ifndef FADEN_HTTP_SERVER_ANSWER_H
#define FADEN_HTTP_SERVER_ANSWER_H

#include "http/exchange.h"

bool faden__http_answer(faden_http *http, int refusal);
void faden__http_report(faden_http *http);

#endif
