/* Members who use the page, over a WebSocket. Each message is one line. */
#ifndef EXAMPLES_CHAT_BROWSER_H
#define EXAMPLES_CHAT_BROWSER_H

#include <faden/http.h>

extern const faden_http_route browser_routes[];

#endif
