/* How the load generator's bytes travel. A program is linked with link-plain.c or link-tls.c.
 * A failure ends the program. */
#ifndef LINK_H
#define LINK_H

#include <stddef.h>

struct link {
    int fd;
    void *state;
};

/* Start on the connected descriptor in link. */
void link_start(struct link *link);

void link_send(struct link *link, const char *bytes, size_t size);

/* Take up to size bytes without waiting. Fewer than size, or 0, means that no more have arrived. */
size_t link_receive(struct link *link, char *bytes, size_t size);

void link_close(struct link *link);

#endif
