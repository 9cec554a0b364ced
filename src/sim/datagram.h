/* UDP. */
#ifndef FADEN_SIM_DATAGRAM_H
#define FADEN_SIM_DATAGRAM_H

#include "sim/socket.h"

extern const struct faden__sim_protocol faden__sim_datagram_protocol;

/* Free the datagrams that are still on their way. */
void faden__sim_datagrams_destroy(struct faden__sim *sim);

#endif
