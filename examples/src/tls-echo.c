/* An echo server over TLS.
 *
 *     examples/tls-echo --cert cert.pem --key key.pem localhost:8443 */
#include "common/options.h"

#include <faden/tls.h>

#include <stdlib.h>

static int echo(int fd, void *tls)
{
    faden_stream *stream;
    ssize_t result = faden_tls_accept(&stream, fd, tls);
    if (result < 0)
        return (int)result;
    char *bytes;
    while ((result = faden_stream_peek(stream, &bytes, 1)) > 0 &&
           (result = faden_stream_write(stream, bytes, (size_t)result)) > 0)
        faden_stream_consume(stream, (size_t)result);
    return faden_stream_close(stream);
}

static int serve(int listener, void *tls)
{
    return faden_serve(listener, NULL, echo, tls);
}

int main(int argc, char **argv)
{
    faden_tls_options settings = {0};
    const struct flag flags[] = {
        {"--cert", "FILE", "the certificate", .text = &settings.cert_file, .required = true},
        {"--key", "FILE", "its private key", .text = &settings.key_file},
        {"--ca", "FILE", "admit only clients of these authorities", .text = &settings.ca_file},
        {"--alpn", "LIST", "the protocols to accept", .text = &settings.protocols},
        {0},
    };
    struct options options = {
        .summary = "Send back whatever arrives over TLS.",
        .flags = flags,
        .address = "127.0.0.1:8443",
    };
    parse_options(&options, argc, argv);

    faden_tls *tls;
    int result = faden_tls_new(&tls, &settings);
    if (result < 0) {
        complain("cannot set up TLS: %s", faden_strerror(result));
        return EXIT_FAILURE;
    }
    int status = run_server(&options, serve, tls);
    faden_tls_free(tls);
    return status;
}
