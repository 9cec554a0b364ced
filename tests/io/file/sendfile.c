#include "io/scratch.h"

#include <netinet/in.h>
#include <netinet/tcp.h>

#include <arpa/inet.h>
#include <signal.h>

/* Last, since it redefines what the system's headers declare. */
#include "io/either-network.h"

enum {
    SIZE = 3 << 20
};

/* A file of patterned bytes, and a connection that takes far fewer at once. */
struct rig {
    char *pattern;
    int file, sender, receiver;
    int64_t offset, size;
};

enum connection {
    OWN_TCP,
    BLOCKING_UNIX,
    NON_BLOCKING_UNIX,
    CONNECTIONS
};

static void connect_tcp(int pair[2])
{
    struct sockaddr_in address = {.sin_family = AF_INET, .sin_addr = {htonl(INADDR_LOOPBACK)}};
    struct sockaddr *generic = (struct sockaddr *)&address;
    socklen_t length = sizeof address;
    int listener = socket(AF_INET, SOCK_STREAM, 0);
    REQUIRE(bind(listener, generic, length) == 0 && listen(listener, 1) == 0);
    REQUIRE(getsockname(listener, generic, &length) == 0);

    pair[1] = socket(AF_INET, SOCK_STREAM, 0);
    REQUIRE(faden_connect(pair[1], generic, length) == 0);
    pair[0] = faden_accept(listener, NULL, NULL);
    close(listener);
}

static struct rig set_up(int connection)
{
    IN_SCRATCH;
    struct rig rig = {.pattern = new_pattern(SIZE), .size = SIZE};
    put_file("file", rig.pattern, SIZE);
    rig.file = faden_open("file", O_RDONLY, 0);

    int pair[2], flags = connection == NON_BLOCKING_UNIX ? SOCK_NONBLOCK : 0;
    if (connection == OWN_TCP)
        connect_tcp(pair);
    else
        REQUIRE(socketpair(AF_UNIX, SOCK_STREAM | flags, 0, pair) == 0);
    REQUIRE(setsockopt(pair[0], SOL_SOCKET, SO_SNDBUF, &(int){128 << 10}, sizeof(int)) == 0);
    rig.sender = pair[0];
    rig.receiver = pair[1];
    return rig;
}

static void tear_down(const struct rig *rig)
{
    faden_close(rig->file);
    faden_close(rig->sender);
    faden_close(rig->receiver);
    free(rig->pattern);
}

static int send_range(void *arg)
{
    const struct rig *rig = arg;
    return (int)faden_sendfile(rig->sender, rig->file, rig->offset, rig->size);
}

static faden_fiber *start(faden_fn *fn, struct rig *rig)
{
    faden_fiber *fiber;
    REQUIRE(faden_spawn(&fiber, fn, rig) == 0);
    return fiber;
}

static void expect_range(struct rig *rig, int64_t offset, int64_t size)
{
    rig->offset = offset;
    rig->size = size;
    faden_fiber *sender = start(send_range, rig);
    expect_bytes(rig->receiver, rig->pattern + offset, (size_t)size);
    CHECK_EQ(faden_join(sender), size);
}

NET_TEST(ranges_arrive_whole_on_any_socket_whether_cached_or_not)
{
    for (int connection = 0; connection < CONNECTIONS; connection++) {
        struct rig rig = set_up(connection);
        int flags = fcntl(rig.sender, F_GETFL);
        CHECK_EQ(faden_sendfile(rig.sender, rig.file, 0, 0), 0);
        expect_range(&rig, 5, 100);
        expect_range(&rig, 4097, SIZE - 5000);
        evict(rig.file, 0, 0);
        expect_range(&rig, 0, SIZE);
        CHECK_EQ(lseek(rig.file, 0, SEEK_CUR), 0);
        CHECK_EQ(fcntl(rig.sender, F_GETFL), flags);
        tear_down(&rig);
    }
}

static int write_trailer(void *rig)
{
    return (int)faden_write(((const struct rig *)rig)->sender, "trailer", 7);
}

NET_TEST(another_writer_waits_until_the_whole_file_has_gone)
{
    struct rig rig = set_up(OWN_TCP);
    faden_fiber *sender = start(send_range, &rig);
    expect_bytes(rig.receiver, rig.pattern, 1);
    faden_fiber *writer = start(write_trailer, &rig);
    expect_bytes(rig.receiver, rig.pattern + 1, SIZE - 1);
    expect_bytes(rig.receiver, "trailer", 7);
    CHECK_EQ(faden_join(sender), SIZE);
    CHECK_EQ(faden_join(writer), 7);
    tear_down(&rig);
}

NET_TEST(a_peer_that_leaves_gives_an_error_and_no_signal)
{
    REQUIRE(signal(SIGPIPE, SIG_DFL) != SIG_ERR);
    for (int connection = 0; connection < CONNECTIONS; connection++) {
        struct rig rig = set_up(connection);
        faden_fiber *sender = start(send_range, &rig);
        expect_bytes(rig.receiver, rig.pattern, 1);
        faden_close(rig.receiver);
        rig.receiver = -1;

        int result = faden_join(sender);
        CHECK(result == -EPIPE || result == -ECONNRESET);
        CHECK_EQ(send_range(&rig), -EPIPE);
        tear_down(&rig);
    }
}

FIBER_TEST(a_sigpipe_that_the_program_has_pending_stays_pending)
{
    struct rig rig = set_up(NON_BLOCKING_UNIX);
    sigset_t sigpipe, pending;
    sigemptyset(&sigpipe);
    sigaddset(&sigpipe, SIGPIPE);
    faden_shutdown(rig.sender, SHUT_WR);

    pthread_sigmask(SIG_BLOCK, &sigpipe, NULL);
    CHECK_EQ(send_range(&rig), -EPIPE);
    CHECK(sigpending(&pending) == 0 && !sigismember(&pending, SIGPIPE));
    REQUIRE(raise(SIGPIPE) == 0);
    CHECK_EQ(send_range(&rig), -EPIPE);
    CHECK_EQ(sigtimedwait(&sigpipe, NULL, &(struct timespec){0}), SIGPIPE);
    pthread_sigmask(SIG_UNBLOCK, &sigpipe, NULL);
    tear_down(&rig);
}

NET_TEST(a_deadline_or_a_close_of_the_file_ends_a_send_that_waits)
{
    for (int connection = 0; connection < CONNECTIONS; connection++) {
        struct rig rig = set_up(connection);
        {
            FADEN_TIMEOUT(10 * FADEN_MS);
            CHECK_EQ(send_range(&rig), -ETIMEDOUT);
        }
        faden_fiber *sender = start(send_range, &rig);
        faden_sleep(2 * FADEN_MS);
        faden_close(rig.file);
        rig.file = -1;
        CHECK_EQ(faden_join(sender), -EBADF);
        tear_down(&rig);
    }
}

static int write_everything(void *arg)
{
    const struct rig *rig = arg;
    return (int)faden_write(rig->sender, rig->pattern, SIZE);
}

NET_TEST(a_send_that_waits_its_turn_never_reads_a_later_owner_of_the_number)
{
    struct rig rig = set_up(OWN_TCP);
    rig.size = 10;
    faden_fiber *writer = start(write_everything, &rig);
    expect_bytes(rig.receiver, rig.pattern, 1);
    faden_fiber *sender = start(send_range, &rig);
    faden_yield();

    int other = open("/dev/zero", O_RDONLY);
    faden_close(rig.file);
    REQUIRE(dup2(other, rig.file) == rig.file);
    expect_bytes(rig.receiver, rig.pattern + 1, SIZE - 1);
    CHECK_EQ(faden_join(sender), -EBADF);
    CHECK_EQ(faden_join(writer), SIZE);
    close(other);
    tear_down(&rig);
}

FIBER_TEST(a_file_that_ends_early_and_a_bad_range_are_errors)
{
    struct rig rig = set_up(OWN_TCP);
    CHECK_EQ(faden_sendfile(rig.sender, rig.file, SIZE - 10, 11), -FADEN_ETRUNCATED);
    CHECK_EQ(faden_sendfile(rig.sender, rig.file, SIZE - 10, SIZE), -FADEN_ETRUNCATED);
    CHECK_EQ(faden_sendfile(rig.sender, rig.file, -1, 1), -EINVAL);
    CHECK_EQ(faden_sendfile(rig.sender, rig.file, 0, -1), -EINVAL);
    CHECK_EQ(faden_sendfile(rig.sender, rig.file, 1, INT64_MAX), -EINVAL);
    CHECK_EQ(faden_sendfile(rig.sender, -1, 0, 1), -EBADF);
    tear_down(&rig);
}

FIBER_TEST(a_large_range_leaves_the_cork_as_it_was)
{
    enum {
        LARGE = 128 << 10
    };
    IN_SCRATCH;
    char *pattern = new_pattern(LARGE), address[FADEN_ADDRESS_SIZE];
    put_file("large", pattern, LARGE);
    int file = faden_open("large", O_RDONLY, 0), listener = faden_listen("127.0.0.1:0");
    REQUIRE(faden_local_address(listener, address, sizeof address) == 0);
    for (int corked = 0; corked < 2; corked++) {
        int near = faden_dial(address), far = faden_accept(listener, NULL, NULL), after = -1;
        CHECK_EQ(faden_setsockopt(near, SOL_SOCKET, SO_SNDBUF, &(int){2 * LARGE}, sizeof(int)), 0);
        CHECK_EQ(faden_setsockopt(near, IPPROTO_TCP, TCP_CORK, &corked, sizeof corked), 0);
        CHECK_EQ(faden_sendfile(near, file, 0, LARGE), LARGE);
        CHECK_EQ(faden_getsockopt(near, IPPROTO_TCP, TCP_CORK, &after, &(socklen_t){sizeof after}),
                 0);
        CHECK_EQ(after, corked);
        faden_close(near);
        expect_bytes(far, pattern, LARGE);
        faden_close(far);
    }
    faden_close(listener);
    faden_close(file);
    free(pattern);
}
