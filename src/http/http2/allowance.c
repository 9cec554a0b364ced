#include "http/http2/allowance.h"

#define PERIOD (10 * FADEN_SEC)

/* Enough for the acknowledgements of all that can be in flight, and yet soon used up by a flood. */
enum {
    MAX_EARNED = 64 * 1024
};

bool faden__allowance_spend(struct faden__allowance *allowance)
{
    if (allowance->earned > 0) {
        allowance->earned--;
        return true;
    }
    faden_time now = faden_now();
    if (allowance->spent == 0 || now - allowance->since >= PERIOD) {
        allowance->since = now;
        allowance->spent = 0;
    }
    return allowance->spent++ < allowance->limit;
}

void faden__allowance_earn(struct faden__allowance *allowance, size_t count)
{
    if (allowance->earned < MAX_EARNED)
        allowance->earned += count;
}
