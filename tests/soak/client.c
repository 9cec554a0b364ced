/* A client that sends a stream of its own, checks each byte of the echo, and leaves in some way. */
#include "soak/soak.h"

struct conversation {
    struct flow in, out;
    size_t size;
    size_t origin; /* of its stream in the pattern, so that bytes of another connection show */
    uint32_t sent_sum, received_sum;
};

static uint32_t add_to_checksum(uint32_t sum, const unsigned char *bytes, ssize_t size)
{
    for (ssize_t i = 0; i < size; i++)
        sum = (sum ^ bytes[i]) * UINT32_C(16777619);
    return sum;
}

static int send_the_rest(void *arg)
{
    struct conversation *talk = arg;
    unsigned char bytes[8 * KIB] = {0};

    while (talk->out.moved < talk->size) {
        const size_t left = talk->size - talk->out.moved;
        const size_t size = left < sizeof bytes ? left : sizeof bytes;

        for (size_t i = 0; i < size; i++)
            bytes[i] = pattern_at(talk->origin + talk->out.moved + i);
        const ssize_t sent = hasty_write(&talk->out, bytes, size);
        if (sent < 0)
            return (int)sent;
        talk->sent_sum = add_to_checksum(talk->sent_sum, bytes, sent);
    }
    return 0;
}

static int receive_the_rest(void *arg)
{
    struct conversation *talk = arg;
    unsigned char bytes[8 * KIB];
    ssize_t got;

    while ((got = hasty_read(&talk->in, bytes, sizeof bytes)) > 0) {
        REQUIRE(is_pattern(bytes, (size_t)got, talk->origin + talk->in.moved - (size_t)got));
        talk->received_sum = add_to_checksum(talk->received_sum, bytes, got);
    }
    return (int)got;
}

static int send_and_shut_down(void *arg)
{
    struct conversation *talk = arg;
    uint64_t random = talk->origin;
    const int result = run_harassed(send_the_rest, talk, &random);

    return result < 0 ? result : faden_shutdown(talk->out.fd, SHUT_WR);
}

static int receive_to_the_end(void *arg)
{
    uint64_t random = ~((struct conversation *)arg)->origin;
    return run_harassed(receive_the_rest, arg, &random);
}

static void see_it_through(struct conversation *talk)
{
    faden_group group = {0};
    FADEN_TIMEOUT(4 * PATIENCE);

    spawn_in(&group, faden_worker_index(), send_and_shut_down, talk);
    spawn_in(&group, faden_worker_index() + 1, receive_to_the_end, talk);
    CHECK_EQ(faden_group_wait(&group), 0);
    CHECK_EQ(talk->in.moved, talk->size);
    CHECK_EQ(talk->received_sum, talk->sent_sum);
    CHECK_EQ(faden_close(talk->in.fd), 0);
}

static void walk_out(struct conversation *talk, enum ending ending, faden_time after)
{
    faden_fiber *sender = spawn_on(faden_worker_index() + 1, send_the_rest, talk);
    faden_fiber *receiver = spawn_on(faden_worker_index() + 2, receive_the_rest, talk);

    CHECK_EQ(faden_sleep(after), 0);
    const int sent = cancel_and_join(sender);
    CHECK(sent == 0 || sent == -ECANCELED);
    CHECK_EQ(cancel_and_join(receiver), -ECANCELED);
    CHECK(talk->in.moved <= talk->out.moved);
    if (ending == RESET)
        close_with_reset(talk->in.fd);
    else
        CHECK_EQ(faden_close(talk->in.fd), 0);
}

/* A call that began after a close could rightly reach the number's next owner. So each user makes
 * one call, which can never finish, and says when it is about to. */
struct last_call {
    struct conversation *talk;
    faden_fn *fn;
    faden_sem begun;
};

static int announce(void *begun)
{
    faden_sem_post(begun, 1);
    return 0;
}

static int make_last_call(void *arg)
{
    struct last_call *call = arg;

    CHECK_EQ(faden_spawn(NULL, announce, &call->begun), 0); /* it runs once the call has switched */
    return call->fn(call->talk);
}

static int receive_too_much(void *arg)
{
    const struct conversation *talk = arg;
    unsigned char bytes[8 * KIB + 1];
    const ssize_t got = faden_recv(talk->in.fd, bytes, sizeof bytes, MSG_WAITALL);

    CHECK(got < 0 || is_pattern(bytes, (size_t)got, talk->origin));
    return got > 0 && (size_t)got <= talk->size ? -EBADF : (int)got;
}

static int await_the_end(void *arg)
{
    return faden_poll(((const struct conversation *)arg)->in.fd, POLLRDHUP);
}

static void close_under_its_users(struct conversation *talk, faden_time after)
{
    struct last_call calls[] = {{.talk = talk, .fn = receive_too_much},
                                {.talk = talk, .fn = await_the_end}};
    faden_fiber *users[COUNT_OF(calls)];

    for (int i = 0; i < (int)COUNT_OF(calls); i++) {
        users[i] = spawn_on(faden_worker_index() + 1 + i, make_last_call, &calls[i]);
        CHECK_EQ(faden_sem_wait(&calls[i].begun), 0);
    }
    talk->size %= 8 * KIB;
    CHECK_EQ(send_the_rest(talk), 0);
    CHECK_EQ(faden_sleep(after), 0);
    CHECK_EQ(faden_close(talk->in.fd), 0);
    for (size_t i = 0; i < COUNT_OF(users); i++)
        CHECK_EQ(faden_join(users[i]), -EBADF);
}

void converse(const struct port *port, uint64_t seed)
{
    const int fd = new_socket(SOCK_STREAM);
    struct conversation talk = {.in = {fd, seed + 1, 0}, .out = {fd, seed + 2, 0}};

    talk.size = random_below(&seed, 64U << random_below(&(uint64_t){seed + 3}, 14));
    talk.origin = random_below(&seed, INT32_MAX);
    const enum ending ending = random_below(&seed, 2) ? HALF_CLOSE : random_below(&seed, ENDINGS);
    const faden_time after = random_below(&seed, 2000) * FADEN_US;

    shrink_send_buffer(fd);
    set_option(fd, IPPROTO_TCP, TCP_NODELAY, 1);
    REQUIRE(connect_to(fd, port) == 0);
    if (ending == HALF_CLOSE)
        see_it_through(&talk);
    else if (ending == CLOSE_FROM_ELSEWHERE)
        close_under_its_users(&talk, after / 8);
    else
        walk_out(&talk, ending, after);
    tally.endings[ending]++;
    tally.kibibytes += (int)((talk.in.moved + KIB / 2) / KIB);
}
