/* Field values with parameters, such as: form-data; name="photo"; filename=me.jpg */
#ifndef FADEN_HTTP_FORM_PARAMETERS_H
#define FADEN_HTTP_FORM_PARAMETERS_H

#include "http/syntax.h"

/* What stands before the parameters. */
static inline struct faden__text faden__http_before_parameters(const char *field)
{
    struct faden__text text = {field, strcspn(field, ";")};
    while (text.size > 0 && faden__http_is(field[text.size - 1], FADEN__HTTP_BLANK))
        text.size--;
    return text;
}

/* Copy a parameter's value to out as a string, without its quotes. Returns 1, 0 if it is absent, or
 * -EBADMSG if it is given twice or does not fit in size, or if any parameter is malformed. */
int faden__http_parameter(const char *field, struct faden__text name, char *out, size_t size);

#endif
