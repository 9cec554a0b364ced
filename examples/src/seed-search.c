/* A test with an ordering bug that the plain scheduler never shows, and the search that finds it.
 *
 *     seed-search                 passes in the plain order, then prints a seed that fails
 *     FADEN_SEED=N seed-search    replays that seed, and tells what happened
 *     seed-search --fixed         passes under every seed
 *
 * A writer updates a database and then empties the cache. A reader fills the cache from the
 * database. If the whole update falls between the reader's two steps, the old price stays cached.
 */
#include <faden.h>

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    NOT_CACHED,
    OLD_PRICE = 10,
    NEW_PRICE = 12
};

/* The database and the cache: each is one value, behind a connection that takes time. */
struct store {
    const char *name;
    int price;
};

struct shop {
    struct store database, cache;
    faden_mutex updating;
    bool fixed;
};

static void tell(const char *who, const char *verb, const struct store *store)
{
    if (getenv("FADEN_SEED"))
        printf("%s %s %s: %d\n", who, verb, store->name, store->price);
}

static int get(const char *who, const struct store *store)
{
    faden_yield();
    tell(who, "reads the", store);
    return store->price;
}

static void put(const char *who, struct store *store, int price)
{
    faden_yield();
    store->price = price;
    tell(who, "sets the", store);
}

static int reader(void *arg)
{
    struct shop *shop = arg;
    if (shop->fixed)
        faden_mutex_lock(&shop->updating);
    put("reader", &shop->cache, get("reader", &shop->database));
    if (shop->fixed)
        faden_mutex_unlock(&shop->updating);
    return 0;
}

static int writer(void *arg)
{
    struct shop *shop = arg;
    if (shop->fixed)
        faden_mutex_lock(&shop->updating);
    put("writer", &shop->database, NEW_PRICE);
    put("writer", &shop->cache, NOT_CACHED);
    if (shop->fixed)
        faden_mutex_unlock(&shop->updating);
    return 0;
}

static int the_old_price_is_gone_after_an_update(void *fixed)
{
    struct shop shop = {.database = {"database", OLD_PRICE},
                        .cache = {"cache", NOT_CACHED},
                        .fixed = *(const bool *)fixed};
    FADEN_GROUP(clients);
    int error;

    if ((error = faden_group_spawn(&clients, NULL, reader, &shop)) ||
        (error = faden_group_spawn(&clients, NULL, writer, &shop)) ||
        (error = faden_group_wait(&clients)))
        return error;
    return shop.cache.price == OLD_PRICE ? -ESTALE : 0;
}

int main(int argc, char **argv)
{
    bool fixed = argc == 2 && strcmp(argv[1], "--fixed") == 0;
    if (argc > 1 && !fixed) {
        bool asked = strcmp(argv[1], "--help") == 0;
        (void)fprintf(asked ? stdout : stderr, "usage: [FADEN_SEED=N] %s [--fixed]\n", argv[0]);
        return asked ? EXIT_SUCCESS : 2;
    }
    (void)setvbuf(stdout, NULL, _IOLBF, 0);

    if (!getenv("FADEN_SEED")) {
        int result = faden_run(NULL, the_old_price_is_gone_after_an_update, &fixed);
        printf("in the plain order: %s\n", result ? faden_strerror(result) : "passed");
    }
    faden_search_options options = {.seeds = 100};
    if (faden_search_seeds(&options, the_old_price_is_gone_after_an_update, &fixed))
        return EXIT_FAILURE;
    puts("with seeds: passed");
    return EXIT_SUCCESS;
}
