#include "http/client/url.h"

#include "harness.h"

#include <faden/http-client.h>

#include <stdlib.h>

static void check_url(const char *text, const char *expected)
{
    struct faden__url url;
    char line[512];
    REQUIRE(faden__url_parse(&url, text) == 0);
    char *end = faden__url_put_authority(stpcpy(line, url.is_secure ? "tls " : ""), &url, true);
    *faden__url_put_coded(faden__url_put_path(stpcpy(end, " "), &url), url.query) = '\0';
    CHECK_STR(line, expected);
}

TEST(a_url_works_as_people_type_it)
{
    check_url("HTTP://Example.org", "Example.org:80 /");
    check_url("https://a_b.test.:/x#y?z", "tls a_b.test.:443 /x");
    check_url("http://[::1]:08080?q=/../#", "[::1]:8080 /?q=/../");
    check_url("http://me:p@ss:@host/a@b", "host:80 /a@b");
    check_url("http://host/caf\xc3\xa9?\xc3\xa9=%zz", "host:80 /caf%C3%A9?%C3%A9=%zz");
    check_url("http://host/a/./b/../../../c//.../%2e%2e/..", "host:80 /c//.../");
    check_url("wss://host#a/b", "tls host:443 /");
}

static void check_refused(int code, const char *const *urls)
{
    for (; *urls; urls++)
        if (!CHECK_EQ(faden_http_check_url(*urls), -code))
            CHECK_STR(*urls, "");
}

#define REFUSED(code, ...) check_refused(code, (const char *const[]){__VA_ARGS__, NULL})

TEST(a_bad_url_gets_a_code_that_names_the_cause)
{
    REFUSED(FADEN_EURL_SCHEME, "", "host", "host:80/a", "//host", "ftp://host", "http:/host");
    REFUSED(FADEN_EURL_HOST, "http://", "http:///a", "http://:80", "http://me@", "http://*",
            "http://b\xc3\xbc.test", "http://[::1", "http://[::1]x", "http://[host]", "http://::1",
            "http://a\\@b", "http://a%2fb");
    REFUSED(FADEN_EURL_PORT, "http://a:0", "http://a:65536", "http://a:http", "http://a:1:2",
            "http://a:-1", "http://a:99999999999999999999");
    REFUSED(FADEN_EURL_CHARACTER, " http://a", "http://a/b c", "http://a/\n", "http://a/#\r",
            "http://a/\x7f", "http://a%00@b");
    CHECK_EQ(faden_http_check_url(NULL), -FADEN_EURL_SCHEME);

    char long_host[300] = "http://";
    memset(long_host + 7, 'a', FADEN__MAX_HOST + 1);
    CHECK_EQ(faden_http_check_url(long_host), -FADEN_EURL_HOST);
}

static void check_resolves(const char *base, const char *reference, const char *expected)
{
    char *url = faden__url_resolve(base, reference);
    CHECK_STR(url, expected);
    free(url);
}

TEST(a_reference_is_resolved_against_its_base)
{
    const char *base = "https://me@site/one/two/page?query#part";
    check_resolves(base, "HTTP://other/a/../b", "HTTP://other/b");
    check_resolves(base, "//other", "https://other");
    check_resolves(base, "/top", "https://me@site/top");
    check_resolves(base, "next?a/../b", "https://me@site/one/two/next?a/../b");
    check_resolves(base, "./a:b", "https://me@site/one/two/a:b");
    check_resolves(base, "..", "https://me@site/one/");
    check_resolves(base, "../../../../up", "https://me@site/up");
    check_resolves(base, "..x/.y", "https://me@site/one/two/..x/.y");
    check_resolves(base, "?new", "https://me@site/one/two/page?new");
    check_resolves(base, "#new", "https://me@site/one/two/page?query#new");
    check_resolves(base, "", "https://me@site/one/two/page?query");
    check_resolves(base, "mailto:a", "mailto:a");
    check_resolves("http://site", "a b\xc3\xa9", "http://site/a%20b%C3%A9");
    check_resolves("http://site", "@other", "http://site/@other");
    check_resolves("http://site", "?a", "http://site?a");
}
