#include "net/address.h"

#include "harness.h"

#include <faden.h>

#include <limits.h>
#include <stdio.h>
#include <string.h>

static struct faden__address parsed(const char *text)
{
    struct faden__address address;
    CHECK_EQ(faden__address_parse(&address, text), 0);
    return address;
}

static int refusal(const char *text)
{
    return -faden_check_address(text);
}

static const char *formatted(const struct faden__address *address)
{
    static char text[FADEN_ADDRESS_SIZE];
    const struct faden__endpoint *endpoint = &address->endpoint;
    CHECK_EQ(faden_format_address(&endpoint->any, endpoint->length, text, sizeof text), 0);
    return text;
}

/* prefix, count times 'a', and suffix. */
static const char *padded(const char *prefix, size_t count, const char *suffix)
{
    static char text[1024];
    char padding[512] = "";
    memset(padding, 'a', count);
    snprintf(text, sizeof text, "%s%s%s", prefix, padding, suffix);
    return text;
}

TEST(what_people_type_is_accepted)
{
    CHECK_EQ(parsed("127.0.0.1:65535").port, 65535);
    CHECK_EQ(parsed("127.0.0.1:0").form, FADEN__NUMERIC);
    CHECK_EQ(parsed("[::1]:80").endpoint.any.sa_family, AF_INET6);
    CHECK_EQ(parsed(":80").form, FADEN__NO_HOST);
    CHECK_EQ(parsed("*:80").form, FADEN__NO_HOST);
    CHECK_EQ(parsed(" \tlocalhost:080\r\n").port, 80);
    CHECK_EQ(parsed("udp::53").socket_type, SOCK_DGRAM);
    CHECK_EQ(parsed("tcp:127.0.0.1:80").form, FADEN__NUMERIC);
    CHECK_EQ(parsed("tcp:80").form, FADEN__NAMED);
    CHECK_EQ(parsed("systemd:").form, FADEN__ACTIVATED);
    CHECK_EQ(parsed("3com.my_db-1.test.:80").form, FADEN__NAMED);

    struct faden__address address = parsed("udp:Name.test:http-alt");
    CHECK_STR(address.name, "Name.test");
    CHECK_STR(address.service, "http-alt");
    address = parsed("[fe80::1%eth0]:80");
    CHECK_STR(address.zone, "eth0");
}

TEST(the_rest_is_refused_with_the_reason)
{
    static const struct {
        int error;
        const char *texts[14];
    } cases[] = {
        {FADEN_EADDR_NO_PORT,
         {"", " ", "8080", "localhost", "localhost:", "[::1]", "[::1]80", ":"}},
        {FADEN_EADDR_PORT,
         {":65536", ":-1", ":+80", ":8 0", ":80/x", ":18446744073709551696", "host:80:80", ":1.5"}},
        {FADEN_EADDR_HOST,
         {"256.0.0.1:80", "1.2.3:80", "010.0.0.1:80", "0x7f000001:80", "a b:80", "a..b:80", ".:80",
          "me@host:80", "[]:80", "[1.2.3.4]:80", "[::1%]:80", "a\nb:80"}},
        {FADEN_EADDR_BRACKETS, {"::1", "::1:80", "fe80::1:80", "[::1:80"}},
        {FADEN_EADDR_URL, {"http://localhost:80", "tcp://:80", "udp://localhost:53"}},
        {FADEN_EADDR_PATH, {"unix:", "unix:@"}},
    };
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++)
        for (const char *const *text = cases[i].texts; *text; text++)
            if (!CHECK_EQ(refusal(*text), cases[i].error))
                printf("# that was \"%s\"\n", *text);
    CHECK_EQ(refusal(NULL), EINVAL);
}

TEST(lengths_are_taken_up_to_their_limits_and_no_further)
{
    CHECK_EQ(refusal(padded("unix:", 107, "")), 0);
    CHECK_EQ(refusal(padded("unix:", 108, "")), FADEN_EADDR_PATH);
    CHECK_EQ(refusal(padded("unix:@", 106, "")), 0);
    CHECK_EQ(refusal(padded("unix:@", 107, "")), FADEN_EADDR_PATH);
    CHECK_EQ(refusal(padded("", 63, ".test:1")), 0);
    CHECK_EQ(refusal(padded("", 64, ".test:1")), FADEN_EADDR_HOST);
    CHECK_EQ(refusal(padded("", 500, ":1")), FADEN_EADDR_HOST);
    CHECK_EQ(refusal(padded(":", 32, "")), FADEN_EADDR_PORT);
}

TEST(an_address_is_written_as_it_would_be_typed)
{
    static const char *const texts[] = {"10.0.0.1:0", "[2001:db8::1]:0", "unix:/a b", "unix:@x"};
    for (size_t i = 0; i < sizeof texts / sizeof *texts; i++) {
        struct faden__address address = parsed(texts[i]);
        CHECK_STR(formatted(&address), texts[i]);
    }
    struct faden__address address = parsed("[::ffff:10.0.0.1]:0");
    CHECK_STR(formatted(&address), "10.0.0.1:0");
    address = parsed("[fe80::1]:0");
    address.endpoint.v6.sin6_scope_id = 2;
    CHECK_STR(formatted(&address), "[fe80::1%2]:0");
}

TEST(an_address_is_never_cut_short)
{
    struct faden__endpoint endpoint = parsed("10.0.0.1:0").endpoint;
    char text[sizeof "10.0.0.1:0"];
    CHECK_EQ(faden_format_address(&endpoint.any, endpoint.length, text, sizeof text), 0);
    CHECK_EQ(faden_format_address(&endpoint.any, endpoint.length, text, sizeof text - 1), -ENOSPC);
    CHECK_STR(text, "");
    CHECK_EQ(faden_format_address(&endpoint.any, 4, text, sizeof text), -EINVAL);
    endpoint.any.sa_family = AF_NETLINK;
    CHECK_EQ(faden_format_address(&endpoint.any, endpoint.length, text, sizeof text),
             -EAFNOSUPPORT);
}

TEST(every_error_has_words_of_its_own)
{
    const char *unknown = faden_strerror(INT_MIN);
    const char *seen[64];
    size_t count = 0;
    for (int code = FADEN_EBACKEND; code <= FADEN_ETLS_CA_FILE; code++) {
        const char *text = faden_strerror(-code);
        if (text == unknown)
            continue;
        for (size_t i = 0; i < count; i++)
            CHECK(strcmp(text, seen[i]) != 0);
        seen[count++] = text;
    }
    CHECK(count > 20);
    CHECK_CONTAINS(faden_strerror(FADEN_ETLS_EXPIRED), "expired");
    CHECK_STR(faden_strerror(-ECONNREFUSED), strerror(ECONNREFUSED));
    CHECK_STR(unknown, "Unknown error");
}
