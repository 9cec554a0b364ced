/* Keeping to max_connections. Without that option there is always room. */
#ifndef FADEN_NET_SERVE_ROOM_H
#define FADEN_NET_SERVE_ROOM_H

#include "net/serve/server.h"

/* Take a place for a connection, if there is one, and give it back. */
bool faden__room_take(struct faden__server *server);
void faden__room_give(struct faden__server *server);

/* A client has been accepted, so the next one that waits needs room of its own. */
void faden__room_was_used(struct faden__server *server);

/* A client waits at listener. End the longest idle connection, and park until there may be room,
 * but not past until. */
void faden__room_await(struct faden__server *server, int listener, faden_time until);

/* Put a client that has a fiber on its station's idle list, or take it off. For that fiber only. */
void faden__room_set_idle(struct faden__client *client, bool idle);

#endif
