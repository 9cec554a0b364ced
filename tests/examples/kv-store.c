/* kv's store, without a server around it. */
#include "../../examples/src/kv/store.h"
#include "harness.h"

#include <stdio.h>
#include <stdlib.h>

enum {
    KEYS = 3000
};

static struct resp_word key(size_t number)
{
    static char text[32];

    return (struct resp_word){text, (size_t)snprintf(text, sizeof text, "key %zu", number)};
}

static struct entry *get(size_t number)
{
    const struct resp_word name = key(number);
    struct entry *entry;

    store_get(&name, 1, &entry);
    return entry;
}

TEST(the_hash_of_a_key_changes_with_the_seed)
{
    REQUIRE(table_seed() == 0);
    const uint64_t first = table_node(key(1)).hash;

    CHECK(table_node(key(1)).hash == first && table_node(key(2)).hash != first);
    REQUIRE(table_seed() == 0);
    CHECK(table_node(key(1)).hash != first);
}

/* The test holds a reference to each entry, to see when the store gives up its own. */
VIRTUAL_TEST(expired_keys_are_freed_in_time_though_nobody_asks_for_them)
{
    static struct entry *held[KEYS];
    const faden_time start = faden_now();
    size_t wrong = 0;

    FADEN_GROUP(reaper);
    REQUIRE(faden_group_spawn(&reaper, NULL, store_reap, NULL) == 0);
    for (size_t i = 0; i < KEYS; i++) {
        REQUIRE(store_set(key(i), key(i), start + FADEN_SEC + (faden_time)i, SET_ALWAYS) == 1);
        REQUIRE(store_expire(key(i), start + (faden_time)(1 + i * 7 % 5) * FADEN_SEC) == 1);
        held[i] = get(i);
    }
    for (int second = 0; second <= 5; second++) {
        faden_sleep(second ? FADEN_SEC : FADEN_SEC / 2);
        for (size_t i = 0; i < KEYS; i++)
            wrong += held[i]->references != (held[i]->expires <= faden_now() ? 1U : 2U);
    }
    CHECK_EQ(wrong, 0);
    for (size_t i = 0; i < KEYS; i++)
        store_release(held[i]);
    store_clear();
}

/* Filling and emptying take turns, so that the table and the heap both grow and shrink. */
VIRTUAL_TEST(random_commands_agree_with_a_plain_array)
{
    static faden_time model[KEYS]; /* when each key expires; in the past if it is absent */
    unsigned seed = 1;
    size_t wrong = 0;

    for (int step = 0; step < 100000; step++) {
        const size_t number = (size_t)rand_r(&seed) % KEYS;
        const struct resp_word name = key(number);
        const faden_time when = faden_now() + rand_r(&seed) % 1000 * FADEN_MS;
        const bool present = model[number] > faden_now(), filling = step / 20000 % 2 == 0;

        if (!filling) {
            wrong += store_delete(&name, 1) != present;
            model[number] = 0;
        } else if (step % 3 == 0) {
            wrong += store_expire(name, when) != present;
            model[number] = present ? when : 0;
        } else {
            wrong += store_count(&name, 1) != present;
            model[number] = step % 3 == 1 ? when : FADEN_FOREVER;
            wrong += store_set(name, name, model[number], SET_ALWAYS) != 1;
        }
        if (step % 100 == 0)
            faden_sleep(5 * FADEN_MS);
    }
    CHECK_EQ(wrong, 0);
    store_clear();
}
