#ifndef PERCENTILE_H
#define PERCENTILE_H

#include <stdint.h>
#include <stdlib.h>

static inline int compare_times(const void *left, const void *right)
{
    int64_t a = *(const int64_t *)left, b = *(const int64_t *)right;

    return (a > b) - (a < b);
}

/* It sorts the times, of which there is at least one. */
static inline int64_t percentile_99(int64_t *times, size_t count)
{
    qsort(times, count, sizeof *times, compare_times);
    return times[count * 99 / 100];
}

#endif
