/* The index of routes must choose what a walk through the table would. */
#include "http/server/index.h"

#include "http/server/client.h"
#include "http/target.h"

#include <stdlib.h>

#define PICK(choices) (choices)[rand_r(seed) % (int)(sizeof(choices) / sizeof *(choices))]

enum {
    ROUTES = 30,
    PATH_SIZE = 40
};

static const char *const methods[] = {"GET", "HEAD", "PUT", NULL};

static const char *make_pattern(char *pattern, unsigned *seed)
{
    static const char *const segments[] = {"/a", "/b", "/", "/a%2Fb", "/{x}", "/{x}", "/{x...}"};
    char *end = pattern;
    for (int left = rand_r(seed) % 3; left >= 0; left--) {
        end = stpcpy(end, PICK(segments));
        if (strstr(pattern, "..."))
            break;
    }
    return rand_r(seed) % 60 == 0 ? NULL : pattern;
}

static void make_path(char *path, unsigned *seed)
{
    static const char *const segments[] = {"/a", "/b", "/", "/c", "/%61", "/a%2Fb", "/a%252Fb"};
    for (int left = rand_r(seed) % 4; left >= 0; left--)
        path = stpcpy(path, PICK(segments));
}

static const faden_http_route *walk_table(const struct faden__http_search *search)
{
    for (const faden_http_route *route = search->from; route->handler; route++)
        if ((!search->method || faden__http_takes_method(route, search->method)) &&
            (!route->path || faden__http_match(route->path, search->coded_path, NULL, NULL)))
            return route;
    return NULL;
}

static void check_table(unsigned *seed)
{
    char patterns[ROUTES][PATH_SIZE];
    faden_http_route routes[ROUTES + 1] = {{0}};
    for (int i = 0; i < ROUTES; i++) {
        routes[i] = (faden_http_route){.method = PICK(methods), .handler = say_hello};
        routes[i].path = make_pattern(patterns[i], seed);
    }
    struct faden__http_index *index = faden__http_make_index(routes);
    REQUIRE(index);
    for (int i = 0; i < 100; i++) {
        char coded[PATH_SIZE];
        char path[PATH_SIZE];
        make_path(coded, seed);
        REQUIRE(faden__http_decode_path(path, faden__text_of(coded)));
        const struct faden__http_search search = {faden__text_of(coded), path, PICK(methods),
                                                  &routes[i % 2 ? 0 : i % ROUTES]};
        CHECK(faden__http_find_route(index, &search) == walk_table(&search));
    }
    free(index);
}

TEST(the_first_route_that_matches_wins_in_any_table)
{
    unsigned seed = 1;
    for (int i = 0; i < 100; i++)
        check_table(&seed);
}
