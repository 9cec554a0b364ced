/* An echo server that keeps its place through every interruption. */
#include "soak/soak.h"

struct session {
    struct flow in, out;
    size_t length; /* of the last read, whose end may not have been sent yet */
    unsigned char bytes[16 * KIB];
};

static int echo(void *arg)
{
    struct session *session = arg;

    for (ssize_t moved = 1;;) {
        const size_t unsent = session->in.moved - session->out.moved;

        if (unsent > 0) {
            moved = hasty_write(&session->out, session->bytes + session->length - unsent, unsent);
        } else {
            moved = hasty_read(&session->in, session->bytes, sizeof session->bytes);
            session->length = moved > 0 ? (size_t)moved : 0;
        }
        if (moved <= 0)
            return (int)moved;
    }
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
        struct session *session = malloc(sizeof *session);

        REQUIRE(fd >= 0 && session);
        shrink_send_buffer(fd);
        session->in = (struct flow){.fd = fd, .random = random + 1};
        session->out = (struct flow){.fd = fd, .random = random + 2};
        REQUIRE(faden_group_spawn(&sessions, &anywhere, run_session, session) == 0);
    }
    FADEN_SHIELD(PATIENCE);
    return faden_group_wait(&sessions);
}
