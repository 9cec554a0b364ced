#include "posix/line.h"

#include "posix/block.h"

#include <string.h>

struct faden__lines faden__lines[1 << FADEN__LINE_BITS];

static void forget_parent(void)
{
    memset(faden__lines, 0, sizeof faden__lines);
}

__attribute__((constructor)) static void watch_for_forks(void)
{
    pthread_atfork(NULL, NULL, forget_parent);
}

static struct faden__lines *lock_lines(const void *object)
{
    struct faden__lines *lines = &faden__lines[faden__hash_address(object, FADEN__LINE_BITS)];
    faden__lock(&lines->lock);
    return lines;
}

static struct faden__place *place_at(struct faden__link *link)
{
    return FADEN__CONTAINER(link, struct faden__place, link);
}

/* The head of worker's line for object, or with a NULL worker of the first line. */
static struct faden__place *find_head(const struct faden__lines *lines, const void *object,
                                      const struct faden__worker *worker)
{
    FADEN__EACH(link, &lines->heads) {
        struct faden__place *head = place_at(link);
        if (head->object == object && (!worker || head->worker == worker))
            return head;
    }
    return NULL;
}

/* When a head goes, the rest of its line moves behind the other lines. */
static void take_out(struct faden__lines *lines, struct faden__place *place)
{
    struct faden__place *head = find_head(lines, place->object, place->worker);
    atomic_fetch_sub(&lines->waiting, 1);
    faden__list_remove(head == place ? &lines->heads : &head->followers, &place->link);
    if (!place->followers.first)
        return;

    struct faden__place *next = place_at(place->followers.first);
    faden__list_remove(&place->followers, &next->link);
    next->followers = place->followers;
    faden__list_append(&lines->heads, &next->link);
}

bool faden__has_line(const void *object)
{
    struct faden__lines *lines = lock_lines(object);
    bool found = find_head(lines, object, NULL);
    faden__unlock(&lines->lock);
    return found;
}

void faden__line_join(struct faden__place *place, const void *object)
{
    *place = (struct faden__place){.object = object, .worker = faden__posix_worker};
    struct faden__lines *lines = lock_lines(object);
    struct faden__place *head = find_head(lines, object, place->worker);
    faden__list_append(head ? &head->followers : &lines->heads, &place->link);
    atomic_fetch_add(&lines->waiting, 1);
    faden__unlock(&lines->lock);
}

enum faden__rank faden__line_rank(const struct faden__place *place)
{
    struct faden__lines *lines = lock_lines(place->object);
    enum faden__rank rank = FADEN__FOLLOWER;
    if (find_head(lines, place->object, place->worker) == place)
        rank =
            find_head(lines, place->object, NULL) == place ? FADEN__FIRST_HEAD : FADEN__LATER_HEAD;
    faden__unlock(&lines->lock);
    return rank;
}

void faden__line_park(struct faden__place *place, faden_time end)
{
    FADEN__WITHOUT_LIMITS;
    FADEN_DEADLINE(end);
    faden_sem_wait(&place->woken);
}

bool faden__line_leave(struct faden__place *place)
{
    struct faden__lines *lines = lock_lines(place->object);
    if (!place->was_released)
        take_out(lines, place);
    faden__unlock(&lines->lock);
    return place->was_released;
}

/* Places are woken under the lock, which their fibers must take before they can leave. */
void faden__line_wake_heads(const void *object)
{
    struct faden__lines *lines = lock_lines(object);
    FADEN__EACH(link, &lines->heads)
        if (place_at(link)->object == object)
            faden_sem_post(&place_at(link)->woken, 1);
    faden__unlock(&lines->lock);
}

void faden__line_release(const void *object, size_t count)
{
    struct faden__lines *lines = lock_lines(object);
    for (struct faden__place *head; count && (head = find_head(lines, object, NULL)); count--) {
        take_out(lines, head);
        head->was_released = true;
        faden_sem_post(&head->woken, 1);
    }
    faden__unlock(&lines->lock);
}
