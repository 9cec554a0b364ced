/* A small curl: it writes the body of each URL to standard output, over one HTTP client.
 *
 *     examples/fetch http://localhost:8080/hello
 *     examples/fetch --data README.md http://localhost:8080/echo */
#include "common/options.h"

#include <faden/http-client.h>
#ifdef HAVE_TLS
#include <faden/tls.h>
#endif

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

struct job {
    const struct options *options;
    faden_http_client_options settings;
    faden_http_request request; /* all but its URL */
    int data;
};

static ssize_t read_data(void *fd, void *buf, size_t size)
{
    return faden_read(*(const int *)fd, buf, size);
}

static int rewind_data(void *fd)
{
    return lseek(*(const int *)fd, 0, SEEK_SET) < 0 ? -errno : 0;
}

static int print_body(faden_http_response *response)
{
    char piece[64 * 1024];
    ssize_t result;
    while ((result = faden_http_response_read(response, piece, sizeof piece)) > 0 &&
           (result = faden_write(STDOUT_FILENO, piece, (size_t)result)) > 0)
        continue;
    return (int)result;
}

static int fetch(faden_http_client *client, const faden_http_request *request)
{
    faden_http_response *response;
    int error = faden_http_fetch(&response, client, request);
    if (error == 0)
        error = print_body(response);
    faden_http_response_close(response);
    return error;
}

/* One failure does not stop the others. */
static int fetch_all(void *arg)
{
    struct job *job = arg;
    faden_http_client *client;
    int result = faden_http_client_new(&client, &job->settings);
    if (result < 0) {
        complain("cannot make a client: %s", faden_strerror(result));
        return result;
    }
    for (int i = 0; i < job->options->peer_count; i++) {
        job->request.url = job->options->peers[i];
        int error = 0;
        if (i > 0 && job->request.read_body)
            error = job->request.rewind_body ? rewind_data(&job->data) : -ESPIPE;
        if (error == 0)
            error = fetch(client, &job->request);
        if (error < 0) {
            complain("%s: %s", job->request.url, faden_strerror(error));
            result = error;
        }
    }
    faden_http_client_free(client);
    return result;
}

/* A regular file is sent with its length, and anything else in chunks. */
static void open_data(struct job *job, const char *path)
{
    struct stat file;
    job->data = strcmp(path, "-") == 0 ? STDIN_FILENO : open(path, O_RDONLY | O_CLOEXEC);
    if (job->data < 0 || fstat(job->data, &file) < 0) {
        complain("cannot open %s: %s", path, faden_strerror(errno));
        exit(EXIT_FAILURE);
    }
    bool is_regular = S_ISREG(file.st_mode) && lseek(job->data, 0, SEEK_CUR) == 0;
    if (is_regular && pread(job->data, &(char){0}, 1, 0) == 0) {
        job->request.body = "";
        return;
    }
    job->request.read_body = read_data;
    job->request.rewind_body = is_regular ? rewind_data : NULL;
    job->request.read_arg = &job->data;
    job->request.read_size = is_regular ? file.st_size : 0;
}

static int run_with_tls(struct job *job, const char *ca_file)
{
#ifdef HAVE_TLS
    faden_tls *tls = NULL;
    int error = ca_file ? faden_tls_new(&tls, &(faden_tls_options){.ca_file = ca_file}) : 0;
    if (error < 0) {
        complain("cannot use %s: %s", ca_file, faden_strerror(error));
        return EXIT_FAILURE;
    }
    job->settings.open_stream = faden_tls_open;
    job->settings.open_arg = tls;
    int status = run_client(job->options, fetch_all, job);
    faden_tls_free(tls);
    return status;
#else
    (void)ca_file;
    return run_client(job->options, fetch_all, job);
#endif
}

int main(int argc, char **argv)
{
    struct job job = {.settings.follow_redirects = true};
    const char *ca_file = NULL, *data_path = NULL;
    int seconds = 0;
    const struct flag flags[] = {
        {"--ca", "FILE", "trust these authorities, not the system's", .text = &ca_file},
        {"--method", "M", "in place of GET, or of POST with --data", .text = &job.request.method},
        {"--data", "FILE", "send this file as the body; - is standard input", .text = &data_path},
        {"--proxy", "URL", "go through this forward proxy", .text = &job.settings.proxy},
        {"--timeout", "S", "give up on a server that stalls this long", .number = &seconds},
        {0},
    };
    struct options options = {
        .summary = "Write the body of each URL to standard output, after any redirects.",
        .flags = flags,
        .takes_urls = true,
    };
    parse_options(&options, argc, argv);

    job.options = &options;
    job.settings.progress_timeout = seconds * FADEN_SEC;
    if (data_path)
        open_data(&job, data_path);
    return run_with_tls(&job, ca_file);
}
