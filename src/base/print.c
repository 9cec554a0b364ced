#include "base/print.h"

#include "base/own-call.h"
#include "base/result.h"

#include <stdarg.h>
#include <stdio.h>
#include <unistd.h>

void faden__say(const char *format, ...)
{
    char line[FADEN__LINE_SIZE] = "faden: ";
    size_t length = sizeof "faden: " - 1, room = sizeof line - length;
    FADEN__KEEP_ERRNO;

    va_list arguments;
    va_start(arguments, format);
    int wanted = vsnprintf(line + length, room, format, arguments);
    va_end(arguments);
    if (wanted > 0)
        length += (size_t)wanted < room ? (size_t)wanted : room - 1;
    line[length++] = '\n';
    while (FADEN__OWN(write(STDERR_FILENO, line, length)) < 0 && errno == EINTR)
        continue;
}
