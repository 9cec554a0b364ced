/* A doubly linked list whose links lie inside its items. Start it with LINK_EMPTY(head). */
#ifndef EXAMPLES_LINK_H
#define EXAMPLES_LINK_H

#include <stdbool.h>
#include <stddef.h>

struct link {
    struct link *next, *previous;
};

#define LINK_EMPTY(head) ((struct link){&(head), &(head)})
#define LINK_ITEM(link, type, member) ((type *)((char *)(link)-offsetof(type, member)))

static inline bool link_is_empty(const struct link *head)
{
    return head->next == head;
}

static inline void link_append(struct link *head, struct link *link)
{
    *link = (struct link){head, head->previous};
    head->previous = head->previous->next = link;
}

static inline void link_remove(struct link *link)
{
    link->previous->next = link->next;
    link->next->previous = link->previous;
}

/* Remove the first link and return it, or NULL if there is none. */
static inline struct link *link_take_first(struct link *head)
{
    struct link *first = head->next;

    if (first == head)
        return NULL;
    head->next = first->next;
    head->next->previous = head;
    return first;
}

#endif
