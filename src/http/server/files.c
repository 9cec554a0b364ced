/* Static files, with the conditions and ranges of RFC 9110, sections 13 and 14. */
#include "http/date.h"
#include "http/names.h"
#include "http/server/fields.h"
#include "http/server/output.h"
#include "http/server/range.h"

#include <faden/file.h>

#include <stdio.h>

#define INDEX_PAGE "index.html"

struct file {
    int fd;
    const char *name; /* for its extension */
    faden_file_info info;
    int64_t modified; /* never in the future */
    bool is_settled;  /* that second is over, so another change would give another date */
    char tag[3 * FADEN__MAX_DIGITS + sizeof "\"--\""];
};

/* The client is not to learn what lies outside the root, or what kind of thing is in the way. */
static int disguise(int error)
{
    bool is_absent = error == -ENOTDIR || error == -EXDEV || error == -ELOOP ||
                     error == -ENAMETOOLONG || error == -ENXIO || error == -ENODEV;
    return is_absent ? -ENOENT : error;
}

/* Returns 0 with a regular file open, -EISDIR, or another error. */
static int open_file(struct file *file, int root, const char *path)
{
    file->name = path;
    file->fd = faden_open_beneath(root, path, O_RDONLY | O_NONBLOCK, 0);
    if (file->fd < 0)
        return disguise(file->fd);
    int error = faden_fstat(file->fd, &file->info);
    if (error == 0 && file->info.type != FADEN_FILE_REGULAR)
        error = file->info.type == FADEN_FILE_DIRECTORY ? -EISDIR : -ENOENT;
    if (error < 0)
        faden_close(file->fd);
    return error;
}

/* These two build a string in the buffer of the reply's body, which is empty and stays so. */

static int open_index(struct file *file, faden_http *http, int root, struct faden__text directory)
{
    char *path = faden__bytes_room(&http->held, directory.size + sizeof "./" INDEX_PAGE);
    if (!path)
        return -ENOMEM;
    stpcpy(faden__put(path, directory.size > 0 ? directory : FADEN__LITERAL(".")), "/" INDEX_PAGE);
    int error = open_file(file, root, path);
    file->name = INDEX_PAGE;
    return error == -EISDIR ? -ENOENT : error;
}

static int redirect_to_slash(faden_http *http)
{
    struct faden__text path = http->request.target.path;
    struct faden__text query = http->request.target.query;
    char *location = faden__bytes_room(&http->held, path.size + query.size + sizeof "//?");
    if (!location)
        return -ENOMEM;
    /* To a browser, a second slash or backslash at the start would name another host. */
    const char *start = path.data + strspn(path.data, "/\\");
    char *end =
        faden__put(stpcpy(location, "/"), faden__text_between(start, path.data + path.size));
    if (end[-1] != '/')
        *end++ = '/';
    if (query.size > 0)
        end = faden__put(stpcpy(end, "?"), query);
    int error =
        faden__http_add_field(http, FADEN__LITERAL("Location"), faden__text_between(location, end));
    return error < 0 ? error : faden_http_error(http, 301);
}

static void identify(struct file *file)
{
    const faden_file_info *info = &file->info;
    int64_t now = faden_wall_clock() / FADEN_SEC;
    file->modified = info->modified.seconds < now ? info->modified.seconds : now;
    file->is_settled = file->modified < now;
    char *end = faden__put_number(stpcpy(file->tag, "\""), (uint64_t)info->modified.seconds, 16);
    end = faden__put_number(stpcpy(end, "-"), (uint64_t)info->modified.nanoseconds, 16);
    stpcpy(faden__put_number(stpcpy(end, "-"), (uint64_t)info->size, 16), "\"");
}

/* The fields of a request that bear on a file, gathered in one pass. */
struct conditions {
    bool has_if_match, if_match_lists;
    bool has_if_none_match, if_none_match_lists;
    const char *modified_since, *unmodified_since, *range, *if_range;
};

static struct conditions gather_conditions(faden_http *http, const char *tag)
{
    struct conditions found = {0};
    const char *field;
    const char *value;
    for (size_t cursor = 0; faden_http_next_header(http, &cursor, &field, &value);) {
        struct faden__text name = faden__text_of(field);
        if (faden__http_same(name, FADEN__LITERAL("If-Match"))) {
            found.has_if_match = true;
            found.if_match_lists |= faden__http_lists_tag(value, tag, false);
        } else if (faden__http_same(name, FADEN__LITERAL("If-None-Match"))) {
            found.has_if_none_match = true;
            found.if_none_match_lists |= faden__http_lists_tag(value, tag, true);
        } else if (faden__http_same(name, FADEN__LITERAL("If-Modified-Since"))) {
            found.modified_since = value;
        } else if (faden__http_same(name, FADEN__LITERAL("If-Unmodified-Since"))) {
            found.unmodified_since = value;
        } else if (faden__http_same(name, FADEN__LITERAL("If-Range"))) {
            found.if_range = value;
        } else if (faden__http_same(name, FADEN__LITERAL("Range"))) {
            found.range = value;
        }
    }
    return found;
}

/* The time in a field, or fallback if it is absent or no date. */
static int64_t time_in(const char *field, int64_t fallback)
{
    int64_t seconds;
    return field && faden__http_parse_date(field, faden_wall_clock() / FADEN_SEC, &seconds)
               ? seconds
               : fallback;
}

/* The order is that of RFC 9110, section 13.2.2. */
static int choose_status(faden_http *http, const struct file *file, struct faden__http_range *range)
{
    const char *method = faden_http_method(http);
    bool is_get = strcmp(method, "GET") == 0;
    if (http->reply.status != 200 || (!is_get && strcmp(method, "HEAD") != 0))
        return http->reply.status;

    struct conditions asked = gather_conditions(http, file->tag);
    if (asked.has_if_match ? !asked.if_match_lists
                           : file->modified > time_in(asked.unmodified_since, INT64_MAX))
        return 412;
    if (asked.has_if_none_match ? asked.if_none_match_lists
                                : file->modified <= time_in(asked.modified_since, INT64_MIN))
        return 304;
    bool is_unchanged = !asked.if_range || strcmp(asked.if_range, file->tag) == 0 ||
                        (file->is_settled && file->modified == time_in(asked.if_range, INT64_MIN));
    if (!is_get || !asked.range || !is_unchanged)
        return 200;
    return faden__http_choose_range(asked.range, file->info.size, range);
}

/* range is NULL if none could be satisfied. */
static int add_content_range(faden_http *http, const struct faden__http_range *range, int64_t total)
{
    char value[3 * FADEN__MAX_DIGITS + sizeof "bytes -/"];
    char *end = stpcpy(value, range ? "bytes " : "bytes *");
    if (range) {
        end = stpcpy(faden__put_number(end, (uint64_t)range->start, 10), "-");
        end = faden__put_number(end, (uint64_t)(range->start + range->size - 1), 10);
    }
    end = faden__put_number(stpcpy(end, "/"), (uint64_t)total, 10);
    return faden__http_add_field(http, FADEN__LITERAL("Content-Range"),
                                 faden__text_between(value, end));
}

static int add_validators(faden_http *http, const struct file *file)
{
    char date[FADEN__HTTP_DATE_SIZE + 1];
    faden__http_format_date(date, file->modified);
    int error = faden__http_add_field(http, FADEN__LITERAL("Last-Modified"), faden__text_of(date));
    if (error == 0)
        error = faden__http_add_field(http, FADEN__LITERAL("ETag"), faden__text_of(file->tag));
    if (error < 0)
        return error;
    return faden__http_add_field(http, FADEN__LITERAL("Accept-Ranges"), FADEN__LITERAL("bytes"));
}

static int answer_with(faden_http *http, struct file *file)
{
    struct faden__http_reply *reply = &http->reply;
    struct faden__http_range range = {0, file->info.size};
    identify(file);
    bool is_the_resource = reply->status == 200; /* and not, say, the page for an error */
    int status = choose_status(http, file, &range);
    if (is_the_resource && status >= 400) {
        int error = faden_http_error(http, status);
        return error == 0 && status == 416 ? add_content_range(http, NULL, file->info.size) : error;
    }

    int error = is_the_resource ? add_validators(http, file) : 0;
    if (error == 0 && is_the_resource && status == 206)
        error = add_content_range(http, &range, file->info.size);
    if (error == 0 && !reply->has_type && status != 304)
        error = faden__http_add_field(http, FADEN__LITERAL("Content-Type"),
                                      faden__text_of(faden__http_media_type(file->name)));
    if (error < 0)
        return error;
    reply->has_type = true;
    reply->status = status;
    reply->length = range.size;
    return faden__http_send_range(http, file->fd, range.start);
}

static bool ends_in_slash(struct faden__text path)
{
    return path.size > 0 && path.data[path.size - 1] == '/';
}

static bool has_hidden_name(const char *path)
{
    static const char for_everybody[] = ".well-known/"; /* RFC 8615 */
    for (const char *dot = path; (dot = strchr(dot, '.')); dot++) {
        bool starts_name = dot == path || dot[-1] == '/';
        if (starts_name && dot[1] != '/' && strncmp(dot, for_everybody, strlen(for_everybody)) != 0)
            return true;
    }
    return false;
}

int faden_http_send_file(faden_http *http, int root, const char *path)
{
    if (faden__http_head_is_sent(http) || http->reply.written > 0)
        return -EALREADY;
    struct faden__text relative = faden__text_of(path + strspn(path, "/"));
    if (http->options->hide_dot_files && has_hidden_name(relative.data))
        return http->request.file_error = -ENOENT;
    struct file file;
    int error = relative.size == 0 || ends_in_slash(relative)
                    ? -EISDIR
                    : open_file(&file, root, relative.data);
    bool is_directory = error == -EISDIR;
    if (is_directory)
        error = open_index(&file, http, root, relative);
    http->request.file_error = error;
    if (error < 0)
        return error;

    /* The links in an index page are relative to the last slash of the address. */
    bool lacks_slash = is_directory && !ends_in_slash(http->request.target.path);
    error = lacks_slash ? redirect_to_slash(http) : answer_with(http, &file);
    faden_close(file.fd);
    return error;
}
