/* LeakSanitizer looks for pointers on the stacks of threads, and knows nothing of a fiber that is
 * suspended. If the program exits in mid-run, all that only such a fiber holds would be a leak. */
#ifndef FADEN_DEBUG_LEAKS_H
#define FADEN_DEBUG_LEAKS_H

/* If there will be a leak check at exit, arrange to show it what the stacks hold. */
void faden__expect_leak_check(void);

#endif
