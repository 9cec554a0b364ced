/* Whoever needs both locks takes the pool's before a shelf's. */
#include "http/client/pool.h"

#include "base/lock.h"
#include "http/bytes.h"

#include <faden/fiber.h>
#include <faden/sync.h>

#include <stdlib.h>

enum {
    BUCKETS = 64,
    MAX_WORKERS = 1024
};

/* It lasts while it has a slot, and is under the pool's lock. */
struct faden__origin {
    struct faden__link link;
    struct faden__url url; /* only its scheme, host and port */
    size_t bucket;
    size_t slots;
    struct faden__list waiters;
    /* Set before a waiter searches the shelves, and read under a shelf's lock. So a slot that is
     * given back is either found there or handed over. */
    FADEN__ATOMIC(unsigned) is_wanted;
    char host[];
};

struct waiter {
    struct faden__link link;
    faden_sem served;
    struct faden__slot *slot;
};

struct shelf {
    faden_mutex lock;
    struct faden__pool *pool;
    struct shelf *next;
    struct faden__list buckets[BUCKETS];
    struct faden__list by_age;
    size_t count;
    bool has_reaper;
    faden_sem dismissal; /* tells the reaper that the client is gone */
};

struct faden__pool {
    size_t max_connections;
    size_t max_idle;
    faden_time idle_timeout;
    FADEN__ATOMIC(struct shelf *) by_worker[MAX_WORKERS];

    faden_mutex lock;
    struct shelf *shelves;
    struct faden__list origins[BUCKETS];
    FADEN__ATOMIC(unsigned) users; /* the client, and each reaper */
};

static size_t bucket_of(const struct faden__url *url)
{
    size_t hash = url->port;
    for (size_t i = 0; i < url->host.size; i++)
        hash = hash * 31 + (size_t)faden__http_lower(url->host.data[i]);
    return hash % BUCKETS;
}

struct faden__pool *faden__pool_new(const faden_http_client_options *options)
{
    struct faden__pool *pool = calloc(1, sizeof *pool);
    if (!pool)
        return NULL;
    pool->max_connections = options->max_connections;
    pool->max_idle = options->max_idle;
    pool->idle_timeout = options->idle_timeout;
    pool->users = 1;
    return pool;
}

static void leave(struct faden__pool *pool)
{
    if (atomic_fetch_sub(&pool->users, 1) > 1)
        return;
    for (struct shelf *shelf = pool->shelves, *next; shelf; shelf = next) {
        next = shelf->next;
        free(shelf);
    }
    free(pool);
}

/* The caller's shelf. NULL outside a fiber, or if there is no memory. */
static struct shelf *own_shelf(struct faden__pool *pool)
{
    int worker = faden_worker_index();
    if (worker < 0)
        return NULL;
    struct shelf *shelf = pool->by_worker[worker % MAX_WORKERS];
    if (shelf || !(shelf = calloc(1, sizeof *shelf)))
        return shelf;
    faden_mutex_lock(&pool->lock);
    shelf->pool = pool;
    shelf->next = pool->shelves;
    pool->shelves = shelf;
    pool->by_worker[worker % MAX_WORKERS] = shelf;
    faden_mutex_unlock(&pool->lock);
    return shelf;
}

static struct faden__slot *oldest(const struct shelf *shelf)
{
    struct faden__link *link = shelf->by_age.first;
    return link ? FADEN__CONTAINER(link, struct faden__slot, by_age) : NULL;
}

static struct faden__slot *unshelve(struct shelf *shelf, struct faden__slot *slot)
{
    faden__list_remove(&shelf->buckets[slot->origin->bucket], &slot->in_bucket);
    faden__list_remove(&shelf->by_age, &slot->by_age);
    shelf->count--;
    return slot;
}

/* The newest is the least likely to have been closed, and taking it lets the others expire. */
static struct faden__slot *take_idle(struct shelf *shelf, const struct faden__url *url)
{
    struct faden__slot *found = NULL;
    faden_mutex_lock(&shelf->lock);
    for (struct faden__link *link = shelf->buckets[bucket_of(url)].last; link && !found;
         link = link->prev) {
        struct faden__slot *slot = FADEN__CONTAINER(link, struct faden__slot, in_bucket);
        if (faden__url_same_origin(&slot->origin->url, url))
            found = unshelve(shelf, slot);
    }
    faden_mutex_unlock(&shelf->lock);
    return found;
}

static void dequeue(struct faden__origin *origin, struct waiter *waiter)
{
    faden__list_remove(&origin->waiters, &waiter->link);
    origin->is_wanted = origin->waiters.first != NULL;
}

/* Give a slot to the longest waiter, or else free it if it is closed. False if it did neither. */
static bool pass_on(struct faden__pool *pool, struct faden__slot *slot)
{
    struct faden__origin *origin = slot->origin;
    bool is_closed = !slot->connection.stream;
    faden_mutex_lock(&pool->lock);
    struct faden__link *first = origin->waiters.first;
    if (first) {
        struct waiter *waiter = FADEN__CONTAINER(first, struct waiter, link);
        dequeue(origin, waiter);
        waiter->slot = slot;
        faden_sem_post(&waiter->served, 1);
    } else if (is_closed) {
        free(slot);
        if (--origin->slots == 0) {
            faden__list_remove(&pool->origins[origin->bucket], &origin->link);
            free(origin);
        }
    }
    faden_mutex_unlock(&pool->lock);
    return first || is_closed;
}

/* Close the connections that have been idle for age. That happens under the lock, so that none is
 * still closing when the client has been freed. Returns how long until the next is as old, or 0 if
 * none is left, in which case a reaper that calls has resigned. */
static faden_time close_idle(struct shelf *shelf, faden_time age, bool is_reaper)
{
    struct faden__list closed = {0};
    faden_mutex_lock(&shelf->lock);
    faden_time now = faden_now();
    struct faden__slot *slot;
    while ((slot = oldest(shelf)) && (age == 0 || now - slot->idle_since >= age)) {
        faden__list_append(&closed, &unshelve(shelf, slot)->by_age);
        faden__connection_close(&slot->connection);
    }
    faden_time left = slot ? age - (now > slot->idle_since ? now - slot->idle_since : 0) : 0;
    if (is_reaper && !slot)
        shelf->has_reaper = false;
    faden_mutex_unlock(&shelf->lock);

    FADEN__EACH(link, &closed)
        pass_on(shelf->pool, FADEN__CONTAINER(link, struct faden__slot, by_age));
    return left;
}

/* A shelf has a reaper while it has connections. The end of the run cancels it, and so closes them.
 */
static int reap(void *arg)
{
    struct shelf *shelf = arg;
    faden_time age = shelf->pool->idle_timeout;
    for (faden_time left; (left = close_idle(shelf, age, true)) > 0;) {
        FADEN_TIMEOUT(left);
        if (faden_sem_wait(&shelf->dismissal) != -ETIMEDOUT)
            age = 0;
    }
    leave(shelf->pool);
    return 0;
}

static bool ensure_reaper(struct shelf *shelf)
{
    static const faden_spawn_options options = {.name = "http client reaper", .without_keys = true};
    if (shelf->has_reaper)
        return true;
    /* The reaper cannot leave before it has had the shelf's lock. */
    shelf->has_reaper = faden_spawn_with(NULL, &options, reap, shelf) == 0;
    shelf->pool->users += shelf->has_reaper;
    return shelf->has_reaper;
}

void faden__pool_free(struct faden__pool *pool)
{
    for (struct shelf *shelf = pool->shelves; shelf; shelf = shelf->next) {
        close_idle(shelf, 0, false);
        faden_sem_post(&shelf->dismissal, 1);
    }
    leave(pool);
}

/* Returns a slot that has no place on the shelf: this one, an older one that is now closed, or
 * NULL. This one stays open only if somebody waits for it. */
static struct faden__slot *shelve(struct faden__pool *pool, struct faden__slot *slot)
{
    struct shelf *shelf = own_shelf(pool);
    struct faden__slot *spare = slot;
    bool is_wanted = false;
    if (shelf) {
        faden_mutex_lock(&shelf->lock);
        is_wanted = slot->origin->is_wanted;
        if (!is_wanted && ensure_reaper(shelf)) {
            slot->idle_since = faden_now();
            faden__list_append(&shelf->buckets[slot->origin->bucket], &slot->in_bucket);
            faden__list_append(&shelf->by_age, &slot->by_age);
            spare = ++shelf->count > pool->max_idle ? unshelve(shelf, oldest(shelf)) : NULL;
        }
        faden_mutex_unlock(&shelf->lock);
    }
    if (spare && !is_wanted)
        faden__connection_close(&spare->connection);
    return spare;
}

void faden__pool_put(struct faden__pool *pool, struct faden__slot *slot)
{
    do {
        if (slot->connection.stream)
            slot = shelve(pool, slot);
    } while (slot && !pass_on(pool, slot)); /* the waiter may have given up meanwhile */
}

static struct faden__origin *find_origin(struct faden__pool *pool, const struct faden__url *url)
{
    size_t bucket = bucket_of(url);
    FADEN__EACH(link, &pool->origins[bucket]) {
        struct faden__origin *origin = FADEN__CONTAINER(link, struct faden__origin, link);
        if (faden__url_same_origin(&origin->url, url))
            return origin;
    }
    struct faden__origin *origin = calloc(1, sizeof *origin + url->host.size);
    if (!origin)
        return NULL;
    faden__put(origin->host, url->host);
    origin->url = (struct faden__url){
        .host = {origin->host, url->host.size}, .port = url->port, .is_secure = url->is_secure};
    origin->bucket = bucket;
    faden__list_append(&pool->origins[bucket], &origin->link);
    return origin;
}

/* Take another worker's idle slot, or else wait for one. It holds the pool's lock, but not while it
 * waits. The slot is set even on failure, if it came too late. */
static int await_slot(struct faden__pool *pool, struct faden__origin *origin,
                      struct faden__slot **out)
{
    struct waiter waiter = {0};
    faden__list_append(&origin->waiters, &waiter.link);
    origin->is_wanted = true;
    if (origin->waiters.first == &waiter.link)
        for (struct shelf *shelf = pool->shelves; shelf && !*out; shelf = shelf->next)
            *out = take_idle(shelf, &origin->url);

    int error = 0;
    if (!*out) {
        faden_mutex_unlock(&pool->lock);
        error = faden_sem_wait(&waiter.served);
        faden_mutex_lock(&pool->lock);
        *out = waiter.slot;
    }
    if (!waiter.slot)
        dequeue(origin, &waiter);
    return error;
}

int faden__pool_take(struct faden__pool *pool, const struct faden__url *url,
                     struct faden__slot **out)
{
    struct shelf *shelf = own_shelf(pool);
    if (!shelf)
        return faden_worker_index() < 0 ? -EPERM : -ENOMEM;
    *out = take_idle(shelf, url);
    if (*out)
        return 0;

    struct faden__slot *fresh = calloc(1, sizeof *fresh);
    if (!fresh)
        return -ENOMEM;
    faden_mutex_lock(&pool->lock);
    struct faden__origin *origin = fresh->origin = find_origin(pool, url);
    int error = origin ? 0 : -ENOMEM;
    if (origin && origin->slots < pool->max_connections) {
        origin->slots++;
        *out = fresh;
    } else {
        free(fresh);
        error = origin ? await_slot(pool, origin, out) : error;
    }
    faden_mutex_unlock(&pool->lock);

    if (error < 0 && *out) {
        faden__pool_put(pool, *out);
        *out = NULL;
    }
    return error;
}
