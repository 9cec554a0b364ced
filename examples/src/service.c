/* A JSON service: users log in, store files, and look up records at an upstream server. */
#include "common/https.h"

#include <faden/http-client.h>

#include <inttypes.h>
#include <jansson.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>

#define UNUSED __attribute__((unused))

enum {
    ID_DIGITS = 16,
    MAX_LOOKUPS = 16,
    MAX_JSON = 64 * 1024
};

static const char *folder, *upstream;
static json_t *tokens;  /* from each user's name to a long random secret; it never changes */
static json_t *metrics; /* for each route and status */
static faden_mutex metrics_lock;
static faden_http_client *client;
static struct journal *errors;
static const faden_key request_id = {.destroy = free, .inherited = true};

/* Takes over value, which is NULL if there was no memory to build it. */
static int reply(faden_http *http, int status, json_t *value)
{
    char *text = json_dumps(value, JSON_COMPACT);
    int error = text ? faden_http_set_status(http, status) : -ENOMEM;
    if (error == 0)
        error = faden_http_set_header(http, "Content-Type", "application/json");
    if (error == 0)
        error = faden_http_printf(http, "%s\n", text);
    json_decref(value);
    free(text);
    return error;
}

/* The time that this takes does not tell how much of a secret was guessed. */
static const char *owner_of(const char *token)
{
    const char *user, *owner = NULL;
    json_t *secret;
    json_object_foreach(tokens, user, secret)
    {
        size_t size = json_string_length(secret);
        int difference = !token || size == 0 || strlen(token) != size;
        for (size_t i = 0, end = difference ? 0 : size; i < end; i++)
            difference |= token[i] ^ json_string_value(secret)[i];
        owner = difference ? owner : user;
    }
    return owner;
}

static const char *user_of(faden_http *http)
{
    const char *certified = faden_tls_client_name(faden_http_stream(http));
    return certified ? certified : owner_of(faden_http_cookie(http, "token"));
}

static int show_page(faden_http *http, void *arg UNUSED)
{
    const char *form = user_of(http) ? "files enctype=multipart/form-data><input type=file name=f>"
                                     : "login><input type=password name=token>";
    faden_http_set_header(http, "Content-Type", "text/html; charset=utf-8");
    return faden_http_printf(http, "<form method=post action=%s<button>Send</button></form>", form);
}

static int log_in(faden_http *http, void *arg UNUSED)
{
    int error = faden_http_read_form(http, 1024);
    if (error < 0 || !owner_of(faden_http_form(http, "token")))
        return error < 0 ? error : faden_http_error(http, 403);
    error = faden_http_set_cookie(http, "token", faden_http_form(http, "token"), NULL);
    return error < 0 ? error : faden_http_redirect(http, 303, "/");
}

/* Write the current part under a hidden name, and give it its own only once it is whole. */
static int save_part(faden_http *http, const char *id)
{
    char temporary[PATH_MAX], path[PATH_MAX], piece[32 * 1024];
    (void)snprintf(temporary, sizeof temporary, "%s/.%s", folder, id);
    (void)snprintf(path, sizeof path, "%s/%s", folder, id);
    int fd = faden_open(temporary, O_WRONLY | O_CREAT | O_EXCL, 0640);
    if (fd < 0)
        return fd;
    ssize_t result;
    while ((result = faden_http_read_part(http, piece, sizeof piece)) > 0)
        if ((result = faden_write(fd, piece, (size_t)result)) < 0)
            break;
    if (result == 0 && (result = faden_fsync(fd)) == 0)
        result = faden_rename(temporary, path);
    faden_close(fd);
    FADEN_SHIELD(5 * FADEN_SEC); /* a shutdown may have cancelled this fiber */
    if (result < 0)
        faden_unlink(temporary);
    return (int)result;
}

static int upload(faden_http *http, void *arg UNUSED)
{
    json_auto_t *saved = json_array();
    const faden_http_part *part;
    int result;
    while ((result = faden_http_next_part(http, &part)) > 0) {
        char id[2 * ID_DIGITS];
        if (!part->filename || part->filename[0] == '\0')
            continue;
        (void)snprintf(id, sizeof id, "%s-%zu", (char *)faden_key_get(&request_id),
                       json_array_size(saved));
        if ((result = save_part(http, id)) < 0)
            break;
        json_t *name = json_string(part->filename); /* NULL unless it is UTF-8 */
        if (json_array_append_new(saved, json_pack("{s:s,s:o?}", "id", id, "name", name)) < 0)
            return -ENOMEM;
    }
    return result < 0
               ? result
               : reply(http, 201, json_pack("{s:s,s:O}", "user", user_of(http), "files", saved));
}

/* A name without an extension gets a type that no browser runs. */
static int download(faden_http *http, void *root)
{
    return faden_http_send_file(http, *(const int *)root, faden_http_param(http, "id"));
}

struct lookup {
    json_int_t key;
    json_t *record;
};

static int fetch_record(void *arg)
{
    struct lookup *lookup = arg;
    char url[PATH_MAX], body[MAX_JSON];
    (void)snprintf(url, sizeof url, "%s/%" JSON_INTEGER_FORMAT, upstream, lookup->key);
    const faden_http_field headers[] = {{"X-Request-Id", faden_key_get(&request_id)}, {0}};
    faden_http_response *response;
    ssize_t size =
        faden_http_fetch(&response, client, &(faden_http_request){.url = url, .headers = headers});
    if (size == 0 && faden_http_response_status(response) == 200)
        size = faden_http_response_read_all(response, body, sizeof body);
    faden_http_response_close(response);
    lookup->record = size > 0 ? json_loadb(body, (size_t)size, JSON_DECODE_ANY, NULL) : NULL;
    return lookup->record ? 0 : -EPROTO;
}

/* Takes a list of numbers, and fetches all their records at once. */
static int look_up(faden_http *http, void *arg UNUSED)
{
    char *body;
    ssize_t size = faden_http_read_body(http, &body, MAX_JSON);
    if (size < 0)
        return (int)size;
    json_auto_t *list = json_loadb(body, (size_t)size, 0, NULL);
    struct lookup lookups[MAX_LOOKUPS] = {0};
    size_t count = json_array_size(list);
    for (size_t i = 0; i < count; i++)
        if (i == MAX_LOOKUPS || json_unpack(json_array_get(list, i), "I", &lookups[i].key) < 0)
            return faden_http_error(http, 422);
    if (!json_is_array(list))
        return faden_http_error(http, 400);

    FADEN_TIMEOUT(2 * FADEN_SEC);
    FADEN_GROUP(fetchers);
    int error = faden_http_cancel_on_hangup(http);
    for (size_t i = 0; i < count && error == 0; i++)
        error = faden_group_spawn(&fetchers, NULL, fetch_record, &lookups[i]);
    int failure = faden_group_wait(&fetchers);
    for (size_t i = 0; i < count; i++)
        json_array_set_new(list, i, lookups[i].record);
    if (error < 0 || (error = faden_status()) < 0)
        return error;
    return failure < 0 ? faden_http_error(http, 502) : reply(http, 200, json_incref(list));
}

static int show_metrics(faden_http *http, void *arg UNUSED)
{
    faden_mutex_lock(&metrics_lock);
    json_t *copy = json_deep_copy(metrics);
    faden_mutex_unlock(&metrics_lock);
    return reply(http, 200, copy);
}

static void count(faden_http *http, const faden_http_outcome *outcome, void *arg UNUSED)
{
    const faden_http_route *route = http ? faden_http_matched(http) : NULL;
    char name[64];
    (void)snprintf(name, sizeof name, "%s %d%s", route ? route->path : "-", outcome->status,
                   outcome->is_whole ? "" : " broken");
    json_int_t times = 0;
    double seconds = 0;
    faden_mutex_lock(&metrics_lock);
    json_unpack(json_object_get(metrics, name), "{s:I,s:f}", "count", &times, "seconds", &seconds);
    seconds += (double)outcome->duration / FADEN_SEC;
    json_object_set_new(metrics, name,
                        json_pack("{s:I,s:f}", "count", times + 1, "seconds", seconds));
    faden_mutex_unlock(&metrics_lock);
}

static void log_error(faden_http *http, int error, void *arg UNUSED)
{
    const char *id = http ? faden_key_get(&request_id) : NULL;
    journal_printf(errors, "request %s: %s", id ? id : "-", faden_strerror(error));
}

/* Around every request: an ID, authentication, and errors in JSON. */
static int around(faden_http *http, void *arg UNUSED)
{
    char *id = malloc(ID_DIGITS + 1);
    if (!id || faden_key_set(&request_id, id) < 0) {
        free(id);
        return -ENOMEM;
    }
    (void)snprintf(id, ID_DIGITS + 1, "%0*" PRIx64, ID_DIGITS, faden_random_below(UINT64_MAX));
    faden_http_set_header(http, "X-Request-Id", id);
    const char *path = faden_http_path(http);
    bool may_enter = strcmp(path, "/") == 0 || strcmp(path, "/login") == 0 || user_of(http);
    int result = may_enter ? faden_http_dispatch(http) : faden_http_error(http, 403);
    int status = faden_http_status(http);
    if (status < 400 || faden_http_reset(http) < 0)
        return result;
    if (result < 0 && result != -ECANCELED && status >= 500)
        log_error(http, result, NULL);
    return reply(http, status, json_pack("{s:i,s:s}", "error", status, "request", id));
}

int main(int argc, char **argv)
{
    const char *users = NULL;
    int grace_seconds = 10;
    faden_tls_options tls = {.protocols = HTTP_PROTOCOLS};
    const struct flag flags[] = {
        {"--data", "DIR", "where uploads are kept", .text = &folder, .required = true},
        {"--users", "FILE", "in JSON: {\"NAME\": \"TOKEN\"}", .text = &users, .required = true},
        {"--upstream", "URL", "serves records at URL/NUMBER", .text = &upstream, .required = true},
        {"--cert", "FILE", "speak TLS; SIGHUP reloads the files", .text = &tls.cert_file},
        {"--key", "FILE", "the certificate's private key", .text = &tls.key_file},
        {"--ca", "FILE", "admit clients with a certificate from here", .text = &tls.ca_file},
        {"--grace", "S", "seconds for requests at shutdown", .number = &grace_seconds},
        {0},
    };
    const char *summary = "Store files and look up records, for known users. POST token=TOKEN to\n"
                          "/login for a cookie. Then POST a form with files to /files, or a JSON\n"
                          "list of numbers to /lookup, or GET /files/ID or /metrics.";
    struct options options = {.summary = summary, .flags = flags, .address = "127.0.0.1:8443"};
    parse_options(&options, argc, argv);
    tls.client_optional = tls.ca_file != NULL;

    int root = open(folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    int error = root < 0 ? -errno : faden_http_check_url(upstream);
    if (error == 0)
        error = faden_http_client_new(&client,
                                      &(faden_http_client_options){.open_stream = faden_tls_open});
    if (error < 0) {
        complain("cannot use %s: %s", root < 0 ? folder : upstream, faden_strerror(error));
        return EXIT_FAILURE;
    }
    json_error_t flaw;
    if (!json_is_object(tokens = json_load_file(users, 0, &flaw))) {
        complain("cannot use %s: %s", users, tokens ? "it is no JSON object" : flaw.text);
        return EXIT_FAILURE;
    }
    errors = journal_open(NULL, NULL);
    metrics = json_object();
    const faden_http_route routes[] = {
        {.method = "GET", .path = "/", .handler = show_page},
        {.method = "POST", .path = "/login", .handler = log_in},
        {.method = "POST", .path = "/files", .handler = upload},
        {.method = "GET", .path = "/files/{id}", .handler = download, .arg = &root},
        {.method = "POST", .path = "/lookup", .handler = look_up},
        {.method = "GET", .path = "/metrics", .handler = show_metrics},
        {0},
    };
    faden_http_options http = {.middleware = around, .on_finish = count, .log_error = log_error};
    http.max_body = INT64_C(4) << 30;
    http.grace = grace_seconds * FADEN_SEC;
    http.http2 = SPEAKS_HTTP2;
    http.hide_dot_files = http.hand_back = true;
    int status = run_http_server(&options, &http, &tls, routes, errors);
    faden_http_client_free(client);
    journal_finish(errors);
    return status;
}
