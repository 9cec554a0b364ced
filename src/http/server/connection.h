/* The life of a connection, outside its requests: opening it, waiting, and closing it. */
#ifndef FADEN_HTTP_SERVER_CONNECTION_H
#define FADEN_HTTP_SERVER_CONNECTION_H

#include "http/server/server.h"

/* A handler for faden_serve. arg is the struct faden__http_server. */
int faden__http_serve_accepted(int fd, void *arg);

/* Serve a stream that is open already, and close it. */
void faden__http_serve_opened(struct faden__http_server *server, faden_stream *stream);

#endif
