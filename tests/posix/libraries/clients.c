#include "posix/libraries/library.h"

#include <curl/curl.h>
#include <hiredis/hiredis.h>
#include <libpq-fe.h>
#include <mysql.h>
#include <openssl/err.h>
#include <openssl/ssl.h>

/* Requests to httpd's /echo carry a number of this many digits. */
enum {
    DIGITS = 8
};

static int number_in(const char *text)
{
    return (int)strtol(text, NULL, 10);
}

static size_t append(const char *bytes, size_t size, size_t count, void *text)
{
    if (strlen(text) + size * count > DIGITS)
        return 0;
    strncat(text, bytes, size * count);
    return size * count;
}

static void *open_curl(const char *origin, int port)
{
    char url[64];
    CURL *easy = curl_easy_init();
    snprintf(url, sizeof url, "%s:%d/echo", origin, port);
    curl_easy_setopt(easy, CURLOPT_URL, url);
    curl_easy_setopt(easy, CURLOPT_PROXY, "");
    curl_easy_setopt(easy, CURLOPT_NOSIGNAL, 1L);
    curl_easy_setopt(easy, CURLOPT_CAINFO, getenv("CA_FILE"));
    curl_easy_setopt(easy, CURLOPT_WRITEFUNCTION, append);
    return easy;
}

static void *open_curl_http(int port)
{
    return open_curl("http://127.0.0.1", port);
}

static void *open_curl_https(int port)
{
    return open_curl("https://localhost", port);
}

static void *open_curl_by_name(int port)
{
    return open_curl("http://localhost", port);
}

static int ask_curl(void *easy, int number)
{
    char question[16], answer[DIGITS + 1] = "";
    snprintf(question, sizeof question, "%0*d", DIGITS, number);
    curl_easy_setopt(easy, CURLOPT_POSTFIELDS, question);
    curl_easy_setopt(easy, CURLOPT_WRITEDATA, answer);
    return curl_easy_perform(easy) == CURLE_OK ? number_in(answer) : -1;
}

const struct library curl_http = {"HTTP_PORT", open_curl_http, ask_curl, curl_easy_cleanup};
const struct library curl_https = {"HTTPS_PORT", open_curl_https, ask_curl, curl_easy_cleanup};
const struct library curl_by_name = {"HTTP_PORT", open_curl_by_name, ask_curl, curl_easy_cleanup};

static void close_libpq(void *connection)
{
    PQfinish(connection);
}

static void *open_libpq(int port)
{
    char conninfo[128];
    snprintf(conninfo, sizeof conninfo,
             "host=localhost port=%d user=faden dbname=postgres gssencmode=disable", port);
    PGconn *connection = PQconnectdb(conninfo);
    if (PQstatus(connection) == CONNECTION_OK)
        return connection;
    PQfinish(connection);
    return NULL;
}

static int ask_libpq(void *connection, int number)
{
    char query[32];
    snprintf(query, sizeof query, "SELECT %d", number);
    PGresult *rows = PQexec(connection, query);
    int answer = PQresultStatus(rows) == PGRES_TUPLES_OK ? number_in(PQgetvalue(rows, 0, 0)) : -1;
    PQclear(rows);
    return answer;
}

const struct library libpq = {"POSTGRES_PORT", open_libpq, ask_libpq, close_libpq};

static void close_hiredis(void *redis)
{
    redisFree(redis);
}

static void *open_hiredis(int port)
{
    redisContext *redis = redisConnect("localhost", port);
    if (!redis->err)
        return redis;
    redisFree(redis);
    return NULL;
}

static int ask_hiredis(void *redis, int number)
{
    redisReply *reply = redisCommand(redis, "ECHO %d", number);
    int answer = reply && reply->type == REDIS_REPLY_STRING ? number_in(reply->str) : -1;
    freeReplyObject(reply);
    return answer;
}

const struct library hiredis = {"REDIS_PORT", open_hiredis, ask_hiredis, close_hiredis};

static void close_libmariadb(void *mysql)
{
    mysql_close(mysql);
}

/* Unless told otherwise, it takes "localhost" to mean a Unix socket. */
static void *open_libmariadb(int port)
{
    MYSQL *mysql = mysql_init(NULL);
    mysql_options(mysql, MYSQL_OPT_PROTOCOL, &(unsigned){MYSQL_PROTOCOL_TCP});
    if (mysql_real_connect(mysql, "localhost", "faden", NULL, NULL, (unsigned)port, NULL, 0))
        return mysql;
    mysql_close(mysql);
    return NULL;
}

static int ask_libmariadb(void *mysql, int number)
{
    char query[32];
    snprintf(query, sizeof query, "SELECT %d", number);
    MYSQL_RES *rows = mysql_query(mysql, query) ? NULL : mysql_store_result(mysql);
    MYSQL_ROW row = rows ? mysql_fetch_row(rows) : NULL;
    int answer = row ? number_in(row[0]) : -1;
    mysql_free_result(rows);
    return answer;
}

const struct library libmariadb = {"MARIADB_PORT", open_libmariadb, ask_libmariadb,
                                   close_libmariadb};

static void close_openssl(void *connection)
{
    BIO_free_all(connection);
    ERR_clear_error();
}

static void *open_openssl(int port)
{
    static SSL_CTX *context;
    if (!context) {
        context = SSL_CTX_new(TLS_client_method());
        SSL_CTX_set_verify(context, SSL_VERIFY_PEER, NULL);
        REQUIRE(SSL_CTX_load_verify_file(context, getenv("CA_FILE")));
    }

    char address[32];
    BIO *connection = BIO_new_ssl_connect(context);
    snprintf(address, sizeof address, "localhost:%d", port);
    BIO_set_conn_hostname(connection, address);
    if (BIO_do_handshake(connection) > 0)
        return connection;
    close_openssl(connection);
    return NULL;
}

static int ask_openssl(void *connection, int number)
{
    char reply[1024] = "";
    const char *head_end = NULL;
    if (BIO_printf(connection, "POST /echo HTTP/1.1\r\nHost: a\r\nContent-Length: %d\r\n\r\n%0*d",
                   DIGITS, DIGITS, number) <= 0)
        return -1;
    for (size_t done = 0, size; !head_end || strlen(head_end + 4) < DIGITS; done += size) {
        if (!BIO_read_ex(connection, reply + done, sizeof reply - 1 - done, &size))
            return -1;
        head_end = strstr(reply, "\r\n\r\n");
    }
    return number_in(head_end + 4);
}

const struct library openssl = {"HTTPS_PORT", open_openssl, ask_openssl, close_openssl};
