#include "harness.h"

#include <faden/context.h>

TEST(a_coroutine_can_resume_itself)
{
    faden_sp self = NULL;

    faden_context_resume(&self, &self);
    CHECK(self != NULL);
}
