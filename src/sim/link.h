/* What lies between two hosts. Only the pairs that a call names, or whose bandwidth is limited and
 * used, take any memory. */
#ifndef FADEN_SIM_LINK_H
#define FADEN_SIM_LINK_H

#include "sim/host.h"

/* A fault of faden_sim_chaos, which lies on top of what faden_sim_link has set. */
struct faden__sim_link_fault {
    struct faden__link link; /* in the simulation's link_faults */
    void (*apply)(const struct faden__sim_link_fault *fault, const struct faden__sim_host *from,
                  const struct faden__sim_host *to, faden_sim_link_options *path);
};

/* How packets travel at this moment, with the defaults filled in. Within a host they take no time.
 */
faden_sim_link_options faden__sim_path(const struct faden__sim_host *from,
                                       const struct faden__sim_host *to);

/* Whether a packet that arrives now gets in. */
bool faden__sim_gets_through(const struct faden__sim_host *from, const struct faden__sim_host *to);

/* How long a packet that is sent now would queue behind others, for want of bandwidth. */
faden_time faden__sim_backlog(const struct faden__sim_host *from, const struct faden__sim_host *to);

/* Send size bytes along path, and return when they arrive. */
faden_time faden__sim_transmit(const struct faden__sim_host *from, const struct faden__sim_host *to,
                               const faden_sim_link_options *path, size_t size);

void faden__sim_links_destroy(struct faden__sim *sim);

#endif
