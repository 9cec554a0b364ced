#include "protocol.h"

#include "../bench.h"

#include <strings.h>

enum {
    SMALL_ECHO = 64,
    FILE_SIZE = 4096,
    LARGE_FILE_SIZE = 1 << 20,
    KEYS = 10000,
    KEY_DIGITS = 4,
    VALUE_SIZE = 64
};

#define LENGTH(literal) (sizeof(literal) - 1)
#define PUT(place, literal) ((char *)mempcpy(place, literal, LENGTH(literal)))

/* The alphabet over and over. The driver fills the served file in the same way. */
static char alphabet[MESSAGE_MAX + 26];

/* Payloads differ from one request to the next, so a stale or misdirected reply is caught. */
static const char *payload(uint32_t serial)
{
    return alphabet + serial % 26;
}

__attribute__((noreturn)) static void reject(const char *input, size_t size)
{
    fprintf(stderr, "wrong reply: %.*s\n", size < 300 ? (int)size : 300, input);
    exit(EXIT_FAILURE);
}

static size_t expect(const char *input, size_t size, const char *expected, size_t length)
{
    if (memcmp(input, expected, size < length ? size : length) != 0)
        reject(input, size);
    return size < length ? 0 : length;
}

static size_t ask_small_echo(char *request, uint32_t serial)
{
    memcpy(request, payload(serial), SMALL_ECHO);
    return SMALL_ECHO;
}

static size_t check_small_echo(const char *input, size_t size, uint32_t serial)
{
    return expect(input, size, payload(serial), SMALL_ECHO);
}

static size_t ask_large_echo(char *request, uint32_t serial)
{
    memcpy(request, payload(serial), MESSAGE_MAX);
    return MESSAGE_MAX;
}

static size_t check_large_echo(const char *input, size_t size, uint32_t serial)
{
    return expect(input, size, payload(serial), MESSAGE_MAX);
}

/* Expect a 200 with a Content-Length, and this body. If body is NULL, take only the head. */
static size_t check_http(const char *input, size_t size, const char *body, size_t body_size)
{
    static const char status[] = "HTTP/1.1 200 ", field[] = "content-length:";
    const char *end = input + size, *line = input;
    size_t announced = 0;

    if (!expect(input, size, status, LENGTH(status)))
        return 0;
    for (bool blank = false; !blank;) {
        const char *line_end = memchr(line, '\n', (size_t)(end - line));

        if (!line_end)
            return 0;
        if (strncasecmp(line, field, LENGTH(field)) == 0)
            announced = strtoul(line + LENGTH(field), NULL, 10);
        blank = line_end == line + 1;
        line = line_end + 1;
    }
    if (announced != body_size)
        reject(input, size);
    if (!body)
        return (size_t)(line - input);
    if (!expect(line, (size_t)(end - line), body, body_size))
        return 0;
    return (size_t)(line - input) + body_size;
}

static size_t ask_hello(char *request, uint32_t serial)
{
    (void)serial;
    return (size_t)(PUT(request, "GET /hello HTTP/1.1\r\nHost: localhost\r\n\r\n") - request);
}

static size_t check_hello(const char *input, size_t size, uint32_t serial)
{
    static const char hello[] = "Hello, World!";

    (void)serial;
    return check_http(input, size, hello, LENGTH(hello));
}

static size_t ask_file(char *request, uint32_t serial)
{
    (void)serial;
    return (size_t)(PUT(request, "GET /4k.txt HTTP/1.1\r\nHost: localhost\r\n\r\n") - request);
}

static size_t check_file(const char *input, size_t size, uint32_t serial)
{
    (void)serial;
    return check_http(input, size, alphabet, FILE_SIZE);
}

static size_t ask_large_file(char *request, uint32_t serial)
{
    (void)serial;
    return (size_t)(PUT(request, "GET /1m.txt HTTP/1.1\r\nHost: localhost\r\n\r\n") - request);
}

static size_t check_large_file(const char *input, size_t size, uint32_t serial)
{
    (void)serial;
    return check_http(input, size, NULL, LARGE_FILE_SIZE);
}

size_t check_tail(const char *input, size_t size, size_t tail, size_t left)
{
    size = size < left ? size : left;
    size = size < MESSAGE_MAX ? size : MESSAGE_MAX;
    return expect(input, size, alphabet + (tail - left) % 26, size);
}

static size_t ask_as_browser(char *request, uint32_t serial)
{
    static const char head[] =
        "GET /api/area199/orders/12345?view=full HTTP/1.1\r\n"
        "Host: localhost\r\n"
        "Connection: keep-alive\r\n"
        "User-Agent: Mozilla/5.0 (X11; Linux x86_64) AppleWebKit/537.36 (KHTML, like Gecko) "
        "Chrome/120.0.0.0 Safari/537.36\r\n"
        "Accept: text/html,application/xhtml+xml,application/xml;q=0.9,image/avif,*/*;q=0.8\r\n"
        "Accept-Encoding: gzip, deflate, br\r\n"
        "Accept-Language: en-GB,en;q=0.9\r\n"
        "Referer: http://localhost/api/area199/orders\r\n"
        "Sec-Fetch-Dest: document\r\n"
        "Sec-Fetch-Mode: navigate\r\n"
        "Sec-Fetch-Site: same-origin\r\n"
        "Upgrade-Insecure-Requests: 1\r\n"
        "Cookie: session=0123456789abcdef0123456789abcdef0123456789abcdef; theme=dark\r\n\r\n";

    (void)serial;
    return (size_t)(PUT(request, head) - request);
}

static size_t ask_upgrade(char *request, uint32_t serial)
{
    (void)serial;
    return (size_t)(PUT(request, "GET /ws HTTP/1.1\r\nHost: localhost\r\nUpgrade: websocket\r\n"
                                 "Connection: Upgrade\r\nSec-WebSocket-Version: 13\r\n"
                                 "Sec-WebSocket-Key: dGhlIHNhbXBsZSBub25jZQ==\r\n\r\n") -
                    request);
}

static size_t check_upgrade(const char *input, size_t size, uint32_t serial)
{
    const char *end = memmem(input, size, "\r\n\r\n", 4);

    (void)serial;
    return expect(input, size, "HTTP/1.1 101 ", LENGTH("HTTP/1.1 101 ")) && end
               ? (size_t)(end + 4 - input)
               : 0;
}

/* A masked text of SMALL_ECHO bytes. */
static size_t ask_message(char *request, uint32_t serial)
{
    char *place = PUT(request, "\x81\xc0mask");

    for (size_t i = 0; i < SMALL_ECHO; i++)
        *place++ = (char)(payload(serial)[i] ^ "mask"[i % 4]);
    return (size_t)(place - request);
}

static size_t check_message(const char *input, size_t size, uint32_t serial)
{
    char frame[2 + SMALL_ECHO];

    memcpy(PUT(frame, "\x81\x40"), payload(serial), SMALL_ECHO);
    return expect(input, size, frame, sizeof frame);
}

/* Any KEYS requests in a row visit every key, in a scattered order: the factor is prime. */
static uint32_t key_of(uint32_t serial)
{
    return serial % KEYS * 7919 % KEYS;
}

static char *put_key(char *place, uint32_t key)
{
    place = PUT(place, "$8\r\nkey:");
    for (int digit = KEY_DIGITS - 1; digit >= 0; digit--, key /= 10)
        place[digit] = (char)('0' + key % 10);
    return PUT(place + KEY_DIGITS, "\r\n");
}

static char *put_value(char *place, uint32_t key)
{
    place = mempcpy(PUT(place, "$64\r\n"), payload(key), VALUE_SIZE);
    return PUT(place, "\r\n");
}

static size_t ask_set(char *request, uint32_t serial)
{
    char *place = put_key(PUT(request, "*3\r\n$3\r\nSET\r\n"), key_of(serial));

    return (size_t)(put_value(place, key_of(serial)) - request);
}

static size_t check_set(const char *input, size_t size, uint32_t serial)
{
    (void)serial;
    return expect(input, size, "+OK\r\n", LENGTH("+OK\r\n"));
}

static size_t ask_get(char *request, uint32_t serial)
{
    return (size_t)(put_key(PUT(request, "*2\r\n$3\r\nGET\r\n"), key_of(serial)) - request);
}

static size_t check_get(const char *input, size_t size, uint32_t serial)
{
    char value[2 * VALUE_SIZE];

    return expect(input, size, value, (size_t)(put_value(value, key_of(serial)) - value));
}

const struct protocol *find_protocol(const char *name)
{
    static const struct protocol protocols[] = {
        {.name = "echo", .ask = ask_small_echo, .check = check_small_echo},
        {.name = "echo-16k", .ask = ask_large_echo, .check = check_large_echo},
        {.name = "hello", .ask = ask_hello, .check = check_hello},
        {.name = "file", .ask = ask_file, .check = check_file},
        {.name = "large",
         .ask = ask_large_file,
         .check = check_large_file,
         .tail = LARGE_FILE_SIZE},
        {.name = "browser", .ask = ask_as_browser, .check = check_hello},
        {.name = "upgrade", .ask = ask_upgrade, .check = check_upgrade},
        {.name = "websocket", .ask = ask_message, .check = check_message, .setup = "upgrade"},
        {.name = "set", .ask = ask_set, .check = check_set},
        {.name = "get", .ask = ask_get, .check = check_get, .setup = "set", .setup_requests = KEYS},
    };

    for (size_t i = 0; i < sizeof alphabet; i++)
        alphabet[i] = (char)('a' + i % 26);
    for (size_t i = 0; i < sizeof protocols / sizeof *protocols; i++)
        if (strcmp(protocols[i].name, name) == 0)
            return &protocols[i];
    quit(EXIT_FAILURE, name, "no such protocol");
}
