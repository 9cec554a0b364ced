/* The calls on TCP and Unix stream sockets, with the results that Linux gives. */
#ifndef FADEN_SIM_STREAM_H
#define FADEN_SIM_STREAM_H

#include "sim/socket.h"

extern const struct faden__sim_protocol faden__sim_stream_protocol;

#endif
