/* Errors. A failure is a negative errno value, or the negative of one of the codes below. */
#ifndef FADEN_ERROR_H
#define FADEN_ERROR_H

#include <faden/base.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Failures that have no errno value. They lie above every errno value. */
enum faden_error {
    FADEN_EBACKEND = 5000 /* FADEN_BACKEND names no back end */
};

/* Describe a failure in words.
 *
 * error is what a faden call returned; its sign is ignored. Works on any thread.
 *
 * Returns a string that is never freed or changed. */
const char *faden_strerror(int error);

#ifdef __cplusplus
}
#endif

#endif
