/* Random numbers and the simulated network. */
#include "faults/sweep.h"

#include <string.h>

FAULT_TEST(random_bytes_are_all_drawn_or_refused, .calls = "getrandom")
{
    static const char zeros[16];
    char bytes[2 * sizeof zeros] = "";

    TRY(faden_random(bytes, sizeof bytes));
    CHECK(memcmp(bytes + sizeof zeros, zeros, sizeof zeros) != 0);
    return 0;
}
