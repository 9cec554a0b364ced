#include "http/lateness.h"

bool faden__http_socket_has_input(const struct faden__http_connection *connection)
{
    char byte;
    FADEN_SHIELD(FADEN_FOREVER);
    return connection->fd >= 0 && faden_recv(connection->fd, &byte, 1, MSG_PEEK | MSG_DONTWAIT) > 0;
}
