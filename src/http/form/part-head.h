/* The header fields of one part of a multipart form. */
#ifndef FADEN_HTTP_FORM_PART_HEAD_H
#define FADEN_HTTP_FORM_PART_HEAD_H

#include <faden/http-form.h>

/* Fill in part from the lines at head, which it overwrites. The part's strings are put in strings,
 * which needs as many bytes as the head. False if the head is malformed or names no field. */
bool faden__part_head_parse(faden_http_part *part, char *head, size_t size, char *strings);

#endif
