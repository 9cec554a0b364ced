/* Three replicas elect a leader and agree on a table, by UDP.
 *
 * This is Raft with a log of one entry: the table is so small that the leader sends all of it each
 * time. A change counts once the leader and one other replica have it on disk. */
#ifndef EXAMPLES_REPLICA_CONSENSUS_H
#define EXAMPLES_REPLICA_CONSENSUS_H

#include "state.h"

#include <faden.h>

enum {
    PEERS = 2
};

struct consensus {
    /* Set these, and leave the rest zeroed. */
    uint32_t id; /* above 0, and different in each replica */
    int file, inbox, peers[PEERS];
    struct state state;

    faden_mutex lock; /* held while the state is being saved, so nobody acts on it too early */
    faden_cond changed;
    enum {
        FOLLOWER,
        CANDIDATE,
        LEADER
    } role;
    faden_time election_time;
    uint32_t committed; /* a leader's: the latest index that a peer has confirmed in this term */
    int failure;        /* of the disk; after one, the replica stays silent */
};

/* Two fibers, for a struct consensus. Each runs until it is cancelled or fails. */
int consensus_listen(void *arg);
int consensus_keep_time(void *arg);

/* Have a peer confirm the table as it is now, which also proves that this replica still leads. The
 * caller is the leader and holds the lock. Parks, with the lock released.
 * Returns 0, or an error after which the table may or may not come to count. */
int consensus_commit(struct consensus *self);

#endif
