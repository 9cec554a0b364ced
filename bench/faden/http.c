/* A web service with many routes, and one that computes: faden-http PORT WORKERS direct|offload */
#include "../bench.h"
#include "../load/work.h"

#include <faden.h>
#include <faden/http.h>

enum {
    AREAS = 200
};

static bool offloads;

static int hello(faden_http *http, void *unused)
{
    (void)unused;
    return faden_http_write(http, "Hello, World!", strlen("Hello, World!"));
}

static int compute(void *steps)
{
    return (int)(work(*(const size_t *)steps) & 1);
}

/* Answers with the worker's number, by which the load generator finds connections that share one.
 */
static int work_and_answer(faden_http *http, void *unused)
{
    (void)unused;
    size_t steps = strtoul(faden_http_param(http, "steps"), NULL, 10);
    int result = offloads && steps > 0 ? faden_offload(compute, &steps) : compute(&steps);
    return result < 0 ? result : faden_http_printf(http, "%d %d\n", faden_worker_index(), result);
}

static int serve(void *port)
{
    static char paths[AREAS][32];
    static faden_http_route routes[AREAS + 2] = {
        {.path = "/work/{steps}", .handler = work_and_answer}};
    for (int i = 0; i < AREAS; i++) {
        (void)snprintf(paths[i], sizeof paths[i], "/api/area%d/{rest...}", i);
        routes[i + 1] = (faden_http_route){.method = "GET", .path = paths[i], .handler = hello};
    }
    char address[FADEN_ADDRESS_SIZE];
    (void)snprintf(address, sizeof address, "127.0.0.1:%s", (const char *)port);
    return faden_http_serve(faden_listen(address), &(faden_http_options){.hand_back = true},
                            routes);
}

int main(int argc, char **argv)
{
    if (argc != 4)
        quit(EXIT_FAILURE, argv[0], "needs PORT WORKERS direct|offload");
    offloads = strcmp(argv[3], "offload") == 0;
    int error = faden_run(&(faden_config){.workers = (int)parse_count(argv[2])}, serve, argv[1]);
    quit(EXIT_FAILURE, argv[0], faden_strerror(error));
}
