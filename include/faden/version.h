/* The version of these headers, and of the library that a program runs with. */
#ifndef FADEN_VERSION_H
#define FADEN_VERSION_H

#ifdef __cplusplus
extern "C" {
#endif

/* The version of these headers, as text. */
#define FADEN_VERSION "0.2.0"

/* The same as a number that #if can compare: major * 10000 + minor * 100 + patch. */
#define FADEN_VERSION_NUMBER 200

/* Get the version of the library, which can be later than that of the headers.
 *
 * Does not park, and works outside a fiber.
 *
 * Returns text in the form of FADEN_VERSION. */
const char *faden_version(void);

#ifdef __cplusplus
}
#endif

#endif
