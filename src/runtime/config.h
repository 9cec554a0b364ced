/* Turning what the user asked for into what a run will use. */
#ifndef FADEN_RUNTIME_CONFIG_H
#define FADEN_RUNTIME_CONFIG_H

#include <faden/fiber.h>

/* Fill in the defaults and apply $FADEN_BACKEND. A guard_size of 0 then means none.
 * Returns 0, -EINVAL or -FADEN_EBACKEND. */
int faden__config_resolve(faden_config *config);

#endif
