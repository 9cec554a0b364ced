#include "http/date.h"
#include "http/server/client.h"

#include <fcntl.h>
#include <ftw.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#define MODIFIED "Sun, 06 Nov 1994 08:49:37 GMT"
#define EARLIER "Sun, 06 Nov 1994 08:49:36 GMT"
#define TAG "\"2ebc98a1-0-a\""
#define VALIDATORS "Last-Modified: " MODIFIED "\nETag: " TAG "\nAccept-Ranges: bytes\n"
#define DIGITS_HEAD "HTTP/1.1 200 OK\n" VALIDATORS PLAIN "Content-Length: 10\n\n"
#define DIGITS DIGITS_HEAD "0123456789"
#define DIGITS_WITH(fields) REQUEST("GET /digits.txt") fields "\r\n\r\n"

enum {
    LARGE = 700 * 1000
};

/* A folder with a secret in it, and beside that the root. */
struct tree {
    char folder[32];
    int root;
    faden_http_route routes[3];
};

static void make_file(int root, const char *path, const char *text)
{
    static const struct timespec times[2] = {{784111777, 0}, {784111777, 0}};
    int fd = openat(root, path, O_WRONLY | O_CREAT, 0600);
    REQUIRE(write(fd, text, strlen(text)) == (ssize_t)strlen(text) && futimens(fd, times) == 0);
    close(fd);
}

static int send_path(faden_http *http, void *root)
{
    return faden_http_send_file(http, *(int *)root, faden_http_path(http));
}

/* The query's path reaches the call as it is, with any dots. */
static int send_or_apologise(faden_http *http, void *root)
{
    int error = faden_http_send_file(http, *(int *)root, faden_http_query(http, "path"));
    if (error != -ENOENT)
        return error;
    faden_http_set_status(http, 404);
    faden_http_add_header(http, "Content-Type", "text/sorry");
    error = faden_http_send_file(http, *(int *)root, "digits.txt");
    CHECK_EQ(faden_http_send_file(http, *(int *)root, "digits.txt"), -EALREADY);
    return error;
}

static void plant(struct tree *tree)
{
    *tree = (struct tree){.folder = "/tmp/faden-files-XXXXXX",
                          .routes = {{.method = "GET",
                                      .path = "/by-query",
                                      .handler = send_or_apologise,
                                      .arg = &tree->root},
                                     {.handler = send_path, .arg = &tree->root}}};
    REQUIRE(mkdtemp(tree->folder));
    int folder = open(tree->folder, O_RDONLY);
    make_file(folder, "secret", "secret");
    REQUIRE(mkdirat(folder, "root", 0700) == 0);
    int root = tree->root = openat(folder, "root", O_RDONLY);
    close(folder);

    char secret[64];
    (void)snprintf(secret, sizeof secret, "%s/secret", tree->folder);
    REQUIRE(mkdirat(root, "a b", 0700) == 0 && mkdirat(root, "bare", 0700) == 0 &&
            mkfifoat(root, "fifo", 0600) == 0 && symlinkat("digits.txt", root, "inside") == 0 &&
            symlinkat("../secret", root, "relative") == 0 && symlinkat("..", root, "up") == 0 &&
            symlinkat(secret, root, "absolute") == 0 && symlinkat("loop", root, "loop") == 0);
    make_file(root, "digits.txt", "0123456789");
    make_file(root, "index.html", "home");
    make_file(root, "a b/index.html", "inner");
    make_file(root, "empty.PNG", "");
}

static int remove_entry(const char *path, const struct stat *info, int type, struct FTW *place)
{
    (void)info, (void)type, (void)place;
    return remove(path);
}

static void fell(struct tree *tree)
{
    close(tree->root);
    CHECK_EQ(nftw(tree->folder, remove_entry, 8, FTW_DEPTH | FTW_PHYS), 0);
}

#define CLIENT_OF_TREE(...)                          \
    struct tree tree __attribute__((cleanup(fell))); \
    plant(&tree);                                    \
    CLIENT(client, .routes = tree.routes, __VA_ARGS__)

ON_BOTH_PROTOCOLS(NET_TEST, a_file_comes_with_its_type_and_validators)
{
    CLIENT_OF_TREE(.over_tcp = true);
    CHECK_STR(client_ask(&client, REQUEST("HEAD /digits.txt") "\r\n" GET("/digits.txt")),
              DIGITS_HEAD DIGITS);
    CHECK_CONTAINS(client_ask(&client, GET("/empty.PNG")), "image/png\nContent-Length: 0\n\n");
    CHECK_CONTAINS(client_ask(&client, GET("/inside")), "application/octet-stream\n");
}

ON_BOTH_PROTOCOLS(FIBER_TEST, names_that_start_with_a_dot_can_be_hidden)
{
    static const char *const hidden[] = {GET("/.env"),        GET("/%2eenv"),
                                         GET("/.git"),        GET("/.git/index.html"),
                                         GET("/bare%2f.env"), GET("/.well-known/.env")};
    CLIENT_OF_TREE();
    REQUIRE(mkdirat(tree.root, ".git", 0700) == 0 && mkdirat(tree.root, ".well-known", 0700) == 0);
    make_file(tree.root, ".env", "");
    make_file(tree.root, "bare/.env", "");
    make_file(tree.root, ".git/index.html", "");
    make_file(tree.root, ".well-known/.env", "");
    make_file(tree.root, ".well-known/a.txt", "");
    for (size_t i = 0; i < sizeof hidden / sizeof *hidden; i++) {
        client.options.hide_dot_files = false;
        CHECK(!strstr(client_ask(&client, hidden[i]), " 404 "));
        client.options.hide_dot_files = true;
        CHECK_CONTAINS(client_ask(&client, hidden[i]), " 404 ");
    }
    CHECK_CONTAINS(client_ask(&client, GET("/.well-known/a.txt")), " 200 ");
    CHECK_STR(client_ask(&client, GET("/by-query?path=./digits.txt")), DIGITS);
    make_file(tree.root, ".well-known/index.html", "");
    CHECK_CONTAINS(client_ask(&client, GET("/.well-known")), "Location: /.well-known/\n");
    CHECK(!strstr(client_ask(&client, GET("/by-query?path=.well-known/.")), " 404 "));
}

ON_BOTH_PROTOCOLS(VIRTUAL_TEST, a_cached_file_is_stale_for_no_longer_than_was_allowed)
{
    CLIENT_OF_TREE(.options.file_cache = 10 * FADEN_SEC);
    client_open(&client);
    client_send(&client, GET("/digits.txt") GET("/") GET("/a%20b"));
    CHECK_CONTAINS(client_read(&client, "Permanently\n"), DIGITS);
    make_file(tree.root, "digits.txt", "abcdefghij");
    REQUIRE(unlinkat(tree.root, "index.html", 0) == 0);

    faden_sleep(9 * FADEN_SEC);
    client_send(&client, GET("/digits.txt") DIGITS_WITH("Range: bytes=3-5") GET("/") GET("/a%20b"));
    CHECK_STR(client_read(&client, "789"), DIGITS);
    CHECK_CONTAINS(client_read(&client, "\n345"), " 206 ");
    CHECK_CONTAINS(client_read(&client, "home"), "text/html");
    CHECK_CONTAINS(client_read(&client, "Permanently\n"), "Location: /a%20b/\n");

    faden_sleep(FADEN_SEC);
    client_send(&client, GET("/digits.txt") GET("/"));
    CHECK_CONTAINS(client_read(&client, "Found\n"), "abcdefghijHTTP/1.1 404 ");
    client_close(&client);
}

ON_BOTH_PROTOCOLS(VIRTUAL_TEST, the_cache_does_not_confuse_roots_that_had_the_same_descriptor)
{
    CLIENT_OF_TREE(.options.file_cache = FADEN_FOREVER);
    client_open(&client);
    client_send(&client, GET("/index.html"));
    CHECK_CONTAINS(client_read(&client, "home"), " 200 ");
    int other = openat(tree.root, "a b", O_RDONLY);
    REQUIRE(dup2(other, tree.root) >= 0 && close(other) == 0);
    client_send(&client, GET("/index.html"));
    CHECK_CONTAINS(client_read(&client, "inner"), " 200 ");
    client_close(&client);
}

ON_BOTH_PROTOCOLS(FIBER_TEST, a_date_within_the_second_of_a_change_does_not_allow_a_range)
{
    if (test_is_simulated())
        SKIP("a simulation has a date of its own");
    char request[200];
    CLIENT_OF_TREE();
    const char *reply;
    time_t changed;
    do {
        char date[FADEN__HTTP_DATE_SIZE + 1];
        changed = time(NULL);
        const struct timespec times[2] = {{changed, 0}, {changed, 0}};
        REQUIRE(utimensat(tree.root, "digits.txt", times, 0) == 0);
        faden__http_format_date(date, changed);
        (void)snprintf(request, sizeof request, DIGITS_WITH("Range: bytes=1-\r\nIf-Range: %s"),
                       date);
        reply = client_ask(&client, request);
    } while (time(NULL) != changed);
    CHECK_CONTAINS(reply, "\n\n0123456789");
}

ON_BOTH_PROTOCOLS(FIBER_TEST, a_directory_is_answered_by_its_index_page)
{
    CLIENT_OF_TREE();
    CHECK_CONTAINS(client_ask(&client, GET("/")),
                   "text/html; charset=utf-8\nContent-Length: 4\n\nhome");
    CHECK_CONTAINS(client_ask(&client, GET("/a%20b/")), "\n\ninner");
    CHECK_CONTAINS(client_ask(&client, GET("/a%20b?c=d")),
                   "301 Moved Permanently\nLocation: /a%20b/?c=d\n");
    CHECK_CONTAINS(client_ask(&client, GET("//a%20b")), "Location: /a%20b/\n");
    CHECK_CONTAINS(client_ask(&client, GET("/bare/")), " 404 ");
    REQUIRE(mkdirat(tree.root, "bare/index.html", 0700) == 0);
    CHECK_CONTAINS(client_ask(&client, GET("/bare/")), " 404 ");
}

ON_BOTH_PROTOCOLS(NET_TEST, nothing_outside_the_root_and_no_special_file_is_served)
{
    CLIENT_OF_TREE();
    static const char *const absent[] = {GET("/relative"),
                                         GET("/absolute"),
                                         GET("/up/secret"),
                                         GET("/loop"),
                                         GET("/fifo"),
                                         GET("/missing"),
                                         GET("/digits.txt/"),
                                         GET("/..%5csecret"),
                                         GET("/by-query?path=../secret"),
                                         GET("/by-query?path=/bare/../../secret")};
    for (size_t i = 0; i < sizeof absent / sizeof *absent; i++)
        CHECK_CONTAINS(client_ask(&client, absent[i]), "HTTP/1.1 404 ");
    CHECK_CONTAINS(client_ask(&client, GET("/../secret")), "HTTP/1.1 400 ");
    CHECK_CONTAINS(client_ask(&client, GET("/%2e%2e%2fsecret")), "HTTP/1.1 400 ");
}

ON_BOTH_PROTOCOLS(FIBER_TEST, a_socket_and_a_name_that_is_too_long_look_like_any_missing_file)
{
    CLIENT_OF_TREE();
    char request[400];
    (void)snprintf(request, sizeof request, GET("/%0300d"), 0);
    CHECK_CONTAINS(client_ask(&client, request), "HTTP/1.1 404 ");
    REQUIRE(mknodat(tree.root, "socket", S_IFSOCK | 0600, 0) == 0);
    CHECK_CONTAINS(client_ask(&client, GET("/socket")), "HTTP/1.1 404 ");
}

static int ask_for_the_unreadable(void *unused)
{
    (void)unused;
    CLIENT_OF_TREE();
    REQUIRE(fchmodat(tree.root, "digits.txt", 0, 0) == 0);
    CHECK_CONTAINS(client_ask(&client, GET("/digits.txt")), "HTTP/1.1 403 ");
    return 0;
}

TEST(a_file_that_may_not_be_read_gets_403)
{
    enum {
        NOBODY = 65534
    };
    const uid_t user = geteuid();
    if (user == 0 && seteuid(NOBODY) < 0)
        SKIP("root may read every file");
    CHECK_EQ(faden_run(NULL, ask_for_the_unreadable, NULL), 0);
    REQUIRE(seteuid(user) == 0);
}

ON_BOTH_PROTOCOLS(FIBER_TEST, a_page_for_an_error_keeps_its_status_and_ignores_conditions)
{
    CLIENT_OF_TREE();
    CHECK_STR(client_ask(&client, REQUEST("GET /by-query?path=x") "If-None-Match: *\r\n\r\n"),
              "HTTP/1.1 404 Not Found\nContent-Type: text/sorry\nContent-Length: 10\n\n0123456789");
}

ON_BOTH_PROTOCOLS(FIBER_TEST, conditions_are_judged_in_the_standard_order)
{
    static const char *const cases[][2] = {
        {DIGITS_WITH("If-None-Match: \"x\"\r\nIf-None-Match: W/" TAG), " 304 "},
        {DIGITS_WITH("If-None-Match: \"x\"\r\nIf-Modified-Since: " MODIFIED), " 200 "},
        {DIGITS_WITH("If-Modified-Since: " MODIFIED), " 304 "},
        {DIGITS_WITH("If-Modified-Since: " EARLIER), " 200 "},
        {DIGITS_WITH("If-Modified-Since: yesterday"), " 200 "},
        {DIGITS_WITH("If-Match: W/" TAG "\r\nIf-None-Match: *"), " 412 "},
        {DIGITS_WITH("If-Match: " TAG "\r\nIf-Unmodified-Since: " EARLIER), " 200 "},
        {DIGITS_WITH("If-Unmodified-Since: " EARLIER), " 412 "},
        {DIGITS_WITH("If-Unmodified-Since: " MODIFIED), " 200 "},
        {DIGITS_WITH("Range: bytes=1-\r\nIf-None-Match: *"), " 304 "},
        {DIGITS_WITH("Range: bytes=1-\r\nIf-Range: " TAG), " 206 "},
        {DIGITS_WITH("Range: bytes=1-\r\nIf-Range: " MODIFIED), " 206 "},
        {DIGITS_WITH("Range: bytes=1-\r\nIf-Range: W/" TAG), " 200 "},
        {DIGITS_WITH("Range: bytes=1-\r\nIf-Range: " EARLIER), " 200 "},
        {REQUEST("POST /digits.txt") "If-None-Match: *\r\nRange: bytes=1-\r\n\r\n", " 200 "},
        {REQUEST("HEAD /digits.txt") "Range: bytes=1-\r\n\r\n", " 200 "},
    };
    CLIENT_OF_TREE();
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++)
        CHECK_CONTAINS(client_ask(&client, cases[i][0]), cases[i][1]);
    CHECK_STR(client_ask(&client, DIGITS_WITH("If-None-Match: " TAG) GET("/digits.txt")),
              "HTTP/1.1 304 Not Modified\n" VALIDATORS "\n" DIGITS);
}

ON_BOTH_PROTOCOLS(FIBER_TEST, a_range_is_sent_or_refused_with_the_files_size)
{
    CLIENT_OF_TREE();
    CHECK_STR(client_ask(&client, DIGITS_WITH("Range: bytes=2-4") GET("/digits.txt")),
              "HTTP/1.1 206 Partial Content\n" VALIDATORS "Content-Range: bytes 2-4/10\n" PLAIN
              "Content-Length: 3\n\n234" DIGITS);
    CHECK_CONTAINS(client_ask(&client, DIGITS_WITH("Range: bytes=10-")),
                   "416 Range Not Satisfiable\nContent-Range: bytes */10\n");
    CHECK_CONTAINS(client_ask(&client, REQUEST("GET /empty.PNG") "Range: bytes=-0\r\n\r\n"),
                   "416 Range Not Satisfiable\nContent-Range: bytes */0\n");
}

ON_BOTH_PROTOCOLS(NET_TEST, a_long_range_arrives_whole_over_a_socket_and_over_any_stream)
{
    static char text[LARGE + 1];
    for (size_t i = 0; i < LARGE; i++)
        text[i] = (char)('a' + i % 23);
    CLIENT_OF_TREE();
    make_file(tree.root, "large", text);
    for (int round = 0; round < 2; round++, client.over_tcp = true) {
        const char *replies =
            client_ask(&client, REQUEST("GET /large") "Range: bytes=5-\r\n\r\n" GET("/digits.txt"));
        REQUIRE(strlen(replies) > LARGE);
        const char *body = strstr(replies, "\n\n") + 2;
        CHECK(strncmp(body, text + 5, LARGE - 5) == 0);
        CHECK_STR(body + LARGE - 5, DIGITS);
    }
}

ON_BOTH_PROTOCOLS(FIBER_TEST, a_file_that_shrinks_meanwhile_ends_the_connection)
{
    CLIENT_OF_TREE();
    int file = openat(tree.root, "digits.txt", O_WRONLY);
    REQUIRE(ftruncate(file, LARGE) == 0);
    client_open(&client);
    client_send(&client, GET("/digits.txt") GET("/"));
    CHECK_CONTAINS(client_read(&client, "\r\n\r\n"), "Content-Length: 700000\n");
    REQUIRE(ftruncate(file, 10) == 0);
    char piece[4096];
    size_t total = 0;
    for (ssize_t size; (size = faden_stream_read(client.stream, piece, sizeof piece)) > 0;) {
        CHECK(!memmem(piece, (size_t)size, "HTTP", 4));
        total += (size_t)size;
    }
    CHECK(total < LARGE);
    client_close(&client);
    close(file);
}
