/* A stream over a socket that goes on receiving while its output is stuck.
 *
 * Many clients send a whole pipeline before they read a reply. If kv stopped reading while it could
 * not write, each side would wait for the other. So up to 64 MiB of input is put aside. A client
 * that sends more, and reads nothing for five seconds, is disconnected. */
#ifndef EXAMPLES_KV_SPOOL_H
#define EXAMPLES_KV_SPOOL_H

#include <faden.h>

/* Like faden_stream_open. */
int spool_open(faden_stream **out, int fd);

#endif
