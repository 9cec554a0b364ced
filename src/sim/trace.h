/* The trace: a line for each event. Writing it draws no random number and switches no fiber. */
#ifndef FADEN_SIM_TRACE_H
#define FADEN_SIM_TRACE_H

#include "sim/host.h"

/* A few words for a line, which last to the end of the statement that asked for them. */
struct faden__sim_words {
    char text[128];
};

/* Start with the trace that $FADEN_TRACE asks for. */
void faden__sim_trace_init(struct faden__sim *sim);

static inline bool faden__sim_is_traced(const struct faden__sim *sim)
{
    return sim->trace_fd >= 0 || sim->record_fd >= 0;
}

void faden__sim_trace_line(const struct faden__sim_host *host, const char *format, ...)
    __attribute__((format(printf, 2, 3), cold));

/* Say what host does, as by printf. Unless there is a trace, the arguments are not evaluated. */
#define FADEN__SIM_TRACE(host, ...) \
    (faden__sim_is_traced((host)->sim) ? faden__sim_trace_line(host, __VA_ARGS__) : (void)0)

/* The size of some bytes, how they begin, and a checksum of them all. */
struct faden__sim_words faden__sim_quote(const char *bytes, size_t size);

#endif
