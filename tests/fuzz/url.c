/* A libFuzzer target for URLs. The input is a URL, and after a NUL a reference to resolve. */
#undef NDEBUG

#include "http/client/url.h"

#include <assert.h>
#include <stdlib.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

/* What goes into a request must stay one word of one line. */
static void check_word(char *start, const char *end, size_t room, enum faden__http_class class)
{
    assert((size_t)(end - start) <= room);
    for (const char *at = start; at < end; at++)
        assert(faden__http_is(*at, class) && (unsigned char)*at < 0x80);
    free(start);
}

/* Buffers are of the exact size that the contracts ask for, so that ASan sees any overrun. */
static bool is_sound_or_refused(struct faden__url *url, const char *text)
{
    if (faden__url_parse(url, text) < 0)
        return false;
    size_t room = FADEN__AUTHORITY_SIZE;
    char *out = malloc(room);
    check_word(out, faden__url_put_authority(out, url, true), room - 1, FADEN__HTTP_HOST);

    room = 3 * (url->path.size + url->query.size) + 1;
    out = malloc(room);
    char *end = faden__url_put_path(out, url);
    assert(end > out && *out == '/' && !memmem(out, (size_t)(end - out), "/../", 4));
    check_word(out, faden__url_put_coded(end, url->query), room, FADEN__HTTP_TARGET);

    room = FADEN__CREDENTIALS_SIZE(url->userinfo.size);
    out = malloc(room);
    check_word(out, faden__url_put_credentials(out, url), room, FADEN__HTTP_VALUE);
    return true;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    char *base = strndup((const char *)data, size);
    size_t used = strlen(base) + (strlen(base) < size);
    char *reference = strndup((const char *)data + used, size - used);

    struct faden__url from, to;
    if (is_sound_or_refused(&from, base)) {
        char *resolved = faden__url_resolve(base, reference);
        bool names_no_host = strncmp(reference, "//", 2) != 0 && !strchr(reference, ':');
        if (is_sound_or_refused(&to, resolved) && names_no_host)
            assert(faden__url_same_origin(&from, &to));
        free(resolved);
    }
    free(reference);
    free(base);
    return 0;
}
