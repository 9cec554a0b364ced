/* Print the back end that faden chooses here, for the record of the hardware. */
#include "../bench.h"

#include <faden.h>

static int print_backend(void *unused)
{
    (void)unused;
    puts(faden_backend_name());
    return 0;
}

int main(void)
{
    return must(faden_run(NULL, print_backend, NULL), "faden_run");
}
