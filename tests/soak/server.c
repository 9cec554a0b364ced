/* An echo server that keeps its place through every interruption. */
#include "soak/soak.h"

#include <faden/net.h>

struct session {
    struct flow in, out;
    size_t length; /* of the last read, whose end may not have been sent yet */
    unsigned char bytes[16 * KIB];
};

static struct session *new_session(int fd, uint64_t random)
{
    struct session *session = malloc(sizeof *session);

    REQUIRE(fd >= 0 && session);
    shrink_send_buffer(fd);
    session->in = (struct flow){.fd = fd, .random = random + 1};
    session->out = (struct flow){.fd = fd, .random = random + 2};
    return session;
}

static ssize_t take_a_step(struct session *session)
{
    const size_t unsent = session->in.moved - session->out.moved;

    if (unsent > 0)
        return hasty_write(&session->out, session->bytes + session->length - unsent, unsent);
    const ssize_t moved = hasty_read(&session->in, session->bytes, sizeof session->bytes);
    session->length = moved > 0 ? (size_t)moved : 0;
    return moved;
}

static int echo(void *session)
{
    ssize_t moved;

    while ((moved = take_a_step(session)) > 0)
        continue;
    return (int)moved;
}

static int run_session(void *arg)
{
    struct session *session = arg;
    uint64_t random = ~session->in.random;
    const int result = run_harassed(echo, session, &random);

    CHECK(result == 0 || result == -ECONNRESET || result == -EPIPE);
    CHECK_EQ(faden_close(session->in.fd), 0);
    free(session);
    return 0;
}

static int accept_hastily(int listener, uint64_t *random)
{
    FADEN_TIMEOUT(random_below(random, 2000) * FADEN_US);
    return faden_accept(listener, NULL, NULL);
}

/* Sessions are not cancelled: each must end by itself once its client has gone. */
int serve_echo(void *port)
{
    const faden_spawn_options anywhere = {.worker = FADEN_ANY_WORKER};
    faden_group sessions = {0};
    uint64_t random = (uint64_t)faden_now();

    for (int fd; (fd = accept_hastily(((struct port *)port)->fd, &random)) != -ECANCELED;) {
        if (fd == -ETIMEDOUT)
            continue;
        struct session *session = new_session(fd, random);
        REQUIRE(faden_group_spawn(&sessions, &anywhere, run_session, session) == 0);
    }
    FADEN_SHIELD(PATIENCE);
    return faden_group_wait(&sessions);
}

static int resume_session(int fd, int reason, void *state);

static bool hand_back_hastily(struct session *session)
{
    FADEN_TIMEOUT(random_below(&session->in.random, 3000) * FADEN_US);
    return faden_serve_hand_back(resume_session, session) == 0;
}

/* A session that is resumed twice, or never, shows as wrong bytes or as a leak. */
static int resume_session(int fd, int reason, void *state)
{
    struct session *session = state;
    ssize_t moved;

    CHECK(fd == session->in.fd && (reason == 0 || reason == -ETIMEDOUT || reason == -ECANCELED));
    FADEN_SHIELD(PATIENCE);
    if (reason == -ETIMEDOUT && hand_back_hastily(session))
        return 0;
    while ((moved = take_a_step(session)) > 0)
        if (session->in.moved == session->out.moved && hand_back_hastily(session))
            return 0;
    CHECK(moved == 0 || moved == -ECONNRESET || moved == -EPIPE);
    free(session);
    return 0;
}

static int begin_session(int fd, void *unused)
{
    (void)unused;
    return resume_session(fd, -ETIMEDOUT, new_session(fd, (uint64_t)faden_now()));
}

int serve_echo_handing_back(void *port)
{
    const int result = faden_serve(dup(((struct port *)port)->fd), NULL, begin_session, NULL);

    return result == -ECANCELED ? 0 : result;
}
