/* Concurrent PostgreSQL queries through libpq's non-blocking calls, with a pool and a deadline.
 *
 *     examples/postgres --queries 20 --pool 4 'host=localhost dbname=postgres'
 *
 * Any library that exposes its descriptor runs on fibers in the same way: call it until it would
 * block, and faden_poll. */
#include "common/options.h"

#include <libpq-fe.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct database {
    const char *conninfo;
    const char *sql;
    int query_count, pool_size, deadline_ms;
    faden_chan *pool; /* of PGconn pointers; NULL is the right to make a connection */
};

struct query {
    const struct database *database;
    int number;
    PGconn *connection;
    PGresult *result;
};

static int await(const PGconn *connection, short events)
{
    int result = faden_poll(PQsocket(connection), events);
    return result < 0 ? result : 0;
}

/* It looks up the host name, which blocks. */
static int start_connecting(void *arg)
{
    struct query *query = arg;
    query->connection = PQconnectStart(query->database->conninfo);
    return query->connection ? 0 : -ENOMEM;
}

/* Here and below, -EIO means that libpq knows the reason. */
static int connect_to_database(struct query *query)
{
    int result = faden_offload(start_connecting, query);
    PostgresPollingStatusType step = PGRES_POLLING_WRITING;
    while (result == 0 && step != PGRES_POLLING_OK) {
        if (step == PGRES_POLLING_FAILED || PQstatus(query->connection) == CONNECTION_BAD)
            return -EIO;
        result = await(query->connection, step == PGRES_POLLING_READING ? POLLIN : POLLOUT);
        if (result == 0)
            step = PQconnectPoll(query->connection);
    }
    return result == 0 && PQsetnonblocking(query->connection, 1) != 0 ? -EIO : result;
}

/* Send and receive until PQgetResult will not block. */
static int await_result(PGconn *connection)
{
    for (;;) {
        int unsent = PQflush(connection);
        if (unsent < 0)
            return -EIO;
        if (!unsent && !PQisBusy(connection))
            return 0;
        int result = await(connection, unsent ? POLLIN | POLLOUT : POLLIN);
        if (result < 0)
            return result;
        if (!PQconsumeInput(connection))
            return -EIO;
    }
}

static int execute(struct query *query)
{
    enum {
        INTEGER_TYPE = 23
    };
    char number[16];
    snprintf(number, sizeof number, "%d", query->number);
    const char *const values[] = {number};
    const Oid types[] = {INTEGER_TYPE};
    if (!PQsendQueryParams(query->connection, query->database->sql, 1, types, values, NULL, NULL,
                           0))
        return -EIO;

    int result;
    PGresult *next;
    while ((result = await_result(query->connection)) == 0 &&
           (next = PQgetResult(query->connection))) {
        PQclear(query->result);
        query->result = next;
        ExecStatusType status = PQresultStatus(next);
        if (status == PGRES_COPY_IN || status == PGRES_COPY_OUT || status == PGRES_COPY_BOTH)
            return -EOPNOTSUPP;
    }
    return result == 0 && PQresultStatus(query->result) == PGRES_FATAL_ERROR ? -EIO : result;
}

static int send_cancel(void *cancel)
{
    char reason[256];
    return PQcancel(cancel, reason, sizeof reason) ? 0 : -EIO;
}

/* Hanging up is not enough: the server would go on with the query. */
static void stop_query(PGconn *connection)
{
    FADEN_SHIELD(FADEN_SEC);
    PGcancel *cancel = PQgetCancel(connection);
    if (cancel)
        faden_offload(send_cancel, cancel);
    PQfreeCancel(cancel);
}

/* Only a connection with nothing under way is fit for the next query. */
static void give_back(struct query *query)
{
    PGTransactionStatusType status = PQtransactionStatus(query->connection);
    if (status == PQTRANS_ACTIVE)
        stop_query(query->connection);
    if (status != PQTRANS_IDLE) {
        PQfinish(query->connection);
        query->connection = NULL;
    }
    faden_chan_try_send(query->database->pool, &query->connection);
}

static void report(const struct query *query, int result)
{
    if (result < 0) {
        const char *why =
            result == -EIO ? PQerrorMessage(query->connection) : faden_strerror(result);
        complain("query %d: %.*s", query->number, (int)strcspn(why, "\n"), why);
    } else {
        bool has_value = PQntuples(query->result) > 0 && PQnfields(query->result) > 0;
        printf("%d: %s\n", query->number,
               has_value ? PQgetvalue(query->result, 0, 0) : PQcmdStatus(query->result));
    }
}

/* One deadline covers the wait for a connection, connecting, and the query. */
static int run_query(void *arg)
{
    struct query *query = arg;
    FADEN_TIMEOUT(query->database->deadline_ms * FADEN_MS);
    int result = faden_chan_recv(query->database->pool, &query->connection);
    bool borrowed = result == 0;
    if (borrowed && !query->connection)
        result = connect_to_database(query);
    if (result == 0)
        result = execute(query);
    report(query, result);
    PQclear(query->result);
    if (borrowed)
        give_back(query);
    return result;
}

static void finish_pooled(void *item)
{
    PQfinish(*(PGconn **)item);
}

static int run_queries(const struct database *database, struct query *queries)
{
    const faden_spawn_options anywhere = {.name = "query", .worker = FADEN_ANY_WORKER};
    faden_group group = {.policy = FADEN_WAIT_ALL};
    int result = 0;
    for (int i = 0; i < database->query_count && result == 0; i++) {
        queries[i] = (struct query){.database = database, .number = i + 1};
        result = faden_group_spawn(&group, &anywhere, run_query, &queries[i]);
        if (result < 0)
            complain("query %d: %s", i + 1, faden_strerror(result));
    }
    int failure = faden_group_wait(&group);
    return result < 0 ? result : failure;
}

static int run(void *arg)
{
    struct database *database = arg;
    PGconn *none = NULL;
    struct query *queries = calloc((size_t)database->query_count, sizeof *queries);
    int result = -ENOMEM;
    if (queries)
        result = faden_chan_new(&database->pool, sizeof none, (size_t)database->pool_size);
    if (result == 0) {
        faden_chan_set_dispose(database->pool, finish_pooled);
        while (faden_chan_try_send(database->pool, &none) == 0)
            continue;
        result = run_queries(database, queries);
    } else {
        complain("%s", faden_strerror(result));
    }
    faden_chan_free(database->pool);
    free(queries);
    return result;
}

int main(int argc, char **argv)
{
    struct database database = {
        .sql = "SELECT $1 * $1 FROM pg_sleep(0.1)",
        .query_count = 10,
        .pool_size = 4,
        .deadline_ms = 5000,
    };
    const struct flag flags[] = {
        {"--sql", "TEXT", "the query, in which $1 is its number", .text = &database.sql},
        {"--queries", "N", "how many to run at once", .number = &database.query_count},
        {"--pool", "N", "the most connections to open", .number = &database.pool_size},
        {"--deadline", "MS", "how long each may take", .number = &database.deadline_ms},
        {0},
    };
    struct options options = {
        .summary = "Run queries at once on the PostgreSQL server that a connection string names.",
        .flags = flags,
        .peer_count = 1,
    };
    parse_options(&options, argc, argv);
    database.conninfo = options.peers[0];
    return run_client(&options, run, &database);
}
