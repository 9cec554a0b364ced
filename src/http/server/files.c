/* Replies from static files. */
#include "http/date.h"
#include "http/names.h"
#include "http/server/conditions.h"
#include "http/server/fields.h"
#include "http/server/output.h"
#include "http/server/server.h"

#include <faden/fiber.h>
#include <faden/file.h>

#include <stdio.h>

#define INDEX_PAGE "index.html"

struct file {
    int fd;
    const char *content; /* in place of fd, if it is cached */
    const char *name;    /* for its extension */
    faden_file_info info;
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

static int add_validators(faden_http *http, const struct faden__file_version *file)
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

static int answer_with(faden_http *http, const struct file *file)
{
    struct faden__http_reply *reply = &http->reply;
    struct faden__http_range range = {0, file->info.size};
    struct faden__file_version version;
    faden__identify_file(&version, &file->info);
    bool is_the_resource = reply->status == 200; /* and not, say, the page for an error */
    int status = faden__http_status_for_file(http, &version, &range);
    if (is_the_resource && status >= 400) {
        int error = faden_http_error(http, status);
        return error == 0 && status == 416 ? add_content_range(http, NULL, file->info.size) : error;
    }

    int error = is_the_resource ? add_validators(http, &version) : 0;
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
    if (!file->content)
        return faden__http_send_range(http, file->fd, range.start);
    /* It is short enough to be held back, so it is copied before anything parks. */
    error = faden_http_write(http, file->content + range.start, (size_t)range.size);
    return error < 0 ? error : faden__http_send(http, FADEN__LITERAL(""));
}

static bool ends_in_slash(struct faden__text path)
{
    return path.size > 0 && path.data[path.size - 1] == '/';
}

static bool has_hidden_name(const char *path)
{
    static const char for_everybody[] = ".well-known"; /* RFC 8615 */
    for (const char *dot = path; (dot = strchr(dot, '.')); dot++) {
        if (dot != path && dot[-1] != '/')
            continue;
        size_t size = strcspn(dot, "/");
        if (size > 1 && (size != strlen(for_everybody) || memcmp(dot, for_everybody, size) != 0))
            return true;
    }
    return false;
}

static int answer_or_redirect(faden_http *http, const struct file *file, bool is_index)
{
    /* The links in an index page are relative to the last slash of the address. */
    bool lacks_slash = is_index && !ends_in_slash(http->request.target.path);
    return lacks_slash ? redirect_to_slash(http) : answer_with(http, file);
}

/* If cache is not NULL, it gets entry, whose key and time are set. */
static int send_from_disk(faden_http *http, int root, struct faden__text path,
                          struct faden__file_cache *cache, struct faden__cached_file *entry)
{
    struct file file = {0};
    int error = path.size == 0 || ends_in_slash(path) ? -EISDIR : open_file(&file, root, path.data);
    bool is_index = error == -EISDIR;
    if (is_index)
        error = open_index(&file, http, root, path);
    http->request.file_error = error;
    if (error < 0)
        return error;
    if (cache) {
        entry->info = file.info;
        entry->is_index = is_index;
        faden__cache_file(cache, entry, file.fd);
    }
    error = answer_or_redirect(http, &file, is_index);
    faden_close(file.fd);
    return error;
}

static int send_through_cache(faden_http *http, int root, struct faden__text path)
{
    struct faden__file_cache *cache = &faden__http_server_of(http)->caches[faden_worker_index()];
    faden_file_info info;
    int error = faden_status();
    if (error < 0 || (error = faden_fstat(root, &info)) < 0)
        return error;
    struct faden__cached_file entry = {.key = {info.device, info.inode, path.data},
                                       .opened = faden_now()};
    const struct faden__cached_file *cached =
        faden__recall_file(cache, &entry.key, entry.opened - http->options->file_cache);
    if (!cached)
        return send_from_disk(http, root, path, cache, &entry);
    struct file file = {.name = cached->is_index ? INDEX_PAGE : path.data,
                        .content = cached->content,
                        .info = cached->info};
    http->request.file_error = 0;
    return answer_or_redirect(http, &file, cached->is_index);
}

int faden_http_send_file(faden_http *http, int root, const char *path)
{
    if (faden__http_head_is_sent(http) || http->reply.written > 0)
        return -EALREADY;
    struct faden__text relative = faden__text_of(path + strspn(path, "/"));
    if (http->options->hide_dot_files && has_hidden_name(relative.data))
        return http->request.file_error = -ENOENT;
    if (http->options->file_cache > 0)
        return send_through_cache(http, root, relative);
    return send_from_disk(http, root, relative, NULL, NULL);
}
