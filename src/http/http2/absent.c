/* What is left of HTTP/2 in a build without libnghttp2. */
#include "http/http2/conversation.h"

int faden__http2_settle_limits(faden_http2_limits *settled, const faden_http2_limits *given,
                               bool is_wanted)
{
    (void)settled, (void)given;
    return is_wanted ? -FADEN_ENO_HTTP2 : 0;
}

bool faden__http2_is_spoken(struct faden__http_connection *connection)
{
    (void)connection;
    return false;
}

void faden__http2_converse(struct faden__http_connection *connection)
{
    (void)connection;
}
