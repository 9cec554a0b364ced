/* The client, the gateway and httpd under random faults. Every response must be whole and right or
 * be an error, no POST may arrive twice, no socket may be left behind, and all must work
 * afterwards. All seeds run in this process, so a leak checker sees what any of them leaks.
 *
 * $SEEDS says how many to run, and $FADEN_SEED which is the first. */
#include "../../examples/src/gateway/service.h"
#include "../../examples/src/httpd/site.h"
#include "sim/support.h"

#include "sim/host.h"

#include <faden/websocket.h>

#include <fcntl.h>
#include <inttypes.h>
#include <sys/stat.h>
#include <unistd.h>

#define FAULT_TIME (10 * FADEN_SEC)

enum {
    LARGEST_BODY = 600000, /* more than the buffers of a connection hold */
    FILE_SIZE = 70000,
    MOST_POSTS = 4096,
    FIBERS_PER_CLIENT = 3
};

enum errand {
    GREETING,
    HEAD_OF_FILE,
    WHOLE_FILE,
    PART_OF_FILE,
    MISSING_FILE,
    ECHO,
    CHUNKED_ECHO,
    ERRANDS
};

static char *pattern;
static struct site site;

static struct {
    size_t post_count;
    unsigned char arrivals[MOST_POSTS];
    bool is_calm;
} run;

static struct {
    unsigned long whole, failed, cut;
} totals;

static size_t below(size_t bound)
{
    return (size_t)faden_random_below(bound);
}

/* Often short enough to strike in the middle of things. */
static faden_time some_time(void)
{
    return (faden_time)(1 + below(3000)) * FADEN_MS;
}

static size_t sockets_of(const char *host)
{
    size_t count = 0;
    FADEN__EACH(link, &faden__sim_host_named(faden__sim_here(), host)->sockets)
        count++;
    return count;
}

/* The end of a host would close what its program has forgotten. */
static int leave_nothing_open(const char *host)
{
    return CHECK_EQ(sockets_of(host), 0) ? 0 : -1;
}

static faden_http_options some_server_options(void)
{
    return (faden_http_options){.head_timeout = FADEN_SEC + some_time(),
                                .progress_timeout = FADEN_SEC + some_time(),
                                .idle_timeout = 100 * FADEN_MS + some_time() / 4,
                                .grace = some_time() / 4,
                                .max_connections = below(2) * 8,
                                .hand_back = below(2)};
}

static faden_http_client_options some_client_options(void)
{
    return (faden_http_client_options){.max_connections = below(4),
                                       .max_idle = below(3),
                                       .idle_timeout = some_time(),
                                       .progress_timeout = FADEN_SEC + some_time()};
}

/* A handler that takes no time would leave a fault no moment to strike in. */
static int count_posts(faden_http *http, void *unused)
{
    (void)unused;
    const char *number = faden_http_header(http, "X-Post");
    if (number)
        CHECK_EQ(++run.arrivals[strtoul(number, NULL, 10)], 1);
    int error = below(2) ? faden_sleep(some_time() / 10) : 0;
    return error ? error : faden_http_dispatch(http);
}

/* Besides crashing, a server now and then shuts down in good order and starts again. */
static faden_time some_lifetime(void)
{
    return run.is_calm || below(2) ? FADEN_FOREVER : 2 * some_time();
}

static int boot_web(void *unused)
{
    (void)unused;
    faden_http_options options = some_server_options();
    options.middleware = count_posts;
    while (faden_status() == 0) {
        FADEN_TIMEOUT(some_lifetime());
        faden_http_serve(faden_listen(":80"), &options, site.routes);
    }
    return leave_nothing_open("web");
}

static int boot_gateway(void *unused)
{
    (void)unused;
    struct gateway gateway = {.upstream = "http://web"};
    gateway.server = some_server_options();
    gateway.client = some_client_options();
    while (faden_status() == 0) {
        FADEN_TIMEOUT(some_lifetime());
        serve_gateway(faden_listen(":80"), &gateway);
    }
    return leave_nothing_open("gateway");
}

struct order {
    faden_http_request request;
    faden_http_field fields[2];
    char url[64], field_value[48];
    int status;
    const char *body; /* that is expected */
    size_t size, sent;
};

static ssize_t give_piece(void *arg, void *buf, size_t size)
{
    struct order *order = arg;
    int error = below(8) ? 0 : faden_sleep(some_time() / 100);
    size = 1 + below(size);
    size = size < order->size - order->sent ? size : order->size - order->sent;
    memcpy(buf, order->body + order->sent, size);
    order->sent += size;
    return error ? error : (ssize_t)size;
}

/* Nothing may use this to send a POST again. */
static int rewind_pieces(void *order)
{
    ((struct order *)order)->sent = 0;
    return 0;
}

static void order_echo(struct order *order, bool is_chunked)
{
    order->body = pattern + below(1000);
    order->size = below(below(40) ? 2000 : LARGEST_BODY);
    order->request.method = "POST";
    REQUIRE(run.post_count < MOST_POSTS);
    snprintf(order->field_value, sizeof order->field_value, "%zu", run.post_count++);
    order->fields[0] = (faden_http_field){"X-Post", order->field_value};
    if (is_chunked) {
        order->request.read_body = give_piece;
        order->request.rewind_body = rewind_pieces;
        order->request.read_arg = order;
    } else {
        order->request.body = order->body;
        order->request.body_size = order->size;
    }
}

static void write_order(struct order *order, const char *host, enum errand errand)
{
    static const char *const paths[ERRANDS] = {"hello", "file", "file", "file",
                                               "no",    "echo", "echo"};

    *order = (struct order){.request = {.url = order->url, .headers = order->fields},
                            .status = errand == MISSING_FILE ? 404 : 200,
                            .body = pattern};
    snprintf(order->url, sizeof order->url, "http://%s/%s", host, paths[errand]);
    if (errand == GREETING) {
        order->body = "Hello, World!";
        order->size = strlen(order->body);
    } else if (errand == HEAD_OF_FILE) {
        order->request.method = "HEAD";
    } else if (errand == WHOLE_FILE) {
        order->size = FILE_SIZE;
    } else if (errand == PART_OF_FILE) {
        const size_t first = below(FILE_SIZE - 1000);
        order->status = 206;
        order->body += first;
        order->size = 1 + below(1000);
        snprintf(order->field_value, sizeof order->field_value, "bytes=%zu-%zu", first,
                 first + order->size - 1);
        order->fields[0] = (faden_http_field){"Range", order->field_value};
    } else if (errand != MISSING_FILE) {
        order_echo(order, errand == CHUNKED_ECHO);
    }
}

/* Even a body that is cut short must be right as far as it goes. */
static bool read_expected(faden_http_response *response, const struct order *order)
{
    char piece[20000];
    size_t done = 0;
    ssize_t size;
    while ((size = faden_http_response_read(response, piece, sizeof piece)) > 0) {
        if (!CHECK((size_t)size <= order->size - done &&
                   memcmp(piece, order->body + done, (size_t)size) == 0))
            return false;
        done += (size_t)size;
    }
    totals.cut += size < 0;
    return size == 0 && CHECK_EQ(done, order->size);
}

/* Returns whether the whole of the right response came. */
static bool fetch(faden_http_client *client, const char *host, enum errand errand)
{
    struct order order;
    faden_http_response *response;
    write_order(&order, host, errand);
    faden_sim_note("asks for %s, errand %d", order.url, (int)errand);

    FADEN_TIMEOUT(run.is_calm || below(4) ? MINUTE : some_time() / 1000);
    bool is_whole = false;
    if (faden_http_fetch(&response, client, &order.request) == 0) {
        const int status = faden_http_response_status(response);
        const bool is_given_up = !run.is_calm && below(16) == 0;
        if (status != order.status)
            CHECK_EQ(status == 408 || (status >= 502 && status <= 504) ? 0 : status, 0);
        else if (!is_given_up)
            is_whole = errand == MISSING_FILE || read_expected(response, &order);
        faden_http_response_close(response);
    }
    ++*(is_whole ? &totals.whole : &totals.failed);
    return is_whole;
}

/* Returns whether every message came back. */
static bool converse(faden_http_client *client, const char *url)
{
    FADEN_TIMEOUT(run.is_calm || below(4) ? MINUTE : some_time() / 1000);
    faden_ws *ws;
    if (faden_ws_dial(&ws, client, url, &(faden_ws_options){.ping_interval = FADEN_SEC}) < 0)
        return false;
    bool is_whole = true;
    for (size_t left = below(4); is_whole && left > 0; left--) {
        const char *sent = pattern + below(1000), *data;
        size_t sent_size = below(below(20) ? 2000 : LARGEST_BODY), size;
        is_whole = faden_ws_send(ws, FADEN_WS_BINARY, sent, sent_size) == 0 &&
                   faden_ws_recv(ws, &data, &size) == FADEN_WS_BINARY &&
                   CHECK(size == sent_size && memcmp(data, sent, size) == 0);
    }
    return faden_ws_close(ws, 0, NULL) == 0 && is_whole;
}

static int keep_fetching(void *client)
{
    while (faden_sleep(below(2) ? some_time() / 2 : 0) == 0 && !run.is_calm) {
        if (below(10))
            fetch(client, below(4) ? "gateway" : "web", (enum errand)below(ERRANDS));
        else
            converse(client, below(4) ? "ws://gateway/ws" : "ws://web/ws");
    }
    return 0;
}

static int boot_client(void *host)
{
    const faden_http_client_options options = some_client_options();
    faden_http_client *client;
    faden_group fetchers = {0};
    REQUIRE(faden_http_client_new(&client, &options) == 0);
    for (int i = 0; i < FIBERS_PER_CLIENT; i++)
        CHECK_EQ(faden_group_spawn(&fetchers, NULL, keep_fetching, client), 0);
    faden_group_wait(&fetchers);

    /* By then every connection from the time of the faults has been given up. A POST can still
     * meet a connection that its server is closing as idle, so it has a second chance. */
    for (int errand = 0; errand < ERRANDS && faden_sleep(errand ? 0 : 20 * MINUTE) == 0; errand++)
        CHECK(fetch(client, "gateway", (enum errand)errand) ||
              (errand > MISSING_FILE && fetch(client, "gateway", (enum errand)errand)));
    CHECK(converse(client, "ws://gateway/ws") || faden_status() < 0);
    faden_http_client_free(client);
    return leave_nothing_open(host);
}

static int browse(void *unused)
{
    memset(&run, 0, sizeof run);
    if (below(2))
        set_link(NULL, NULL,
                 (faden_sim_link_options){.jitter = 5 * FADEN_MS, .bandwidth = 2000000});
    boot_host("web", boot_web, unused);
    boot_host("gateway", boot_gateway, unused);
    boot_host("ann", boot_client, "ann");
    boot_host("bob", boot_client, "bob");
    const faden_sim_chaos_options faults = {.interval = 100 * FADEN_MS + some_time() / 2,
                                            .faults =
                                                (unsigned)below(2 * (size_t)FADEN_SIM_RESETS)};
    CHECK_EQ(faden_sim_chaos(FAULT_TIME, &faults), 0);
    run.is_calm = true;

    FADEN_TIMEOUT(60 * MINUTE);
    CHECK_EQ(faden_sim_wait("ann"), 0);
    CHECK_EQ(faden_sim_wait("bob"), 0);
    CHECK_EQ(faden_sleep(MINUTE), 0);
    CHECK_EQ(sockets_of("web"), 1);
    CHECK_EQ(sockets_of("gateway"), 1);
    return 0;
}

static int hold_a_websocket(void *unused)
{
    (void)unused;
    faden_http_client *client;
    faden_ws *ws;
    REQUIRE(faden_http_client_new(&client, NULL) == 0);
    REQUIRE(faden_ws_dial(&ws, client, "ws://gateway/ws", NULL) == 0);
    faden_sleep(FADEN_FOREVER);
    faden_ws_close(ws, 0, NULL);
    faden_http_client_free(client);
    return 0;
}

SIM_TEST(the_gateway_lets_go_of_an_upgrade_whose_two_ends_have_vanished)
{
    run.is_calm = true;
    site_init(&site, -1);
    boot_host("web", boot_web, NULL);
    boot_host("gateway", boot_gateway, NULL);
    boot_host("ann", hold_a_websocket, NULL);
    CHECK_EQ(faden_sleep(FADEN_SEC), 0);
    CHECK_EQ(sockets_of("gateway"), 3);

    CHECK(faden_sim_crash("web") == 0 && faden_sim_crash("ann") == 0);
    CHECK_EQ(faden_sleep(3 * MINUTE), 0);
    CHECK_EQ(sockets_of("gateway"), 1);
}

static char folder[] = "/tmp/faden-web-XXXXXX";

static void open_site(void)
{
    strcpy(strrchr(folder, '-'), "-XXXXXX");
    REQUIRE(mkdtemp(folder));
    site_init(&site, open(folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC));
    pattern = new_pattern(LARGEST_BODY + 1000);
    const int file = openat(site.root, "file", O_WRONLY | O_CREAT | O_CLOEXEC, 0600);
    REQUIRE(write(file, pattern, FILE_SIZE) == FILE_SIZE);
    /* A reply tells the time of the file, which a replay must find the same. */
    REQUIRE(futimens(file, (struct timespec[2]){{0}}) == 0 && close(file) == 0);
}

static void close_site(void)
{
    CHECK(unlinkat(site.root, "file", 0) == 0 && close(site.root) == 0 && rmdir(folder) == 0);
    free(pattern);
}

static uint64_t number_in(const char *variable, uint64_t fallback)
{
    const char *text = getenv(variable);
    return text ? strtoull(text, NULL, 10) : fallback;
}

TEST(under_random_faults_every_response_is_right_or_an_error)
{
    const uint64_t first = number_in("FADEN_SEED", 1);
    const uint64_t count = number_in("SEEDS", test_is_emulated() || test_is_sanitized() ? 20 : 300);

    open_site();
    for (uint64_t seed = first; seed < first + count && test_failed_checks() < 20; seed++) {
        const unsigned failed_before = test_failed_checks();
        CHECK_EQ(run_simulation(seed, browse, NULL), 0);
        if (test_failed_checks() > failed_before)
            fprintf(stderr, "to see how: FADEN_SEED=%" PRIu64 " SEEDS=1 FADEN_TRACE=1\n", seed);
    }
    close_site();
    printf("# %lu responses were whole, and %lu not; of those %lu were cut in the body\n",
           totals.whole, totals.failed, totals.cut);
    CHECK(count < 20 || (totals.whole > totals.failed && totals.cut > 0));
}

TEST(http_takes_nothing_from_outside_the_seed)
{
    open_site();
    const faden_search_options options = {.seeds = 2, .time_limit = MINUTE};
    CHECK_EQ(faden_sim_check_replay(&options, browse, NULL), 0);
    close_site();
}
