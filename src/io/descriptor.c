#include "io/descriptor.h"

#include "base/result.h"
#include "io/backend/sockets.h"

#include <stdlib.h>
#include <sys/epoll.h>

/* Entries never move and are never freed, so finding one takes no lock. */
enum {
    CHUNK_SIZE = 1024,
    MAX_CHUNKS = 16384
};

static FADEN__ATOMIC(struct faden__descriptor *) chunks[MAX_CHUNKS];

static bool in_range(int fd)
{
    return (unsigned)fd < CHUNK_SIZE * MAX_CHUNKS;
}

struct faden__descriptor *faden__descriptor_of(int fd)
{
    void *slot = &chunks[(unsigned)fd / CHUNK_SIZE];
    struct faden__descriptor *chunk =
        atomic_load_explicit(&chunks[(unsigned)fd / CHUNK_SIZE], memory_order_acquire);
    faden__tsan_acquire(slot);
    return chunk ? &chunk[(unsigned)fd % CHUNK_SIZE] : NULL;
}

__attribute__((noinline)) static struct faden__descriptor *add_chunk(int fd)
{
    struct faden__descriptor *none = NULL, *chunk = calloc(CHUNK_SIZE, sizeof *chunk);
    faden__tsan_release(&chunks[fd / CHUNK_SIZE]);
    if (chunk && !atomic_compare_exchange_strong(&chunks[fd / CHUNK_SIZE], &none, chunk))
        free(chunk);
    return faden__descriptor_of(fd);
}

static struct faden__descriptor *find_or_add(int fd)
{
    struct faden__descriptor *descriptor = faden__descriptor_of(fd);
    return FADEN__LIKELY(descriptor) ? descriptor : add_chunk(fd);
}

/* The child has one thread, and the entries describe the parent's fibers and epoll sets. */
void faden__descriptors_after_fork(void)
{
    for (size_t i = 0; i < MAX_CHUNKS; i++)
        if (atomic_load(&chunks[i]))
            free(atomic_exchange(&chunks[i], NULL));
}

/* The number has a new meaning. Releases the descriptor's lock. */
static void renew_and_unlock(struct faden__descriptor *descriptor, enum faden__kind kind)
{
    struct faden__list latecomers = {0};
    descriptor->kind = kind;
    descriptor->generation++;
    descriptor->watcher = 0;
    descriptor->in_close = false;
    atomic_store_explicit(&descriptor->had_urgent_data, false, memory_order_relaxed);
    atomic_store_explicit(&descriptor->is_direct, false, memory_order_relaxed);
    if (descriptor->latecomers.waiters.first)
        faden__queue_take_some(&descriptor->latecomers, SIZE_MAX, &latecomers);
    faden__unlock(&descriptor->lock);
    if (latecomers.first)
        faden__wake_all(&latecomers, 0);
}

/* During a close nobody can tell whether a call means the old descriptor or the number's next
 * owner. So it waits, and counts as coming after. Holds the descriptor's lock before and after. */
__attribute__((noinline)) static void outwait_close(struct faden__descriptor *descriptor)
{
    static const struct faden__wait_kind closing = {"a close to finish", NULL};

    while (descriptor->in_close) {
        faden__queue_wait(faden__self_or_thread(), &closing, &descriptor->latecomers,
                          &descriptor->lock);
        faden__lock(&descriptor->lock);
    }
}

static struct faden__descriptor *lock_if_known(int fd)
{
    struct faden__descriptor *descriptor = in_range(fd) ? faden__descriptor_of(fd) : NULL;
    if (descriptor)
        faden__lock(&descriptor->lock);
    return descriptor;
}

unsigned faden__generation_of(int fd)
{
    struct faden__descriptor *descriptor = lock_if_known(fd);
    if (!descriptor)
        return 0;
    unsigned generation = descriptor->generation + descriptor->in_close;
    faden__unlock(&descriptor->lock);
    return generation;
}

/* Needs the descriptor's lock, which keeps the set from being closed meanwhile. */
static void unwatch(struct faden__descriptor *descriptor, int fd)
{
    if (!descriptor->watcher)
        return;
    FADEN__KEEP_ERRNO;
    epoll_ctl(descriptor->watcher - 1, EPOLL_CTL_DEL, fd, NULL);
    descriptor->watcher = 0;
}

void faden__descriptor_release(int fd)
{
    struct faden__descriptor *descriptor = lock_if_known(fd);
    if (!descriptor)
        return;
    if (descriptor->watcher && !descriptor->uses.first) {
        unwatch(descriptor, fd);
        descriptor->generation++;
    }
    faden__unlock(&descriptor->lock);
}

int faden__adopt(int fd, enum faden__kind kind)
{
    struct faden__descriptor *descriptor = in_range(fd) ? find_or_add(fd) : NULL;
    if (!descriptor) {
        faden__sockets()->close(fd);
        return in_range(fd) ? -ENOMEM : -EMFILE;
    }
    faden__lock(&descriptor->lock);
    renew_and_unlock(descriptor, kind);
    return fd;
}

/* Releases the descriptor's lock. */
static int take_turn(struct faden__use *use, enum faden__access access)
{
    static const struct faden__wait_kind queued = {"its turn to write", faden__queue_withdraw};

    struct faden__descriptor *descriptor = use->descriptor;
    int status = 0;
    if (!descriptor->writing) {
        descriptor->writing = true;
        faden__unlock(&descriptor->lock);
    } else if ((status = faden__status(use->fiber)) || access == FADEN__WRITE_NOW) {
        faden__unlock(&descriptor->lock);
        return status ? status : -EAGAIN;
    } else {
        status = faden__queue_wait(use->fiber, &queued, &descriptor->writers, &descriptor->lock);
    }
    use->has_turn = !status;
    return status;
}

/* Needs the descriptor's lock. Returns 0 with the lock still held, or an error without. */
__attribute__((noinline)) static int meet_close(struct faden__descriptor *descriptor,
                                                struct faden_fiber *self, enum faden__access access)
{
    if (access == FADEN__HOLD_NOW) {
        faden__unlock(&descriptor->lock);
        return -EAGAIN;
    }
    outwait_close(descriptor);
    if (!descriptor->closing)
        return 0;
    faden__unlock(&descriptor->lock);
    faden__checkpoint(self);
    return -EBADF;
}

/* The checkpoint comes last: if it yielded first, the number could change hands meanwhile. */
int faden__use_begin(struct faden__use *use, int fd, enum faden__access access)
{
    struct faden_fiber *self = faden__self();
    if (!self)
        return -EPERM;
    struct faden__descriptor *descriptor = in_range(fd) ? find_or_add(fd) : NULL;
    if (!descriptor) {
        int status = access == FADEN__HOLD_NOW ? 0 : faden__checkpoint(self);
        return status ? status : in_range(fd) ? -ENOMEM : -EBADF;
    }

    faden__lock(&descriptor->lock);
    if (FADEN__UNLIKELY(descriptor->in_close || descriptor->closing)) {
        int error = meet_close(descriptor, self, access);
        if (error)
            return error;
    }
    use->fd = fd;
    use->kind = descriptor->kind;
    use->fiber = self;
    use->descriptor = descriptor;
    use->has_turn = use->revoked = use->revoke_sent = use->leaving = false;
    faden__list_append(&descriptor->uses, &use->link);

    if (access == FADEN__HOLD || access == FADEN__HOLD_NOW) {
        faden__unlock(&descriptor->lock);
        return 0;
    }
    int turn = 0;
    if (access == FADEN__SHARE)
        faden__unlock(&descriptor->lock);
    else
        turn = take_turn(use, access);
    int status = faden__use_status(use);
    if (status || turn)
        faden__use_end(use);
    return status ? status : turn;
}

/* Needs the descriptor's lock. Returns the writer to wake after unlocking, if any. */
static inline const struct faden__waiter *end_turn(struct faden__use *use)
{
    if (!use->has_turn)
        return NULL;
    const struct faden__waiter *writer = faden__queue_take(&use->descriptor->writers);
    use->descriptor->writing = writer;
    use->has_turn = false;
    return writer;
}

void faden__use_pass_turn(struct faden__use *use)
{
    faden__lock(&use->descriptor->lock);
    const struct faden__waiter *writer = end_turn(use);
    faden__unlock(&use->descriptor->lock);
    if (writer)
        faden__wake(writer->fiber, 0);
}

void faden__use_end(struct faden__use *use)
{
    static const struct faden__wait_kind revoking = {"word from a close", NULL};

    struct faden__descriptor *descriptor = use->descriptor;
    struct faden_fiber *closer = NULL;

    faden__lock(&descriptor->lock);
    if (FADEN__UNLIKELY(use->revoke_sent && !use->revoked)) {
        /* The message lies in this use, which must last until it has arrived. */
        faden__unlock(&descriptor->lock);
        use->leaving = true;
        faden__park(use->fiber, &revoking, NULL);
        faden__lock(&descriptor->lock);
    }
    const struct faden__waiter *writer = end_turn(use);
    faden__list_remove(&descriptor->uses, &use->link);
    if (descriptor->closing && !descriptor->uses.first)
        closer = descriptor->closer;
    faden__unlock(&descriptor->lock);

    if (writer)
        faden__wake(writer->fiber, 0);
    if (closer)
        faden__wake(closer, 0);
}

static void deliver_revoke(struct faden__message *message)
{
    struct faden__use *use = FADEN__CONTAINER(message, struct faden__use, revoke);
    use->revoked = true;
    if (use->leaving)
        faden__wake(use->fiber, 0);
    else
        faden__interrupt_wait(use->fiber, -EBADF);
}

/* Holds the descriptor's lock before and after. */
static void evict_users(struct faden__descriptor *descriptor)
{
    static const struct faden__wait_kind evicting = {"a descriptor's users to let go", NULL};

    struct faden_fiber *self = faden__self_or_thread();
    struct faden__message *revokes = NULL;

    descriptor->closing = true;
    descriptor->closer = self;
    for (struct faden__link *link = descriptor->uses.last; link; link = link->prev) {
        struct faden__use *use = FADEN__CONTAINER(link, struct faden__use, link);
        use->revoke_sent = true;
        use->revoke = (struct faden__message){.next = revokes, .deliver = deliver_revoke};
        revokes = &use->revoke;
    }
    faden__unlock(&descriptor->lock);

    while (revokes) {
        struct faden__use *use = FADEN__CONTAINER(revokes, struct faden__use, revoke);
        revokes = revokes->next;
        faden__send(use->fiber->worker, &use->revoke);
    }
    faden__park(self, &evicting, NULL);
    faden__lock(&descriptor->lock);
    descriptor->closing = false;
}

/* The system call may be slow, so it is made without the lock that the number's next owner needs.
 */
int faden__revoke_and_close(int fd)
{
    struct faden__descriptor *descriptor = lock_if_known(fd);
    if (!descriptor)
        return faden__sockets()->close(fd);

    outwait_close(descriptor);
    if (descriptor->closing) {
        faden__unlock(&descriptor->lock);
        return -EBADF;
    }
    if (descriptor->uses.first)
        evict_users(descriptor);
    unwatch(descriptor, fd);
    unsigned generation = descriptor->generation;
    descriptor->in_close = true;
    faden__unlock(&descriptor->lock);

    int result = faden__sockets()->close(fd);

    faden__lock(&descriptor->lock);
    if (descriptor->generation == generation)
        renew_and_unlock(descriptor, FADEN__FOREIGN);
    else /* it has been adopted already */
        faden__unlock(&descriptor->lock);
    return result;
}

bool faden__is_own_file(int fd)
{
    struct faden__descriptor *descriptor = lock_if_known(fd);
    if (!descriptor)
        return false;
    bool is_file = descriptor->kind == FADEN__FILE;
    faden__unlock(&descriptor->lock);
    return is_file;
}
