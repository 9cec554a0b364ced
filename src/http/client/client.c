#include "http/client/client.h"

#include "base/reserved.h"
#include "http/bytes.h"
#include "http/client/gunzip.h"
#include "http/client/pool.h"

#include <faden/net.h>

#include <stdlib.h>

static int check_options(const faden_http_client_options *options)
{
    if (FADEN__HAS_UNKNOWN_FIELDS(options) || options->max_body < 0 || options->idle_timeout < 0 ||
        options->progress_timeout < 0 || (options->address && options->proxy))
        return -EINVAL;
    if (options->decompress && !FADEN__CAN_GUNZIP)
        return -ENOTSUP;
    if (options->address)
        return faden_check_address(options->address);
    struct faden__url proxy = {0};
    int error = options->proxy ? faden__url_parse(&proxy, options->proxy) : 0;
    return error == 0 && proxy.is_secure ? -EINVAL : error;
}

static void fill_in_defaults(faden_http_client_options *options)
{
    options->max_connections = options->max_connections ?: SIZE_MAX;
    options->max_idle = options->max_idle ?: 256;
    options->max_head = options->max_head ?: (size_t)64 * 1024;
    options->max_fields = options->max_fields ?: 200;
    options->max_body = options->max_body ?: INT64_MAX;
    options->idle_timeout = options->idle_timeout ?: 60 * FADEN_SEC;
    options->progress_timeout = options->progress_timeout ?: FADEN_FOREVER;
}

int faden_http_client_new(faden_http_client **out, const faden_http_client_options *options)
{
    static const faden_http_client_options defaults;
    options = options ?: &defaults;
    int error = check_options(options);
    if (error < 0)
        return error;

    struct faden__text string = faden__text_of(options->address ?: options->proxy ?: "");
    faden_http_client *client = calloc(1, sizeof *client + string.size + 1);
    if (!client)
        return -ENOMEM;
    faden__put(client->strings, string);
    client->options = *options;
    fill_in_defaults(&client->options);
    if (options->address)
        client->options.address = client->strings;
    if (options->proxy) {
        client->options.proxy = client->strings;
        (void)faden__url_parse(&client->proxy, client->strings);
    }

    client->pool = faden__pool_new(&client->options);
    if (!client->pool) {
        free(client);
        return -ENOMEM;
    }
    *out = client;
    return 0;
}

void faden_http_client_free(faden_http_client *client)
{
    if (client)
        faden__pool_free(client->pool);
    free(client);
}

int faden_http_check_url(const char *url)
{
    struct faden__url parts;
    return faden__url_parse(&parts, url ?: "");
}
