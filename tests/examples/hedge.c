#include "programs.h"

enum {
    SERVERS = 3
};

struct race {
    struct program hedge;
    char address[SERVERS][FADEN_ADDRESS_SIZE];
    int listener[SERVERS];
};

static void start_race(struct race *race, const char *budget)
{
    for (int i = 0; i < SERVERS; i++)
        race->listener[i] = listen_anywhere(race->address[i]);
    start_program(&race->hedge, ARGS("hedge", "--send", "ask", "--budget", budget, race->address[0],
                                     race->address[1], race->address[2]));
}

static int take_request(const struct race *race, int server)
{
    const int fd = accept_one(race->listener[server]);

    HEAR(fd, "ask\r\n");
    return fd;
}

static int finish_race(struct race *race)
{
    const int status = wait_for_program(&race->hedge);

    for (int i = 0; i < SERVERS; i++)
        faden_close(race->listener[i]);
    return status;
}

IO_TEST(the_first_success_wins_over_a_failure_and_a_silence)
{
    struct race race = {0};

    NEEDS_PROGRAMS();
    start_race(&race, "3600000");
    const int failing = take_request(&race, 0), silent = take_request(&race, 1),
              good = take_request(&race, 2);

    say(failing, "half an ans");
    faden_shutdown(failing, SHUT_WR);
    CHECK_EQ(drain(failing), 0);
    say(good, "42\n");

    CHECK_EQ(finish_race(&race), 0);
    CHECK_CONTAINS(race.hedge.text, race.address[2]);
    CHECK_CONTAINS(race.hedge.text, " answered: 42\n");
    CHECK_EQ(count_lines(race.hedge.text), 1);
    faden_close(failing);
    faden_close(silent);
    faden_close(good);
}

IO_TEST(three_failures_end_it_without_waiting_out_the_budget)
{
    struct race race = {0};

    NEEDS_PROGRAMS();
    start_race(&race, "3600000");
    for (int i = 0; i < SERVERS; i++)
        faden_close(take_request(&race, i));
    CHECK_EQ(finish_race(&race), 1);
    for (int i = 0; i < SERVERS; i++)
        CHECK_CONTAINS(race.hedge.text, race.address[i]);
}

IO_TEST(three_silences_end_with_the_budget)
{
    struct race race = {0};

    NEEDS_PROGRAMS();
    const faden_time start = faden_now();
    start_race(&race, "100");
    CHECK_EQ(finish_race(&race), 1);
    CHECK(faden_now() - start >= 100 * FADEN_MS);
    CHECK_CONTAINS(race.hedge.text, "no answer within 100 ms");
    CHECK_EQ(count_lines(race.hedge.text), SERVERS);
}
