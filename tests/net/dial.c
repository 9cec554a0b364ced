/* Names and racing connections. The resolver is replaced below, so no query leaves the process. */
#include "net/resolve.h"
#include "net/support.h"

#include <dlfcn.h>
#include <netdb.h>
#include <stdatomic.h>
#include <unistd.h>

static atomic_int lookups, silent_lookups;
static atomic_bool silence_lasts;

/* Each answer is a list of the real resolver's answers for numeric hosts. */
static const struct {
    const char *name;
    int status;
    const char *hosts[6];
} zone[] = {
    {"localhost", 0, {"127.0.0.1"}},
    {"two.test", 0, {"127.0.0.2", "127.0.0.1"}},
    {"both.test", 0, {"::1", "::2", "::3", "127.0.0.1", "127.0.0.2"}},
    {"silent.test", 0, {"127.0.0.1"}},
    {"busy.test", EAI_AGAIN, {0}},
    {"broken.test", EAI_FAIL, {0}},
};

static int ask_the_library(const char *host, const char *service, const struct addrinfo *hints,
                           struct addrinfo **answer)
{
    __typeof__(getaddrinfo) *real = dlsym(RTLD_NEXT, "getaddrinfo");
    struct addrinfo numeric = {.ai_flags = AI_NUMERICHOST, .ai_socktype = hints->ai_socktype};
    return real(host, service, &numeric, answer);
}

static void stay_silent(void)
{
    silent_lookups++;
    while (silence_lasts)
        usleep(1000);
    silent_lookups--;
}

/* NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name) */
int getaddrinfo(const char *host, const char *service, const struct addrinfo *hints,
                struct addrinfo **answer)
{
    lookups++;
    if (!host)
        return ask_the_library(NULL, service, hints, answer);
    if (strcmp(host, "unasked.test") == 0)
        errno = EMFILE; /* glibc could not open its files, and says that there is no such name */
    if (strcmp(host, "silent.test") == 0)
        stay_silent();
    for (size_t i = 0; i < sizeof zone / sizeof *zone; i++) {
        if (strcmp(host, zone[i].name) != 0)
            continue;
        for (const char *const *each = zone[i].hosts; *each; each++) {
            REQUIRE(ask_the_library(*each, service, hints, answer) == 0);
            answer = &(*answer)->ai_next;
        }
        return zone[i].status;
    }
    return EAI_NONAME;
}

static atomic_bool kernel_picks_the_peers_port;
static void (*before_connect)(int fd);

#ifdef __GLIBC__
#define ADDRESS_PARAMETER __CONST_SOCKADDR_ARG
#else
#define ADDRESS_PARAMETER const struct sockaddr *
#endif

/* NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name) */
int connect(int fd, ADDRESS_PARAMETER peer, socklen_t size)
{
    __typeof__(connect) *real = dlsym(RTLD_NEXT, "connect");
    if (kernel_picks_the_peers_port)
        REQUIRE(bind(fd, peer, size) == 0);
    if (before_connect)
        before_connect(fd);
    return real(fd, peer, size);
}

static void check_dials(const char *host, const struct listener *listener)
{
    int fd = faden_dial(with_host(host, listener));
    char peer[FADEN_ADDRESS_SIZE];
    CHECK_EQ(faden_peer_address(fd, peer, sizeof peer), 0);
    CHECK_STR(peer, listener->address);
    faden_close(fd);
}

/* The endpoints of an address, each followed by a space. */
static const char *resolved(const char *text, enum faden__purpose purpose)
{
    static char list[256];
    struct faden__address address;
    struct faden__endpoints found;
    REQUIRE(faden__address_parse(&address, text) == 0);
    REQUIRE(faden__resolve(&found, &address, purpose) == 0);
    char *end = list;
    for (size_t i = 0; i < found.count; i++) {
        faden_format_address(&found.at[i].any, found.at[i].length, end, 32);
        end = stpcpy(end + strlen(end), " ");
    }
    return list;
}

NET_TEST(a_numeric_address_asks_no_resolver)
{
    lookups = 0;
    struct listener listener = listen_on("127.0.0.1:0");
    check_dials(" 127.0.0.1", &listener);
    check_dials("", &listener);
    faden_close(listener.fd);
    CHECK_EQ(faden_dial(listener.address), -ECONNREFUSED);
    CHECK_EQ(faden_dial(with_host("", &listener)), -ECONNREFUSED);
    CHECK_EQ(lookups, 0);
}

/* A client that keeps trying a local port in the ephemeral range is given that very port in the
 * end, and TCP then connects the socket to itself. */
NET_TEST(a_socket_that_meets_itself_is_refused_and_leaves_the_port_to_the_server)
{
    /* An address that nothing else connects from, so that no client takes the port in between. */
    struct listener listener = listen_on("127.0.0.78:0");
    faden_close(listener.fd);
    kernel_picks_the_peers_port = true;
    CHECK_EQ(faden_dial(listener.address), -ECONNREFUSED);
    kernel_picks_the_peers_port = false;
    CHECK_EQ(faden_close(faden_listen(listener.address)), 0);
}

FIBER_TEST(each_failure_of_the_resolver_has_its_own_error)
{
    if (test_is_simulated())
        SKIP("a simulation does not ask the system's resolver");
    CHECK_EQ(faden_dial("missing.test:1"), -FADEN_EDNS_NOT_FOUND);
    CHECK_EQ(faden_listen("missing.test:1"), -FADEN_EDNS_NOT_FOUND);
    CHECK_EQ(faden_dial("unasked.test:1"), -EMFILE);
    CHECK_EQ(faden_dial("busy.test:1"), -FADEN_EDNS_AGAIN);
    CHECK_EQ(faden_dial("broken.test:1"), -FADEN_EDNS_FAILED);
    CHECK_EQ(faden_dial("localhost:no-such-service"), -FADEN_EADDR_PORT);
    CHECK_EQ(faden_dial("localhost:65536"), -FADEN_EADDR_PORT);
    CHECK_EQ(faden_dial("systemd:"), -EOPNOTSUPP);
}

FIBER_TEST(the_families_take_turns_in_a_race_and_ipv4_leads_elsewhere)
{
    if (test_is_simulated())
        SKIP("a simulation does not ask the system's resolver");
    const char *ipv4_first = "127.0.0.1:1 127.0.0.2:1 [::1]:1 [::2]:1 [::3]:1 ";
    CHECK_STR(resolved("both.test:1", FADEN__TO_DIAL),
              "[::1]:1 127.0.0.1:1 [::2]:1 127.0.0.2:1 [::3]:1 ");
    CHECK_STR(resolved("both.test:1", FADEN__TO_LISTEN), ipv4_first);
    CHECK_STR(resolved("udp:both.test:1", FADEN__TO_DIAL), ipv4_first);
}

FIBER_TEST(a_zone_is_the_number_or_the_name_of_an_interface)
{
    CHECK_STR(resolved("[fe80::1%7]:1", FADEN__TO_DIAL), "[fe80::1%7]:1 ");
    CHECK_STR(resolved("[fe80::1%lo]:1", FADEN__TO_DIAL), "[fe80::1%1]:1 ");
    CHECK_EQ(faden_listen("[::1%0]:0"), -ENODEV);
    CHECK_EQ(faden_listen("[::1%4294967297]:0"), -ENODEV);
}

static int dial_by_name(void *listener)
{
    return faden_dial(with_host("localhost", listener));
}

FIBER_TEST(a_caller_that_may_not_park_neither_asks_nor_connects)
{
    if (test_is_simulated())
        SKIP("a simulated offload is a fiber, which may park");
    struct listener listener = listen_on("127.0.0.1:0");
    lookups = 0;
    CHECK_EQ(faden_offload(dial_by_name, &listener), -EPERM);
    FADEN_TIMEOUT(0);
    CHECK_EQ(dial_by_name(&listener), -ETIMEDOUT);
    CHECK_EQ(lookups, 0);
    CHECK_EQ(poll(&(struct pollfd){.fd = listener.fd, .events = POLLIN}, 1, 0), 0);
    faden_close(listener.fd);
}

FIBER_TEST(a_service_name_stands_for_its_port)
{
    if (!getservbyname("https", "tcp"))
        SKIP("no services database");
    CHECK_STR(resolved("[::1]:https", FADEN__TO_DIAL), "[::1]:443 ");
    CHECK_STR(resolved("localhost:https", FADEN__TO_DIAL), "127.0.0.1:443 ");
}

/* A listener at 127.0.0.1, and the same port at 127.0.0.2, held by a socket that does not listen.
 */
static struct listener listen_with_twin(int *twin)
{
    for (;;) {
        struct listener listener = listen_on("127.0.0.1:0");
        struct sockaddr_in address;
        socklen_t size = sizeof address;
        REQUIRE(getsockname(listener.fd, (struct sockaddr *)&address, &size) == 0);
        address.sin_addr.s_addr = htonl(INADDR_LOOPBACK + 1);
        *twin = socket(AF_INET, SOCK_STREAM, 0);
        if (bind(*twin, (struct sockaddr *)&address, size) == 0)
            return listener;
        REQUIRE(errno == EADDRINUSE);
        close(*twin);
        faden_close(listener.fd);
    }
}

/* With its backlog full, a listener ignores further clients. Returns the one that fills it. */
static int fill_backlog(int fd)
{
    char address[FADEN_ADDRESS_SIZE];
    REQUIRE(listen(fd, 0) == 0 && faden_local_address(fd, address, sizeof address) == 0);
    int filler = faden_dial(address);
    CHECK_EQ(faden_poll(fd, POLLIN), POLLIN);
    return filler;
}

IO_TEST(the_second_address_is_used_when_the_first_refuses_or_never_answers)
{
    int first;
    struct listener second = listen_with_twin(&first);
    check_dials("two.test", &second);

    int filler = fill_backlog(first);
    faden_time started = faden_now();
    check_dials("two.test", &second);
    CHECK(faden_now() - started >= 250 * FADEN_MS);
    faden_close(filler);
    faden_close(second.fd);
    close(first);
}

static int slow_listener, slow_attempt;

/* The second attempt holds the worker until the first has got through, so that they tie. */
static void arrange_a_tie(int fd)
{
    if (slow_attempt < 0) {
        slow_attempt = fd;
        return;
    }
    close(accept(slow_listener, NULL, NULL));
    CHECK_EQ(poll(&(struct pollfd){.fd = slow_attempt, .events = POLLOUT}, 1, -1), 1);
}

IO_TEST(of_two_attempts_that_both_connect_one_is_kept_and_one_closed)
{
    struct listener second = listen_with_twin(&slow_listener);
    int filler = fill_backlog(slow_listener);
    slow_attempt = -1;
    before_connect = arrange_a_tie;
    int fd = faden_dial(with_host("two.test", &second));
    before_connect = NULL;
    CHECK_EQ(faden_write(fd, "x", 1), 1);

    char byte;
    int ends[] = {faden_accept(slow_listener, NULL, NULL), faden_accept(second.fd, NULL, NULL)};
    CHECK_EQ(faden_read(ends[0], &byte, 1) + faden_read(ends[1], &byte, 1), 1);
    const int all[] = {ends[0], ends[1], fd, filler, second.fd, slow_listener};
    for (size_t i = 0; i < sizeof all / sizeof *all; i++)
        CHECK_EQ(faden_close(all[i]), 0);
}

IO_TEST(one_deadline_ends_every_attempt)
{
    int first;
    struct listener second = listen_with_twin(&first);
    int fillers[] = {fill_backlog(first), fill_backlog(second.fd)};
    for (int ms = 100; ms <= 300; ms += 200) { /* before the second has begun, and after */
        FADEN_TIMEOUT(ms * FADEN_MS);
        CHECK_EQ(faden_dial(with_host("two.test", &second)), -ETIMEDOUT);
    }
    faden_scope idle;
    faden_timeout(&idle, FADEN_FOREVER);
    faden_fiber *other = start(reset_too_late, &idle);
    CHECK_EQ(faden_dial(with_host("two.test", &second)), -ETIMEDOUT);
    faden_join(other);
    faden_scope_end(&idle);
    faden_close(fillers[0]);
    faden_close(fillers[1]);
    faden_close(second.fd);
    close(first);
}

static int dial_the_silent(void *listener)
{
    return faden_dial(with_host("silent.test", listener));
}

static void await_silent_lookups(int count)
{
    while (silent_lookups != count)
        faden_sleep(FADEN_MS);
}

static int do_nothing(void *unused)
{
    (void)unused;
    return 7;
}

IO_TEST(a_silent_name_server_is_abandoned_and_holds_up_nothing_else)
{
    struct listener listener = listen_on("127.0.0.1:0");
    silence_lasts = true;
    faden_fiber *waiting = start(dial_the_silent, &listener);
    await_silent_lookups(1);
    {
        FADEN_TIMEOUT(100 * FADEN_MS);
        CHECK_EQ(dial_the_silent(&listener), -ETIMEDOUT);
    }
    check_dials("localhost", &listener);
    CHECK_EQ(stop(waiting), -ECANCELED);
    silence_lasts = false;
    await_silent_lookups(0);
    faden_close(listener.fd);
}

FIBER_TEST(look_ups_take_a_bounded_number_of_threads_that_are_their_own)
{
    if (test_is_simulated())
        SKIP("a simulation does not ask the system's resolver");
    struct listener listener = listen_on("127.0.0.1:0");
    silence_lasts = true;
    faden_group group = {.policy = FADEN_WAIT_ALL};
    for (int i = 0; i < 100; i++)
        CHECK_EQ(faden_group_spawn(&group, NULL, dial_the_silent, &listener), 0);
    await_silent_lookups(64);
    CHECK_EQ(faden_offload(do_nothing, NULL), 7);
    CHECK_EQ(faden_stat("/", &(faden_file_info){0}), 0);
    CHECK_EQ(silent_lookups, 64);
    faden_group_end(&group);
    silence_lasts = false;
    await_silent_lookups(0);
    faden_close(listener.fd);
}
