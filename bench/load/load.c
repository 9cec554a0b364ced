/* The load generator: load PORT PROTOCOL CONNECTIONS DEPTH keep|reconnect
 *
 * Each connection to the loopback port sends DEPTH requests, checks every reply, and sends again.
 * Rounds are asked for as bench.h describes, and the answer has a third number: the 99th percentile
 * of the time from a send to its last reply. Between rounds nothing is in flight.
 *
 * It polls without sleeping, so that no server is charged for waking it. */
#include "../bench.h"
#include "link.h"
#include "percentile.h"
#include "protocol.h"

#include <netinet/tcp.h>
#include <sys/epoll.h>

#define PATIENCE INT64_C(10000000000) /* how long after a round's end a reply may come */

enum {
    DEPTH_MAX = 64,
    INPUT_MAX = 4 * MESSAGE_MAX,
    EVENTS_MAX = 256,
    LATENCIES_MAX = 1 << 20
};

struct connection {
    struct link link;
    uint32_t serial;  /* of the oldest request without a reply */
    uint32_t awaited; /* replies */
    int64_t sent_at;
    char *partial; /* the start of a reply */
    size_t partial_size;
    size_t tail_left; /* of the reply whose start has been checked */
};

static uint16_t port;
static const struct protocol *protocol;
static struct connection *connections;
static size_t connection_count;
static uint32_t depth;
static bool reconnect;

static int poller;
static uint32_t next_serial;
static int64_t latencies[LATENCIES_MAX];
static size_t exchanges; /* completed in this round */

/* Closed connections hold their ports for a minute, so spread them over loopback's addresses. */
static void pick_source_address(int fd)
{
    static uint32_t turn;
    struct sockaddr_in source = loopback(0);
    int on = 1;

    source.sin_addr.s_addr = htonl(INADDR_LOOPBACK + 1 + turn++ % 64);
    must_posix(setsockopt(fd, IPPROTO_IP, IP_BIND_ADDRESS_NO_PORT, &on, sizeof on), "setsockopt");
    must_posix(bind(fd, (struct sockaddr *)&source, sizeof source), "bind");
}

static void dial(struct connection *connection)
{
    struct sockaddr_in server = loopback(port);
    struct epoll_event event = {.events = EPOLLIN | EPOLLET, .data.ptr = connection};
    int fd = must_posix(socket(AF_INET, SOCK_STREAM, 0), "socket"), on = 1;

    if (reconnect)
        pick_source_address(fd);
    must_posix(setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on), "TCP_NODELAY");
    must_posix(connect(fd, (struct sockaddr *)&server, sizeof server), "connect");
    must_posix(epoll_ctl(poller, EPOLL_CTL_ADD, fd, &event), "epoll_ctl");
    connection->link.fd = fd;
    link_start(&connection->link);
}

static void send_requests(struct connection *connection)
{
    static char output[DEPTH_MAX * MESSAGE_MAX];
    size_t size = 0;

    connection->serial = next_serial;
    connection->awaited = depth;
    for (uint32_t i = 0; i < depth; i++)
        size += protocol->ask(output + size, next_serial++);
    connection->sent_at = now();
    if (reconnect)
        dial(connection);
    link_send(&connection->link, output, size);
}

/* Returns how many bytes of input were whole replies. */
static size_t check_replies(struct connection *connection, const char *input, size_t size)
{
    size_t checked = 0;

    while (checked < size) {
        if (connection->awaited == 0)
            quit(EXIT_FAILURE, "wrong reply", "more than was asked for");
        size_t length = size - checked;
        if (connection->tail_left > 0) {
            length = check_tail(input + checked, length, protocol->tail, connection->tail_left);
            connection->tail_left -= length;
        } else {
            length = protocol->check(input + checked, length, connection->serial);
            if (length == 0)
                break;
            connection->tail_left = protocol->tail;
        }
        checked += length;
        if (connection->tail_left > 0)
            continue;
        connection->serial++;
        connection->awaited--;
    }
    return checked;
}

/* Returns whether the last awaited reply has now come. */
static bool receive_replies(struct connection *connection)
{
    static char input[INPUT_MAX]; /* shared, so that it stays in the cache */
    size_t size;

    do {
        size = connection->partial_size;
        memcpy(input, connection->partial, size);
        size_t received = link_receive(&connection->link, input + size, INPUT_MAX - size);
        if (received == 0)
            return false;
        size += received;

        size_t checked = check_replies(connection, input, size);
        connection->partial_size = size - checked;
        if (connection->partial_size > MESSAGE_MAX)
            quit(EXIT_FAILURE, "wrong reply", "too long");
        memcpy(connection->partial, input + checked, connection->partial_size);
    } while (size == INPUT_MAX && connection->awaited > 0);
    return connection->awaited == 0;
}

/* Keep every connection busy until end, and until at least this many requests are answered. */
static void run_round(int64_t end, size_t at_least)
{
    size_t busy = connection_count;

    exchanges = 0;
    for (size_t i = 0; i < connection_count; i++)
        send_requests(&connections[i]);
    while (busy) {
        struct epoll_event events[EVENTS_MAX];
        int count = epoll_wait(poller, events, EVENTS_MAX, 0);

        if (count <= 0 && now() > end + PATIENCE)
            quit(EXIT_FAILURE, "recv", "the server does not answer");
        for (int i = 0; i < count; i++) {
            struct connection *connection = events[i].data.ptr;

            if (!receive_replies(connection))
                continue;
            int64_t time = now();
            latencies[exchanges++ % LATENCIES_MAX] = time - connection->sent_at;
            if (reconnect)
                link_close(&connection->link);
            if (time < end || exchanges * depth < at_least)
                send_requests(connection);
            else
                busy--;
        }
    }
}

static void open_connections(void)
{
    char *partials = must_allocate(connection_count, MESSAGE_MAX);

    poller = must_posix(epoll_create1(0), "epoll_create1");
    connections = must_allocate(connection_count, sizeof *connections);
    for (size_t i = 0; i < connection_count; i++) {
        connections[i].partial = partials + i * MESSAGE_MAX;
        if (!reconnect)
            dial(&connections[i]);
    }
}

int main(int argc, char **argv)
{
    if (argc != 6 || parse_count(argv[4]) > DEPTH_MAX)
        quit(EXIT_FAILURE, argv[0], "needs PORT PROTOCOL CONNECTIONS DEPTH(1-64) keep|reconnect");
    const struct protocol *measured = find_protocol(argv[2]);

    port = (uint16_t)parse_count(argv[1]);
    connection_count = parse_count(argv[3]);
    depth = (uint32_t)parse_count(argv[4]);
    reconnect = strcmp(argv[5], "reconnect") == 0;
    open_connections();
    if (measured->setup) {
        protocol = find_protocol(measured->setup);
        run_round(now(), measured->setup_requests);
    }
    protocol = measured;

    for (int64_t length = next_round(); length; length = next_round()) {
        int64_t start = now();

        run_round(start + length, 0);
        int64_t elapsed = now() - start;
        size_t kept = exchanges < LATENCIES_MAX ? exchanges : LATENCIES_MAX;
        printf("%zu %" PRId64 " %" PRId64 "\n", exchanges * depth, elapsed,
               percentile_99(latencies, kept));
    }
    return 0;
}
