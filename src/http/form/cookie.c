#include "http/form/cookie.h"

#include "base/reserved.h"

enum {
    /* Browsers ignore anything longer. */
    LONGEST_COOKIE = 4096,
    LONGEST_ATTRIBUTE = 1024,
    FIXED_TEXT = 128 /* room for all that is not the caller's */
};

static void add_trimmed(struct faden__pairs *pairs, const char *start, const char *end)
{
    while (start < end && faden__http_is(*start, FADEN__HTTP_BLANK))
        start++;
    while (end > start && faden__http_is(end[-1], FADEN__HTTP_BLANK))
        end--;
    struct faden__text text = faden__text_between(start, end);
    *faden__put(pairs->text + pairs->size, text) = '\0';
    pairs->size += text.size + 1;
}

/* Other programs on the same host set cookies of every shape, so none may hide its neighbours. Like
 * a browser, this splits at each semicolon, even between quotes. */
void faden__cookies_parse(struct faden__pairs *pairs, const char *field)
{
    while (*field != '\0') {
        size_t size = strcspn(field, ";");
        const char *equals = memchr(field, '=', size);
        if (equals) {
            add_trimmed(pairs, field, equals);
            add_trimmed(pairs, equals + 1, field + size);
        }
        field += size + (field[size] == ';');
    }
}

static bool is_printable_without(const char *text, const char *forbidden)
{
    for (; *text != '\0'; text++)
        if ((unsigned char)*text < ' ' || (unsigned char)*text > '~' || strchr(forbidden, *text))
            return false;
    return true;
}

static bool is_domain(const char *text)
{
    static const char allowed[] =
        "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789.-_";
    return *text != '\0' && text[strspn(text, allowed)] == '\0';
}

static bool has_prefix(const char *name, struct faden__text prefix)
{
    return faden__http_same((struct faden__text){name, strnlen(name, prefix.size)}, prefix);
}

/* A browser would drop such a cookie without a word. */
static bool is_contradictory(const char *name, const faden_http_cookie_options *options)
{
    bool is_for_host = has_prefix(name, FADEN__LITERAL("__Host-"));
    if (is_for_host && (options->domain || strcmp(options->path, "/") != 0))
        return true;
    return options->allow_plain_http &&
           (is_for_host || has_prefix(name, FADEN__LITERAL("__Secure-")) ||
            options->same_site == FADEN_SAME_SITE_NONE);
}

static int check(const char *name, const char *value, const faden_http_cookie_options *options)
{
    if (*name == '\0' || name[faden__http_span(name, FADEN__HTTP_TOKEN)] != '\0' ||
        !is_printable_without(value, " \",;\\") || options->path[0] != '/' ||
        !is_printable_without(options->path, ";") ||
        (options->domain && !is_domain(options->domain)) || options->max_age < 0 ||
        (unsigned)options->same_site > FADEN_SAME_SITE_NONE || is_contradictory(name, options) ||
        FADEN__HAS_UNKNOWN_FIELDS(options))
        return -EINVAL;
    if (strlen(name) + strlen(value) > LONGEST_COOKIE ||
        strlen(options->path) > LONGEST_ATTRIBUTE ||
        (options->domain && strlen(options->domain) > LONGEST_ATTRIBUTE))
        return -EMSGSIZE;
    return 0;
}

static char *put_attributes(char *end, const faden_http_cookie_options *options, bool deletes)
{
    static const char *const same_site[] = {[FADEN_SAME_SITE_LAX] = "Lax",
                                            [FADEN_SAME_SITE_STRICT] = "Strict",
                                            [FADEN_SAME_SITE_NONE] = "None"};
    end = stpcpy(stpcpy(end, "; Path="), options->path);
    if (options->domain)
        end = stpcpy(stpcpy(end, "; Domain="), options->domain);
    if (deletes || options->max_age > 0) {
        faden_time seconds = deletes ? 0 : (options->max_age - 1) / FADEN_SEC + 1;
        end = faden__put_number(stpcpy(end, "; Max-Age="), (uint64_t)seconds, 10);
    }
    if (!options->allow_plain_http)
        end = stpcpy(end, "; Secure");
    if (!options->allow_scripts)
        end = stpcpy(end, "; HttpOnly");
    return stpcpy(stpcpy(end, "; SameSite="), same_site[options->same_site]);
}

int faden__cookie_format(struct faden__bytes *out, const char *name, const char *value,
                         const faden_http_cookie_options *options)
{
    faden_http_cookie_options filled = options ? *options : (faden_http_cookie_options){0};
    if (!filled.path)
        filled.path = "/";
    const char *text = value ? value : "";
    int error = check(name, text, &filled);
    if (error < 0)
        return error;
    char *end =
        faden__bytes_room(out, strlen(name) + strlen(text) + strlen(filled.path) +
                                   (filled.domain ? strlen(filled.domain) : 0) + FIXED_TEXT);
    if (!end)
        return -ENOMEM;
    end = stpcpy(stpcpy(stpcpy(end, name), "="), text);
    faden__bytes_fill(out, put_attributes(end, &filled, !value));
    return 0;
}
