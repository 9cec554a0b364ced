#include "http/trailers.h"

/* text may lie at or after out. */
static char *put_string(char *out, struct faden__text text)
{
    memmove(out, text.data, text.size);
    out[text.size] = '\0';
    return out + text.size + 1;
}

bool faden__trailers_add(struct faden__bytes *trailers, struct faden__text name,
                         struct faden__text value)
{
    char *room = faden__bytes_room(trailers, name.size + value.size + 2);
    if (room)
        faden__bytes_fill(trailers, put_string(put_string(room, name), value));
    return room != NULL;
}

/* The two NULs take no more room than the colon and the line feed did. */
void faden__trailers_from_lines(struct faden__bytes *trailers)
{
    char *end = trailers->data;
    for (const char *line = trailers->data; faden__http_is(*line, FADEN__HTTP_TOKEN);) {
        struct faden__text name = {line, faden__http_span(line, FADEN__HTTP_TOKEN)};
        const char *rest = line + name.size + 1;
        struct faden__text value = {rest, faden__http_span(rest, FADEN__HTTP_VALUE)};
        line = rest + value.size + (rest[value.size] == '\r' ? 2 : 1);
        end = put_string(put_string(end, name), faden__http_without_blanks(value));
    }
    faden__bytes_fill(trailers, end);
}

bool faden__trailers_next(const struct faden__bytes *trailers, size_t *cursor, const char **name,
                          const char **value)
{
    if (*cursor >= trailers->size)
        return false;
    *name = trailers->data + *cursor;
    *value = *name + strlen(*name) + 1;
    *cursor = (size_t)(*value + strlen(*value) + 1 - trailers->data);
    return true;
}

const char *faden__trailers_find(const struct faden__bytes *trailers, const char *name)
{
    const char *found;
    const char *value;
    for (size_t cursor = 0; faden__trailers_next(trailers, &cursor, &found, &value);)
        if (faden__http_same(faden__text_of(found), faden__text_of(name)))
            return value;
    return NULL;
}
