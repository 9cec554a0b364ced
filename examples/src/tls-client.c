/* A TLS client in the manner of netcat: standard input goes to the server, and its answer to
 * standard output. The server's certificate must be trusted and must be for the host.
 *
 *     printf 'HEAD / HTTP/1.0\r\n\r\n' | examples/tls-client localhost:8443 */
#include "common/options.h"

#include <faden/tls.h>

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

struct client {
    faden_tls *tls;
    const char *address;
    const char *host;
};

/* Once the server has finished, input is still sent for as long as it keeps coming. */
#define LAST_WAIT (100 * FADEN_MS)

struct talk {
    faden_stream *stream;
    faden_time patience;
    faden_scope *reading; /* open while the sender waits for input */
};

static ssize_t read_input(struct talk *talk, char *bytes, size_t size)
{
    faden_scope reading;
    faden_timeout(&reading, talk->patience);
    talk->reading = &reading;
    ssize_t result = faden_read(STDIN_FILENO, bytes, size);
    talk->reading = NULL;
    faden_scope_end(&reading);
    return result == -ETIMEDOUT ? 0 : result;
}

static int send_input(void *arg)
{
    struct talk *talk = arg;
    char bytes[16384];
    ssize_t result;
    while ((result = read_input(talk, bytes, sizeof bytes)) > 0)
        if ((result = faden_stream_write(talk->stream, bytes, (size_t)result)) < 0 ||
            (result = faden_stream_flush(talk->stream)) < 0)
            break;
    (void)faden_stream_shutdown(talk->stream); /* the close will tell if anything was lost */
    return (int)result;
}

static int print_answer(faden_stream *stream)
{
    char *bytes;
    ssize_t result;
    while ((result = faden_stream_peek(stream, &bytes, 1)) > 0 &&
           (result = faden_write(STDOUT_FILENO, bytes, (size_t)result)) > 0)
        faden_stream_consume(stream, (size_t)result);
    return (int)result;
}

static int converse(faden_stream *stream)
{
    struct talk talk = {.stream = stream, .patience = FADEN_FOREVER};
    FADEN_GROUP(sender);
    int result = faden_group_spawn(&sender, NULL, send_input, &talk);
    if (result == 0)
        result = print_answer(stream);
    if (result < 0)
        return result;
    talk.patience = LAST_WAIT;
    if (talk.reading)
        faden_scope_reset(talk.reading, LAST_WAIT);
    return faden_group_wait(&sender);
}

static int run(void *arg)
{
    const struct client *client = arg;
    int fd = faden_dial(client->address);
    faden_stream *stream = NULL;
    int result = fd < 0 ? fd : faden_tls_connect(&stream, fd, client->tls, client->host);
    if (result == 0)
        result = converse(stream);
    FADEN_TIMEOUT(result < 0 ? 0 : FADEN_FOREVER);
    int closing = faden_stream_close(stream);
    result = result < 0 ? result : closing;
    if (result < 0)
        complain("%s: %s", client->address, faden_strerror(result));
    if (fd >= 0)
        faden_close(fd);
    return result;
}

int main(int argc, char **argv)
{
    struct client client = {0};
    faden_tls_options settings = {0};
    const struct flag flags[] = {
        {"--ca", "FILE", "trust these authorities, not the system's", .text = &settings.ca_file},
        {"--name", "HOST", "whose certificate to expect, if not the host's", .text = &client.host},
        {"--alpn", "LIST", "the protocols to offer", .text = &settings.protocols},
        {0},
    };
    struct options options = {
        .summary = "Join standard input and output to a TLS server.",
        .flags = flags,
        .peer_count = 1,
    };
    parse_options(&options, argc, argv);
    client.address = options.peers[0];

    char host[256] = "";
    const char *colon = strrchr(client.address, ':');
    if (colon && (size_t)(colon - client.address) < sizeof host)
        memcpy(host, client.address, (size_t)(colon - client.address));
    if (!client.host)
        client.host = host;

    int result = faden_tls_new(&client.tls, &settings);
    if (result < 0) {
        complain("cannot set up TLS: %s", faden_strerror(result));
        return EXIT_FAILURE;
    }
    int status = run_client(&options, run, &client);
    faden_tls_free(client.tls);
    return status;
}
