/* A request's target: its parts, their percent-coding, and the patterns that match its path. */
#ifndef FADEN_HTTP_TARGET_H
#define FADEN_HTTP_TARGET_H

#include "http/syntax.h"

/* The parts, still coded. All but an implied path of "/" point into the target. */
struct faden__http_target {
    struct faden__text host; /* empty unless the target names one */
    struct faden__text path; /* "*" for OPTIONS *, and empty for CONNECT */
    struct faden__text query;
};

/* Whether text is a host with an optional port (RFC 3986, section 3.2). The host may be empty. A
 * byte that no host has must follow the text. */
bool faden__http_is_authority(struct faden__text text);

/* Split a target, which a NUL must follow. False if its form does not suit the method, or if it
 * codes a NUL. */
bool faden__http_split_target(struct faden__http_target *parts, const char *method,
                              struct faden__text target);

/* Decode a path into a string, for which out has one byte more than the path. False if a percent
 * sign starts no code, or if the result has a segment "." or "..". */
bool faden__http_decode_path(char *out, struct faden__text path);

/* Decode part of a path, or of a query, where a plus sign is a space. A stray percent sign stands
 * for itself. out has one byte more than coded. */
void faden__http_decode(char *out, struct faden__text coded, bool in_query);

/* Take the next name and value, still coded, from *query. False at the end. */
bool faden__http_next_pair(struct faden__text *query, struct faden__text *name,
                           struct faden__text *value);

/* Find the first value, still coded, that a query gives to a name. */
bool faden__http_find_value(struct faden__text query, const char *name, struct faden__text *value);

/* One segment of a pattern: plain text, {name}, or {name...} for all the rest of the path. */
struct faden__http_segment {
    struct faden__text text; /* the name, for a parameter */
    bool is_parameter;
    bool takes_rest;
};

/* Take the slash at *pattern and the segment after it. */
struct faden__http_segment faden__http_take_segment(const char **pattern);

/* Whether a route's pattern is well formed. */
bool faden__http_is_pattern(const char *pattern);

/* Whether a coded path matches a pattern. If name is not NULL and the pattern has that parameter,
 * *value is set to its coded text. */
bool faden__http_match(const char *pattern, struct faden__text path, const char *name,
                       struct faden__text *value);

#endif
