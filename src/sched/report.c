#include "sched/report.h"

#include "sched/wait.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

struct faden__label faden__label(const struct faden_fiber *fiber)
{
    struct faden__label label;
    const char *quote = fiber->name[0] ? "\"" : "";
    (void)snprintf(label.text, sizeof label.text, "fiber %lu%s%s%s%s%s%s", fiber->id,
                   fiber->name[0] ? " " : "", quote, fiber->name, quote,
                   fiber->host ? " of host " : "", fiber->host ? fiber->host->name : "");
    return label;
}

void faden__die(const char *format, ...)
{
    char bug[FADEN__LINE_SIZE / 2];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(bug, sizeof bug, format, arguments);
    va_end(arguments);

    const struct faden_fiber *self = faden__self();
    if (self && self->id)
        faden__say("%s, in %s", bug, faden__label(self).text);
    else
        faden__say("%s", bug);
    abort();
}
