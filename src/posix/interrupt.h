/* What a deadline or a cancel does to an intercepted call.
 *
 * The call fails with ECONNABORTED, since libraries retry at once after EINTR or an empty poll. Its
 * connection is shut down and emptied too. Otherwise the answer that is on its way would be taken
 * for the answer to the next request. */
#ifndef FADEN_POSIX_INTERRUPT_H
#define FADEN_POSIX_INTERRUPT_H

#include <stdbool.h>

/* Shut down and empty fd, if it is a connection. Descriptors 0 to 2, listeners, socket pairs and
 * datagram sockets are not. Returns whether it was one. */
bool faden__cut(int fd);

/* Count a call that an interruption has failed. After a few in one block, this parks for a moment,
 * so that a library which retries does not spin. Returns -ECONNABORTED. */
int faden__give_up(void);

#endif
