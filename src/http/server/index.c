/* The patterns form a tree with one level for each segment. One hash table holds the edges for all
 * plain segments. A path can follow both a plain segment and a parameter, so a search tries both,
 * and keeps the route that comes first in the table.
 *
 * A route that names its method and has no parameter needs no search, unless an earlier route hides
 * it. So the same hash table has a shortcut to it: an edge whose segment is the whole path. */
#include "http/server/index.h"

#include "http/target.h"

#include <stdlib.h>

/* In a list of routes that share a pattern, in the order of the table. */
struct entry {
    const faden_http_route *route;
    const struct entry *next;
};

struct node {
    const struct node *parent;
    struct faden__text segment;
    struct node *parameter;    /* the child for {name} */
    const struct entry *exact; /* routes whose pattern ends here */
    const struct entry *rest;  /* routes whose pattern goes on with {name...} */
    size_t seed;               /* of the hashes of its edges */
};

struct faden__http_index {
    const struct entry *pathless;
    struct node shortcuts; /* the parent of them all */
    struct node **edges;
    size_t edge_mask;
    size_t node_count;
    struct node nodes[]; /* the root first; then come the entries and the edges */
};

/* The edge from parent along segment, or the empty place for it. */
static inline struct node **find_edge(const struct faden__http_index *index,
                                      const struct node *parent, struct faden__text segment)
{
    uint32_t hash = (uint32_t)parent->seed * UINT32_C(0x9e3779b1);
    for (size_t i = 0; i < segment.size; i++)
        hash = (hash ^ (unsigned char)segment.data[i]) * UINT32_C(0x01000193);
    for (size_t place = hash ^ (hash >> 16);; place++) {
        struct node **edge = &index->edges[place & index->edge_mask];
        if (!*edge || ((*edge)->parent == parent && (*edge)->segment.size == segment.size &&
                       memcmp((*edge)->segment.data, segment.data, segment.size) == 0))
            return edge;
    }
}

static struct node *add_node(struct faden__http_index *index, const struct node *parent,
                             struct faden__text segment)
{
    struct node *node = index->nodes + index->node_count++;
    node->parent = parent;
    node->segment = segment;
    node->seed = index->node_count;
    return node;
}

/* Find the list for a pattern, and add the nodes that lead there. */
static const struct entry **list_for(struct faden__http_index *index, const char *pattern)
{
    struct node *node = &index->nodes[0];
    while (*pattern != '\0') {
        struct faden__http_segment segment = faden__http_take_segment(&pattern);
        if (segment.takes_rest)
            return &node->rest;
        struct node **child =
            segment.is_parameter ? &node->parameter : find_edge(index, node, segment.text);
        if (!*child)
            *child = add_node(index, node, segment.text);
        node = *child;
    }
    return &node->exact;
}

static void add_shortcut(struct faden__http_index *index, const faden_http_route *routes,
                         struct entry *entry)
{
    const faden_http_route *route = entry->route;
    if (!route->method || !route->path || strpbrk(route->path, "{%"))
        return;
    struct faden__text path = faden__text_of(route->path);
    const struct faden__http_search search = {path, route->path, route->method, routes};
    if (faden__http_find_route(index, &search) != route)
        return;
    struct node **edge = find_edge(index, &index->shortcuts, path);
    if (!*edge)
        *edge = add_node(index, &index->shortcuts, path);
    entry->next = (*edge)->exact;
    (*edge)->exact = entry;
}

struct faden__http_index *faden__http_make_index(const faden_http_route *routes)
{
    size_t route_count = 0;
    size_t most_nodes = 1;
    for (; routes[route_count].handler; route_count++)
        for (const char *at = routes[route_count].path; at && *at != '\0'; at++)
            most_nodes += *at == '/';
    most_nodes += route_count; /* for the shortcuts */
    size_t entry_count = 2 * route_count;
    size_t edge_count = 2;
    while (edge_count < 2 * most_nodes)
        edge_count *= 2;

    struct faden__http_index *index =
        calloc(1, sizeof *index + most_nodes * sizeof(struct node) +
                      entry_count * sizeof(struct entry) + edge_count * sizeof(struct node *));
    if (!index)
        return NULL;
    struct entry *entries = (struct entry *)&index->nodes[most_nodes];
    index->edges = (struct node **)&entries[entry_count];
    index->edge_mask = edge_count - 1;
    index->nodes[0].seed = index->node_count = 1;

    for (size_t i = route_count; i-- > 0;) {
        const struct entry **list =
            routes[i].path ? list_for(index, routes[i].path) : &index->pathless;
        entries[i] = (struct entry){&routes[i], *list};
        *list = &entries[i];
    }
    for (size_t i = 0; i < route_count; i++) {
        entries[route_count + i].route = &routes[i];
        add_shortcut(index, routes, &entries[route_count + i]);
    }
    return index;
}

bool faden__http_takes_method(const faden_http_route *route, const char *method)
{
    return !route->method || strcmp(route->method, method) == 0 ||
           (strcmp(method, "HEAD") == 0 && strcmp(route->method, "GET") == 0);
}

struct walk {
    const struct faden__http_index *index;
    const struct faden__http_search *search;
    const faden_http_route *best;
};

static inline void consider(struct walk *walk, const struct entry *list)
{
    const struct faden__http_search *search = walk->search;
    for (; list && (!walk->best || list->route < walk->best); list = list->next)
        if (list->route >= search->from &&
            (!search->method || faden__http_takes_method(list->route, search->method)))
            walk->best = list->route;
}

/* coded and path are at the same slash, or at the end. Only the coded path shows which slashes
 * divide segments. The recursion is no deeper than a pattern is long. */
/* NOLINTNEXTLINE(misc-no-recursion) */
static void descend(struct walk *walk, const struct node *node, const char *coded, const char *path)
{
    const char *end = walk->search->coded_path.data + walk->search->coded_path.size;
    while (node && coded < end) {
        consider(walk, node->rest);
        struct faden__text segment = {++path, 0};
        for (coded++; coded < end && *coded != '/'; segment.size++)
            coded += *coded == '%' ? strlen("%00") : 1;
        path += segment.size;
        if (node->parameter && segment.size > 0)
            descend(walk, node->parameter, coded, path);
        node = *find_edge(walk->index, node, segment);
    }
    if (node)
        consider(walk, node->exact);
}

static const faden_http_route *take_shortcut(const struct faden__http_index *index,
                                             const struct faden__http_search *search)
{
    const struct node *node = *find_edge(index, &index->shortcuts, search->coded_path);
    for (const struct entry *list = node ? node->exact : NULL; list; list = list->next)
        if (list->route >= search->from && strcmp(list->route->method, search->method) == 0)
            return list->route;
    return NULL;
}

const faden_http_route *faden__http_find_route(const struct faden__http_index *index,
                                               const struct faden__http_search *search)
{
    bool has_segments = search->path[0] == '/';
    const faden_http_route *route =
        has_segments && search->method ? take_shortcut(index, search) : NULL;
    if (route)
        return route;
    struct walk walk = {index, search, NULL};
    consider(&walk, index->pathless);
    if (has_segments)
        descend(&walk, &index->nodes[0], search->coded_path.data, search->path);
    return walk.best;
}
