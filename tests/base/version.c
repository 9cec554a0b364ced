/* The version is written in the header and in configure.ac, and the two must agree. */
#include "harness.h"

#include <faden.h>
#include <stdio.h>

TEST(the_header_the_library_and_the_package_have_one_version)
{
    char from_number[32];

    (void)snprintf(from_number, sizeof from_number, "%d.%d.%d", FADEN_VERSION_NUMBER / 10000,
                   FADEN_VERSION_NUMBER / 100 % 100, FADEN_VERSION_NUMBER % 100);
    CHECK_STR(from_number, FADEN_VERSION);
    CHECK_STR(faden_version(), FADEN_VERSION);
#ifdef PACKAGE_VERSION
    CHECK_STR(PACKAGE_VERSION, FADEN_VERSION);
#endif
}
