/* Random programs of spawn, steal, send, select, lock, timeout and cancel, and what must hold.
 *
 * A seed decides a program. It runs until every fiber has ended or waits for something that is not
 * there, which a lost wake-up prevents. Then it is cancelled, and the books must balance.
 * $FADEN_SEED runs one program; in test mode that replays its schedule too. $PROGRAMS runs more. */
#include "sched/support.h"

enum {
    CHANNELS = 3, /* with capacities 0, 1 and 2 */
    SEMAPHORE = CHANNELS,
    CONDITION,
    STORES,
    MAX_DEPTH = 3,
    STEPS = 10,
    MAX_ACTORS = 60,
    MAX_ITEMS = MAX_ACTORS * STEPS
};

/* The books of anything that one fiber gives to and another takes from. */
struct store {
    shared_int given, taken, waiting_givers, waiting_takers;
};

struct world {
    uint64_t seed;
    faden_chan *chans[CHANNELS];
    faden_sem sem;
    faden_mutex mutex;
    faden_cond cond;
    int tokens, holders; /* under the mutex */

    struct store stores[STORES];
    shared_int actors, items, waiting_parents;
    shared_int sent[MAX_ITEMS], received[MAX_ITEMS];
    shared_int active; /* actors that will move on without help */
};

struct actor {
    struct world *world;
    uint64_t random;
    int depth, timeouts;
    shared_int ended;
};

static unsigned pick(struct actor *actor, unsigned bound)
{
    return random_below(&actor->random, bound);
}

/* Few distinct values, so that on the virtual clock things often happen at the same moment. */
static faden_time pick_time(struct actor *actor)
{
    return pick(actor, 4) * (30 * FADEN_US);
}

/* Note the beginning (+1) or the end (-1) of a wait that only another actor can end. */
static void note_wait(const struct actor *actor, shared_int *waiting, int change)
{
    if (actor->timeouts > 0)
        return;
    *waiting += change;
    actor->world->active -= change;
}

static bool succeeded(const struct actor *actor, int result)
{
    CHECK(result >= 0 || result == -ECANCELED || (result == -ETIMEDOUT && actor->timeouts > 0));
    return result >= 0;
}

/* One send or receive, alone or as a case. */
struct move {
    faden_chan *chan;
    struct store *store;
    shared_int *waiting;
    bool sends;
    int item;
};

static struct move plan_move(struct actor *actor, unsigned chan)
{
    struct world *world = actor->world;
    struct store *store = &world->stores[chan];

    if (pick(actor, 2))
        return (struct move){world->chans[chan], store, &store->waiting_takers, false, -1};
    return (struct move){world->chans[chan], store, &store->waiting_givers, true, world->items++};
}

static void book_move(struct world *world, const struct move *move, bool done)
{
    if (done && CHECK(move->item >= 0 && move->item < MAX_ITEMS)) {
        (move->sends ? world->sent : world->received)[move->item]++;
        ++*(move->sends ? &move->store->given : &move->store->taken);
    } else if (!move->sends) {
        CHECK_EQ(move->item, -1);
    }
}

static void use_channel(struct actor *actor)
{
    struct move move = plan_move(actor, pick(actor, CHANNELS));

    note_wait(actor, move.waiting, +1);
    const int result = move.sends ? faden_chan_send(move.chan, &move.item)
                                  : faden_chan_recv(move.chan, &move.item);
    note_wait(actor, move.waiting, -1);
    book_move(actor->world, &move, succeeded(actor, result));
}

static void use_select(struct actor *actor)
{
    const unsigned first = pick(actor, CHANNELS), style = pick(actor, 4);
    const bool hurried = style == 0, timed = style == 1;
    struct move moves[2];
    faden_case cases[3] = {0};

    for (unsigned i = 0; i < 2; i++) {
        struct move *move = &moves[i];
        *move = plan_move(actor, (first + i) % CHANNELS);
        cases[i] = move->sends ? faden_case_send(move->chan, &move->item)
                               : faden_case_recv(move->chan, &move->item);
    }
    if (timed)
        cases[2] = faden_case_timer(pick_time(actor));

    const int waits = !hurried && !timed && actor->timeouts == 0;
    *moves[1].waiting += waits;
    note_wait(actor, moves[0].waiting, waits);
    const int chosen = (hurried ? faden_try_select : faden_select)(cases, COUNT_OF(cases));
    note_wait(actor, moves[0].waiting, -waits);
    *moves[1].waiting -= waits;

    if (!(hurried && chosen == -EAGAIN) && succeeded(actor, chosen))
        CHECK(chosen < 2 + timed && cases[chosen].result == 0);
    for (int i = 0; i < 2; i++)
        book_move(actor->world, &moves[i], chosen == i);
}

static void use_semaphore(struct actor *actor)
{
    struct store *store = &actor->world->stores[SEMAPHORE];

    if (pick(actor, 3)) {
        store->given++;
        faden_sem_post(&actor->world->sem, 1);
        return;
    }
    note_wait(actor, &store->waiting_takers, +1);
    const int result = faden_sem_wait(&actor->world->sem);
    note_wait(actor, &store->waiting_takers, -1);
    store->taken += succeeded(actor, result);
}

static void dawdle(struct actor *actor)
{
    succeeded(actor, faden_sleep(pick_time(actor)));
}

static void take_token(const struct actor *actor)
{
    struct world *world = actor->world;
    struct store *store = &world->stores[CONDITION];
    int result = 0;

    while (world->tokens == 0 && result == 0) {
        note_wait(actor, &store->waiting_takers, +1);
        result = faden_cond_wait(&world->cond, &world->mutex);
        note_wait(actor, &store->waiting_takers, -1);
    }
    if (succeeded(actor, result)) {
        world->tokens--;
        store->taken++;
    }
}

static void use_mutex(struct actor *actor)
{
    struct world *world = actor->world;

    faden_mutex_lock(&world->mutex);
    if (pick(actor, 3)) {
        world->tokens++;
        world->stores[CONDITION].given++;
        faden_cond_signal(&world->cond);
    } else {
        take_token(actor);
    }
    CHECK_EQ(++world->holders, 1);
    dawdle(actor);
    world->holders--;
    faden_mutex_unlock(&world->mutex);
}

static void take_step(struct actor *actor);

static void mark_ended(void *arg)
{
    struct actor *actor = arg;

    actor->world->active--;
    actor->ended = true;
}

static int act(void *arg)
{
    static const faden_key last_act = {.destroy = mark_ended};
    struct actor *actor = arg;

    CHECK_EQ(faden_key_set(&last_act, actor), 0);
    for (unsigned steps = 1 + pick(actor, STEPS / 2); steps > 0; steps--)
        take_step(actor);
    if (pick(actor, 8) == 0)
        faden_exit(-EIO);
    return pick(actor, 4) ? 0 : -EIO;
}

static faden_spawn_options pick_place(struct actor *actor)
{
    const unsigned place = pick(actor, 8);

    if (place < 4)
        return on_worker((int)place);
    return (faden_spawn_options){.worker = place == 4 ? FADEN_ANY_WORKER : FADEN_STEALABLE};
}

/* Start a child, in the group if there is one. */
static faden_fiber *beget(struct actor *actor, struct actor *child, faden_group *group)
{
    const faden_spawn_options options = pick_place(actor);
    faden_fiber *fiber = NULL;

    *child = (struct actor){.world = actor->world, .depth = actor->depth + 1};
    child->random = pick(actor, UINT32_MAX);
    actor->world->active++;
    REQUIRE((group ? faden_group_spawn(group, &options, act, child)
                   : faden_spawn_with(&fiber, &options, act, child)) == 0);
    return fiber;
}

static bool may_beget(const struct actor *actor, int children)
{
    return actor->depth < MAX_DEPTH &&
           atomic_fetch_add(&actor->world->actors, children) + children <= MAX_ACTORS;
}

static void use_fiber(struct actor *actor)
{
    struct actor child;

    if (!may_beget(actor, 1))
        return;
    faden_fiber *fiber = beget(actor, &child, NULL);
    if (pick(actor, 2)) /* else the cancel or the join may meet a child that is being stolen */
        dawdle(actor);
    const int waits = (int)pick(actor, 2);
    if (!waits)
        faden_cancel(fiber);
    note_wait(actor, &actor->world->waiting_parents, waits);
    const int result = faden_join(fiber);
    note_wait(actor, &actor->world->waiting_parents, -waits);
    CHECK(child.ended && (result == 0 || result == -EIO));
}

static void use_group(struct actor *actor)
{
    faden_group group = {.policy = (enum faden_policy)pick(actor, 3)};
    struct actor children[3];

    if (!may_beget(actor, COUNT_OF(children)))
        return;
    for (size_t i = 0; i < COUNT_OF(children); i++)
        beget(actor, &children[i], &group);
    dawdle(actor);
    const int waits = (int)pick(actor, 2);
    if (!waits)
        faden_group_cancel(&group);
    note_wait(actor, &actor->world->waiting_parents, waits);
    const int result = faden_group_wait(&group);
    note_wait(actor, &actor->world->waiting_parents, -waits);
    if (result != -EIO)
        succeeded(actor, result);
    for (size_t i = 0; i < COUNT_OF(children); i++)
        CHECK(children[i].ended);
}

static void use_timeout(struct actor *actor)
{
    FADEN_TIMEOUT(pick_time(actor));
    actor->timeouts++;
    take_step(actor);
    actor->timeouts--;
}

static void use_shield(struct actor *actor)
{
    FADEN_SHIELD(pick_time(actor));
    take_step(actor);
}

static void take_step(struct actor *actor)
{
    static void (*const steps[])(struct actor *) = {
        use_channel, use_channel, use_select,  use_select,  use_semaphore, use_mutex,  dawdle,
        use_fiber,   use_group,   use_timeout, use_timeout, use_timeout,   use_shield,
    };

    steps[pick(actor, COUNT_OF(steps))](actor);
}

/* Whether everybody who is left waits, and rightly so. */
static bool is_at_rest(const struct world *world)
{
    for (int i = 0; i < STORES; i++) {
        const struct store *store = &world->stores[i];
        const int held = store->given - store->taken;

        if (store->waiting_takers > 0 && (held != 0 || store->waiting_givers > 0))
            return false;
        if (store->waiting_givers > 0 && held != i)
            return false;
    }
    return world->active == 0;
}

static int run_program(void *arg)
{
    struct world *world = arg;
    struct actor root = {.world = world, .random = world->seed}, actors[6];
    faden_group group = {.policy = FADEN_WAIT_ALL};

    world->actors = COUNT_OF(actors);
    for (size_t i = 0; i < COUNT_OF(actors); i++)
        beget(&root, &actors[i], &group);

    bool came_to_rest = false;
    for (faden_time pause = 100 * FADEN_US; !came_to_rest && pause < PATIENCE / 4;
         pause += pause / 2) {
        CHECK_EQ(faden_sleep(pause), 0);
        came_to_rest = is_at_rest(world);
    }
    CHECK(came_to_rest);

    faden_group_end(&group);
    for (size_t i = 0; i < COUNT_OF(actors); i++)
        CHECK(actors[i].ended);
    return 0;
}

static void balance_the_books(struct world *world)
{
    for (int i = 0; i < CHANNELS; i++) {
        struct move left = {.store = &world->stores[i]};

        while (faden_chan_try_recv(world->chans[i], &left.item) == 0)
            book_move(world, &left, true);
    }
    while (faden_sem_try_wait(&world->sem) == 0)
        world->stores[SEMAPHORE].taken++;
    world->stores[CONDITION].taken += world->tokens;

    for (int i = 0; i < STORES; i++)
        CHECK_EQ(world->stores[i].given, world->stores[i].taken);
    for (int item = 0; item < world->items; item++)
        CHECK_EQ(world->sent[item], world->received[item]);
    CHECK(world->active == 0 && world->waiting_parents == 0);
}

static char seed_line[64];

static void print_seed(int unused)
{
    (void)unused;
    (void)!write(STDERR_FILENO, seed_line, strlen(seed_line));
}

static void check_program(faden_config config, uint64_t seed)
{
    struct world world = {.seed = seed};

    (void)snprintf(seed_line, sizeof seed_line, "reproduce with FADEN_SEED=%llu\n",
                   (unsigned long long)seed);
    config.seed = config.virtual_clock ? seed : 0;
    for (size_t i = 0; i < CHANNELS; i++)
        world.chans[i] = int_channel(i);
    CHECK_EQ(faden_run(&config, run_program, &world), 0);
    balance_the_books(&world);
    for (size_t i = 0; i < CHANNELS; i++)
        faden_chan_free(world.chans[i]);
}

static uint64_t setting(const char *name, uint64_t otherwise)
{
    const char *text = getenv(name);
    return text ? strtoull(text, NULL, 10) : otherwise;
}

static void check_programs(faden_config config, int usual_count)
{
    /* A deadlock report, a hang and a crash all end in one of these. */
    const struct sigaction last_words = {.sa_handler = print_seed, .sa_flags = (int)SA_RESETHAND};
    REQUIRE(sigaction(SIGABRT, &last_words, NULL) == 0);
    REQUIRE(test_is_sanitized() || sigaction(SIGSEGV, &last_words, NULL) == 0);

    const uint64_t first = setting("FADEN_SEED", 1), warm_up = 20;
    const uint64_t count =
        setting("PROGRAMS", getenv("FADEN_SEED") ? 1 : (unsigned)scaled(usual_count));
    size_t allocated = 0, resident = 0;

    for (uint64_t i = 0; i < count; i++) {
        check_program(config, first + i);
        if (test_failed_checks() > 0) {
            print_seed(0);
            return;
        }
        if (i == warm_up) {
            resident = resident_bytes();
            allocated = test_heap_in_use();
        }
    }
    if (count > warm_up && !is_instrumented()) {
        CHECK(test_heap_in_use() < allocated + 16 * KIB);
        CHECK(resident_bytes() < resident + MIB);
    }
}

TEST(random_programs_lose_nothing_in_test_mode)
{
    check_programs((faden_config){.virtual_clock = true}, 1500);
}

TEST(random_programs_lose_nothing_on_one_worker)
{
    check_programs((faden_config){.workers = 1}, 300);
}

TEST(random_programs_lose_nothing_on_two_workers)
{
    check_programs((faden_config){.workers = 2}, 300);
}

TEST(random_programs_lose_nothing_on_four_workers)
{
    check_programs((faden_config){.workers = 4}, 300);
}
