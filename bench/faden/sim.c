/* What the simulated network costs: faden-sim http|real-http CONNECTIONS, or hosts|memory HOSTS. */
#include "../bench.h"

#include <faden.h>
#include <faden/http-client.h>

enum {
    MESSAGE_SIZE = 100
};

static size_t population;
static size_t delivered;
static faden_http_client *client;
static char url[2 * FADEN_ADDRESS_SIZE] = "http://web/";

static int hello(faden_http *http, void *unused)
{
    (void)unused;
    return faden_http_write(http, "Hello, World!", 13);
}

static int serve_on(void *listener)
{
    static const faden_http_route routes[] = {{.handler = hello}, {0}};
    return faden_http_serve(*(int *)listener, NULL, routes);
}

static int boot_web(void *unused)
{
    (void)unused;
    return serve_on(&(int){must(faden_listen(":80"), "faden_listen")});
}

static int fetch_some(void *left)
{
    while (*(size_t *)left) {
        --*(size_t *)left;
        faden_http_response *response;
        char body[16];
        must(faden_http_fetch(&response, client, &(faden_http_request){.url = url}), "fetch");
        if (faden_http_response_read_all(response, body, sizeof body) != 13)
            quit(EXIT_FAILURE, url, "a wrong body");
        faden_http_response_close(response);
    }
    return 0;
}

static size_t fetch_batch(void)
{
    size_t left = FETCH_BATCH;
    faden_group group = {0};

    for (size_t i = 0; i < population; i++)
        must(faden_group_spawn(&group, NULL, fetch_some, &left), "faden_group_spawn");
    must(faden_group_wait(&group), "faden_group_wait");
    return FETCH_BATCH;
}

/* Client and server share one thread, which is never idle. So its time is the CPU time of both. */
static int time_requests(void *is_simulated)
{
    static int listener;
    if (*(bool *)is_simulated) {
        must(faden_sim_start("web", boot_web, NULL), "faden_sim_start");
    } else {
        listener = must(faden_listen("127.0.0.1:0"), "faden_listen");
        must(faden_local_address(listener, url + strlen("http://"), FADEN_ADDRESS_SIZE), "address");
        must(faden_spawn(NULL, serve_on, &listener), "faden_spawn");
    }
    must(faden_http_client_new(&client, NULL), "faden_http_client_new");
    time_rounds(fetch_batch);
    faden_http_client_free(client);
    return 0;
}

static int answer(int fd, void *unused)
{
    (void)unused;
    char message[MESSAGE_SIZE];
    if (faden_recv(fd, message, sizeof message, MSG_WAITALL) == sizeof message)
        (void)faden_write(fd, message, sizeof message);
    return 0;
}

/* About once a second, connect to any host and have a message sent back. */
static int call_others(void *unused)
{
    (void)unused;
    char address[32], message[MESSAGE_SIZE] = "";
    while (faden_sleep(FADEN_MS + (faden_time)faden_random_below(2 * FADEN_SEC)) == 0) {
        snprintf(address, sizeof address, "h%u:7", (unsigned)faden_random_below(population));
        int fd = faden_dial(address);
        if (fd >= 0 && faden_write(fd, message, sizeof message) > 0 &&
            faden_recv(fd, message, sizeof message, MSG_WAITALL) == sizeof message)
            delivered++;
        else if (faden_status() == 0)
            quit(EXIT_FAILURE, address, "no answer");
        if (fd >= 0)
            faden_close(fd);
    }
    return 0;
}

static int boot_peer(void *unused)
{
    must(faden_spawn(NULL, call_others, unused), "faden_spawn");
    return faden_serve(must(faden_listen(":7"), "faden_listen"), NULL, answer, NULL);
}

static void start_peers(void)
{
    for (size_t i = 0; i < population; i++) {
        char name[32];
        snprintf(name, sizeof name, "h%zu", i);
        must(faden_sim_start(name, boot_peer, NULL), "faden_sim_start");
    }
}

static size_t message_batch(void)
{
    for (delivered = 0; delivered < FETCH_BATCH;)
        must(faden_sleep(100 * FADEN_MS), "faden_sleep");
    return delivered;
}

static int time_messages(void *unused)
{
    (void)unused;
    start_peers();
    must(faden_sleep(2 * FADEN_SEC), "faden_sleep");
    time_rounds(message_batch);
    return 0;
}

/* A round prints the peak of resident memory, with page tables, after a virtual minute. */
static int weigh(void *unused)
{
    (void)unused;
    start_peers();
    while (next_round()) {
        must(faden_sleep(60 * FADEN_SEC), "faden_sleep");
        printf("%" PRId64 " 0\n", memory_figure("VmHWM:") + memory_figure("VmPTE:"));
    }
    return 0;
}

int main(int argc, char **argv)
{
    if (argc != 3)
        quit(EXIT_FAILURE, argv[0], "needs a workload and a number");
    population = parse_count(argv[2]);
    bool is_simulated = strcmp(argv[1], "real-http") != 0;
    const faden_config simulated = {.backend = FADEN_BACKEND_SIMULATED, .seed = 1};

    faden_fn *workload = strstr(argv[1], "http") ? time_requests : time_messages;
    if (strcmp(argv[1], "memory") == 0)
        workload = weigh;
    return must(faden_run(is_simulated ? &simulated : NULL, workload, &is_simulated), "faden_run");
}
