#include <faden/version.h>

const char *faden_version(void)
{
    return FADEN_VERSION;
}
