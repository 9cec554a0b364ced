#include "consensus.h"

#include <arpa/inet.h>

#define HEARTBEAT (100 * FADEN_MS)
#define SHORTEST_PATIENCE (300 * FADEN_MS)
#define COMMIT_TIME (500 * FADEN_MS)

enum kind {
    VOTE_FOR_ME,
    VOTED,
    COPY_THIS,
    COPIED
};

struct message {
    uint32_t kind, sender, term;
    uint32_t addressee; /* of VOTED */
    struct version version;
    struct table table; /* only COPY_THIS has one */
};

static size_t size_of(uint32_t kind)
{
    return kind == COPY_THIS ? sizeof(struct message) : offsetof(struct message, table);
}

/* Between the host's byte order and the network's, in either direction. */
static void convert(struct message *message)
{
    uint32_t *const numbers[] = {&message->kind,         &message->sender,
                                 &message->term,         &message->addressee,
                                 &message->version.term, &message->version.index};
    for (size_t i = 0; i < sizeof numbers / sizeof *numbers; i++)
        *numbers[i] = htonl(*numbers[i]);
}

/* Any datagram may be lost, so one that cannot be sent is no different. */
static void tell_peers(const struct consensus *self, enum kind kind)
{
    const struct state *state = &self->state;
    struct message message = {kind,           self->id,    state->term, state->voted_for,
                              state->version, state->table};
    convert(&message);
    for (size_t i = 0; i < PEERS && !self->failure; i++)
        (void)faden_send(self->peers[i], &message, size_of(kind), MSG_DONTWAIT);
}

static void save(struct consensus *self)
{
    if (!self->failure)
        self->failure = state_save(&self->state, self->file);
}

static bool is_older(struct version a, struct version b)
{
    return a.term < b.term || (a.term == b.term && a.index < b.index);
}

/* The random part keeps two replicas from standing at the same moment again and again. */
static void put_off_election(struct consensus *self)
{
    self->election_time =
        faden_now() + SHORTEST_PATIENCE + (faden_time)faden_random_below(SHORTEST_PATIENCE);
}

static void enter_term(struct consensus *self, uint32_t term)
{
    if (self->role == LEADER) {
        faden_sim_note("no longer leads");
        put_off_election(self);
    }
    self->role = FOLLOWER;
    self->state.term = term;
    self->state.voted_for = 0;
    faden_cond_broadcast(&self->changed);
}

static void publish(struct consensus *self)
{
    self->state.version = (struct version){self->state.term, self->state.version.index + 1};
    save(self);
    tell_peers(self, COPY_THIS);
}

static void consider_vote(struct consensus *self, const struct message *message)
{
    if (self->state.voted_for || is_older(message->version, self->state.version))
        return;
    self->state.voted_for = message->sender;
    save(self);
    put_off_election(self);
    tell_peers(self, VOTED);
}

static void follow(struct consensus *self, const struct message *message)
{
    self->role = FOLLOWER;
    if (is_older(self->state.version, message->version)) {
        self->state.version = message->version;
        self->state.table = message->table;
        for (size_t row = 0; row < MOST_KEYS; row++) {
            self->state.table.rows[row].key[WORD_SIZE - 1] = '\0';
            self->state.table.rows[row].value[WORD_SIZE - 1] = '\0';
        }
        save(self);
    }
    put_off_election(self);
    tell_peers(self, COPIED);
}

static void handle(struct consensus *self, const struct message *message)
{
    if (message->term > self->state.term)
        enter_term(self, message->term);
    if (message->term < self->state.term)
        return;

    if (message->kind == VOTE_FOR_ME) {
        consider_vote(self, message);
    } else if (message->kind == COPY_THIS) {
        follow(self, message);
    } else if (message->kind == VOTED && self->role == CANDIDATE &&
               message->addressee == self->id) {
        faden_sim_note("leads in term %u", (unsigned)message->term);
        self->role = LEADER;
        self->committed = 0;
        publish(self);
    } else if (message->kind == COPIED && self->role == LEADER &&
               message->version.term == message->term && message->version.index > self->committed) {
        self->committed = message->version.index;
        faden_cond_broadcast(&self->changed);
    }
}

int consensus_listen(void *arg)
{
    struct consensus *self = arg;
    struct message message = {0};
    ssize_t size;

    while ((size = faden_read(self->inbox, &message, sizeof message)) >= 0) {
        convert(&message);
        if ((size_t)size != size_of(message.kind))
            continue;
        faden_mutex_lock(&self->lock);
        handle(self, &message);
        faden_mutex_unlock(&self->lock);
    }
    return (int)size;
}

static void stand_for_election(struct consensus *self)
{
    enter_term(self, self->state.term + 1);
    self->role = CANDIDATE;
    self->state.voted_for = self->id;
    save(self);
    put_off_election(self);
    tell_peers(self, VOTE_FOR_ME);
}

int consensus_keep_time(void *arg)
{
    struct consensus *self = arg;
    int error = 0;

    while (!error) {
        faden_mutex_lock(&self->lock);
        if (self->role == LEADER)
            tell_peers(self, COPY_THIS);
        else if (!self->election_time)
            put_off_election(self);
        else if (faden_now() >= self->election_time)
            stand_for_election(self);
        faden_time pause = self->role == LEADER ? HEARTBEAT : self->election_time - faden_now();
        error = self->failure;
        faden_mutex_unlock(&self->lock);
        if (!error)
            error = faden_sleep(pause < HEARTBEAT ? pause : HEARTBEAT);
    }
    return error;
}

int consensus_commit(struct consensus *self)
{
    publish(self);
    const struct version version = self->state.version;

    FADEN_TIMEOUT(COMMIT_TIME);
    int error = self->failure;
    while (!error && self->state.term == version.term && self->committed < version.index)
        error = faden_cond_wait(&self->changed, &self->lock);
    return self->state.term == version.term ? error : -ESTALE;
}
