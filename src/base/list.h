/* An intrusive doubly linked list that is ready when zeroed. */
#ifndef FADEN_BASE_LIST_H
#define FADEN_BASE_LIST_H

#include <stdbool.h>
#include <stddef.h>

struct faden__link {
    struct faden__link *next, *prev;
};

struct faden__list {
    struct faden__link *first, *last;
};

/* The struct of the given type whose member lies at pointer. */
#define FADEN__CONTAINER(pointer, type, member) \
    ((type *)(void *)((char *)(pointer)-offsetof(type, member)))

/* Visit each link. The body may remove the link that it is given. */
#define FADEN__EACH(link, list)                                  \
    for (struct faden__link *link = (list)->first, *link##_next; \
         (link) && (link##_next = (link)->next, true); (link) = link##_next)

static inline void faden__list_append(struct faden__list *list, struct faden__link *link)
{
    link->next = NULL;
    link->prev = list->last;
    *(list->last ? &list->last->next : &list->first) = link;
    list->last = link;
}

static inline void faden__list_remove(struct faden__list *list, struct faden__link *link)
{
    *(link->prev ? &link->prev->next : &list->first) = link->next;
    *(link->next ? &link->next->prev : &list->last) = link->prev;
}

#endif
