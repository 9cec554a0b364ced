/* The room: each line that a member says goes to all the others.
 *
 * A member has a reader and a writer, with a mailbox in front of the writer. One whose connection
 * and mailbox are both full has stopped reading: it is dropped, and nobody waits for it. */
#ifndef EXAMPLES_CHAT_ROOM_H
#define EXAMPLES_CHAT_ROOM_H

#include "../common/link.h"

#include <faden.h>

enum {
    MAX_LINE = 4096
};

struct member {
    /* Set these before take_part. */
    void *connection;
    int fd; /* its socket, or -1 if that is not known */

    struct link link;
    unsigned number;
    faden_chan *mailbox; /* of strings that end in a line break, which the writer frees */
    faden_group fibers;
};

/* Run a member's two fibers, whose argument is the member, until either fails or it is dropped. The
 * first line in the mailbox is a greeting. Returns why it ended. */
int take_part(struct member *member, faden_fn *reader, faden_fn *writer);

/* Pass a line on, without its control characters. Returns 0 or -ENOMEM. */
int broadcast(const struct member *from, const char *text, size_t size);

#endif
