/* An HTTP service on PostgreSQL and Redis, through the ordinary blocking calls of libpq and
 * hiredis.
 *
 *     psql -c "CREATE TABLE items (id text, name text); INSERT INTO items VALUES ('7', 'Thread')"
 *     examples/shop --postgres 'dbname=postgres' --redis-port 6379
 *     curl localhost:8080/items/7
 *
 * The item's name comes from PostgreSQL, and Redis counts its views. */
#include "common/options.h"

#include <faden/http.h>
#include <faden/posix.h>

#include <hiredis/hiredis.h>
#include <libpq-fe.h>

static const char *conninfo = "", *redis_host = "127.0.0.1";
static int redis_port = 6379, pool_size = 8, deadline_ms = 1000;

/* A pool is a channel of connections. NULL is the right to make one. */
static faden_chan *postgres_pool, *redis_pool;

/* The caller clears the result. Returns NULL, or a failed result, if there is no answer. */
static PGresult *find_item(const char *id)
{
    PGconn *postgres;
    if (faden_chan_recv(postgres_pool, &postgres) < 0)
        return NULL;
    if (!postgres)
        postgres = PQconnectdb(conninfo);
    PGresult *rows =
        PQexecParams(postgres, "SELECT name FROM items WHERE id = $1", 1, NULL, &id, NULL, NULL, 0);

    if (PQresultStatus(rows) != PGRES_TUPLES_OK && faden_status() == 0)
        complain("PostgreSQL: %s", PQerrorMessage(postgres));
    if (PQtransactionStatus(postgres) != PQTRANS_IDLE) { /* a deadline costs the connection */
        PQfinish(postgres);
        postgres = NULL;
    }
    faden_chan_try_send(postgres_pool, &postgres);
    return rows;
}

/* Returns the new count, or -1. */
static long long count_view(const char *id)
{
    redisContext *redis;
    if (faden_chan_recv(redis_pool, &redis) < 0)
        return -1;
    if (!redis)
        redis = redisConnect(redis_host, redis_port);
    redisReply *reply = redis && !redis->err ? redisCommand(redis, "INCR views:%s", id) : NULL;
    long long views = reply && reply->type == REDIS_REPLY_INTEGER ? reply->integer : -1;

    if (views < 0 && redis && faden_status() == 0)
        complain("Redis: %s", reply ? reply->str : redis->errstr);
    if (!reply) {
        redisFree(redis);
        redis = NULL;
    }
    freeReplyObject(reply);
    faden_chan_try_send(redis_pool, &redis);
    return views;
}

/* One deadline covers both pools, connecting, and both queries. Returns an HTTP status. */
static int look_up(const char *id, PGresult **rows, long long *views)
{
    FADEN_TIMEOUT(deadline_ms * FADEN_MS);
    FADEN_INTERCEPT();
    *rows = find_item(id);
    if (PQresultStatus(*rows) == PGRES_TUPLES_OK && PQntuples(*rows) == 0)
        return 404;
    if (PQresultStatus(*rows) == PGRES_TUPLES_OK && (*views = count_view(id)) >= 0)
        return 200;
    return faden_status() == -ETIMEDOUT ? 504 : 502; /* the libraries only know of a lost link */
}

static int show_item(faden_http *http, void *unused)
{
    (void)unused;
    PGresult *rows;
    long long views;
    int status = look_up(faden_http_param(http, "id"), &rows, &views);
    int result = status == 200 ? faden_http_printf(http, "%s, seen %lld times\n",
                                                   PQgetvalue(rows, 0, 0), views)
                               : faden_http_error(http, status);
    PQclear(rows);
    return result;
}

static void close_postgres(void *item)
{
    PQfinish(*(PGconn **)item);
}

static void close_redis(void *item)
{
    redisFree(*(redisContext **)item);
}

static int new_pool(faden_chan **pool, void (*close_one)(void *item))
{
    int error = faden_chan_new(pool, sizeof(void *), (size_t)pool_size);
    if (error)
        return error;
    faden_chan_set_dispose(*pool, close_one);
    while (faden_chan_try_send(*pool, &(void *){NULL}) == 0)
        continue;
    return 0;
}

static int serve(int listener, void *unused)
{
    (void)unused;
    const faden_http_route routes[] = {
        {.method = "GET", .path = "/items/{id}", .handler = show_item}, {0}};
    int result = new_pool(&postgres_pool, close_postgres);
    if (result == 0 && (result = new_pool(&redis_pool, close_redis)) == 0)
        result = faden_http_serve(listener, NULL, routes);
    else
        faden_close(listener);

    FADEN_SHIELD(FADEN_SEC); /* this fiber has been cancelled, and libpq wants to say goodbye */
    FADEN_INTERCEPT();
    faden_chan_free(postgres_pool);
    faden_chan_free(redis_pool);
    return result;
}

int main(int argc, char **argv)
{
    const struct flag flags[] = {
        {"--postgres", "TEXT", "libpq's connection string", .text = &conninfo},
        {"--redis-host", "HOST", "where Redis runs", .text = &redis_host},
        {"--redis-port", "N", "its port", .number = &redis_port},
        {"--pool", "N", "the most connections to each", .number = &pool_size},
        {"--deadline", "MS", "how long a request may take", .number = &deadline_ms},
        {0},
    };
    struct options options = {.summary = "Answer GET /items/ID from PostgreSQL and Redis.",
                              .flags = flags,
                              .address = "127.0.0.1:8080"};
    parse_options(&options, argc, argv);
    return run_server(&options, serve, NULL);
}
