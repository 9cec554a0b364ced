/* One replica of the store, which answers clients by TCP, a line at a time:
 *
 *     set KEY VALUE    ok
 *     get KEY          ok VALUE
 *
 * "refused: WHY" means that nothing was done, so the client may ask another replica. After
 * "unknown: WHY" a value may or may not come to be set. */
#ifndef EXAMPLES_REPLICA_SERVICE_H
#define EXAMPLES_REPLICA_SERVICE_H

#include "consensus.h"

struct replica {
    uint32_t id;
    const char *peers[PEERS]; /* their addresses */
    int file;
    bool has_bug; /* the leader answers a get without asking whether it still leads */
};

/* Run a struct replica. Its peers reach it by UDP at the address of listener, which it closes.
 * Parks until it is cancelled or fails. */
int serve_replica(int listener, void *replica);

#endif
