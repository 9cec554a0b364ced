/* HTTP's dates (RFC 9110, section 5.6.7), as seconds since 1970. Neither the locale nor the time
 * zone has a say, and no lock is taken. */
#ifndef FADEN_HTTP_DATE_H
#define FADEN_HTTP_DATE_H

#include <stdbool.h>
#include <stdint.h>

#define FADEN__HTTP_DATE_SIZE (sizeof "Sun, 06 Nov 1994 08:49:37 GMT" - 1)

/* Write a date and a NUL. Times outside the years 1970 to 9999 become the nearest inside. */
void faden__http_format_date(char out[static FADEN__HTTP_DATE_SIZE + 1], int64_t time);

/* The present, as a date. The text is the thread's, and lasts until the caller parks. */
const char *faden__http_date_now(void);

/* Read a date in any of the three formats. now gives the century of a two-digit year. */
bool faden__http_parse_date(const char *text, int64_t now, int64_t *time);

#endif
