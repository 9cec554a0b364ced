/* Fibers that fetch one small page over and over, on one client: faden-fetch FIBERS URL. */
#include "../bench.h"

#include <faden.h>
#include <faden/http-client.h>

static const char expected[] = "Hello, World!";

static faden_http_client *client;
static const char *url;
static size_t fibers, left;

static int fetch_share(void *unused)
{
    (void)unused;
    while (left > 0) {
        faden_http_response *response;
        char body[64];

        left--;
        must(faden_http_fetch(&response, client, &(faden_http_request){.url = url}), "fetch");
        ssize_t size = faden_http_response_read_all(response, body, sizeof body);
        if (faden_http_response_status(response) != 200 || size != sizeof expected - 1 ||
            memcmp(body, expected, (size_t)size) != 0)
            quit(EXIT_FAILURE, url, "wrong response");
        faden_http_response_close(response);
    }
    return 0;
}

static size_t fetch_batch(void)
{
    FADEN_GROUP(group);

    left = FETCH_BATCH;
    for (size_t i = 0; i < fibers; i++)
        must(faden_group_spawn(&group, NULL, fetch_share, NULL), "spawn");
    must(faden_group_wait(&group), "wait");
    return FETCH_BATCH;
}

static int run(void *unused)
{
    (void)unused;
    must(faden_http_client_new(&client, NULL), "client");
    time_rounds(fetch_batch);
    faden_http_client_free(client);
    return 0;
}

int main(int argc, char **argv)
{
    if (argc != 3)
        quit(EXIT_FAILURE, argv[0], "needs FIBERS URL");
    fibers = parse_count(argv[1]);
    url = argv[2];
    return must(faden_run(NULL, run, NULL), "faden_run");
}
