/* What differs from one real run to the next, and what a simulation takes from its seed instead. */
#include "sim/chance.h"

#include "base/clock.h"
#include "base/result.h"
#include "sched/report.h"

#include <faden/error.h>
#include <faden/random.h>

#include <sys/random.h>

/* A simulation starts in the six years from 2031. That is later than the files that it serves were
 * written, and still fits a time_t of 32 bits. */
enum {
    FIRST_START = 1924992000,
    START_SPREAD = 6 * 365 * 86400
};

/* SplitMix64. */
static uint64_t next_bits(uint64_t *state)
{
    uint64_t bits = *state += UINT64_C(0x9e3779b97f4a7c15);
    bits = (bits ^ bits >> 30) * UINT64_C(0xbf58476d1ce4e5b9);
    bits = (bits ^ bits >> 27) * UINT64_C(0x94d049bb133111eb);
    return bits ^ bits >> 31;
}

/* The program draws from a sequence of its own, so its numbers do not depend on the traffic. */
void faden__sim_chance_init(struct faden__sim *sim, uint64_t seed)
{
    sim->network_random = next_bits(&seed);
    sim->program_random = next_bits(&seed);
    sim->first_date = (FIRST_START + (faden_time)(next_bits(&seed) % START_SPREAD)) * FADEN_SEC;
}

uint64_t faden__sim_below(struct faden__sim *sim, uint64_t bound)
{
    uint64_t bits = next_bits(&sim->network_random);
    return bound <= UINT32_MAX ? (bits >> 32) * bound >> 32 : bits % bound;
}

bool faden__sim_happens(struct faden__sim *sim, double probability)
{
    return probability > 0 &&
           (double)(next_bits(&sim->network_random) >> 32) < probability * 0x1p32;
}

faden_time faden__sim_up_to(struct faden__sim *sim, faden_time most)
{
    if (most < FADEN_US)
        return most > 0 ? (faden_time)faden__sim_below(sim, (uint64_t)most + 1) : 0;
    return (faden_time)faden__sim_below(sim, (uint64_t)(most / FADEN_US) + 1) * FADEN_US;
}

static int draw_from_kernel(void *buf, size_t size)
{
    FADEN__KEEP_ERRNO;
    for (size_t done = 0; done < size;) {
        ssize_t count = getrandom((char *)buf + done, size - done, 0);
        if (count >= 0)
            done += (size_t)count;
        else if (errno != EINTR)
            return -errno;
    }
    return 0;
}

int faden_random(void *buf, size_t size)
{
    struct faden__sim *sim = faden__sim_here();
    if (!sim)
        return draw_from_kernel(buf, size);

    uint64_t bits = 0;
    for (size_t i = 0; i < size; i++) {
        bits = i % sizeof bits ? bits >> 8 : next_bits(&sim->program_random);
        ((unsigned char *)buf)[i] = (unsigned char)bits;
    }
    return 0;
}

/* The bytes are put together in one order, so that a seed gives the same numbers on every CPU. */
static uint64_t draw_number(void)
{
    unsigned char bytes[sizeof(uint64_t)];
    int error = faden_random(bytes, sizeof bytes);
    if (error)
        faden__die("the kernel gives no random numbers: %s", faden_strerror(error));
    uint64_t number = 0;
    for (size_t i = 0; i < sizeof bytes; i++)
        number = number << 8 | bytes[i];
    return number;
}

uint64_t faden_random_below(uint64_t bound)
{
    if (bound == 0)
        return 0;
    /* The numbers below this would make the low results more likely than the others. */
    const uint64_t surplus = -bound % bound;
    uint64_t number;
    do
        number = draw_number();
    while (number < surplus);
    return number % bound;
}

faden_time faden_wall_clock(void)
{
    const struct faden__sim *sim = faden__sim_here();
    if (sim)
        return faden__time_add(sim->first_date, faden__sim_now(sim));

    struct timespec now;
    clock_gettime(CLOCK_REALTIME_COARSE, &now);
    return now.tv_sec * FADEN_SEC + now.tv_nsec;
}
