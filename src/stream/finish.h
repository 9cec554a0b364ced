/* Ending a stream so that closing its socket destroys none of the output. */
#ifndef FADEN_STREAM_FINISH_H
#define FADEN_STREAM_FINISH_H

#include <faden/stream.h>

/* For a stream that is being closed and whose output has ended: if it is layered over a socket,
 * wait as faden_stream_finish does. Returns 0, or why the peer may lack some of the output. */
int faden__stream_linger(faden_stream *stream);

#endif
