/* Targets, patterns, dates, ranges and entity tags. */
#include "harness.h"
#include "http/date.h"
#include "http/server/range.h"
#include "http/target.h"

#include <stdio.h>
#include <time.h>

static char result[256];

/* Returns "host|decoded path|query", or "refused". */
static const char *split(const char *method, const char *target)
{
    struct faden__http_target parts;
    char path[100];
    if (!faden__http_split_target(&parts, method, faden__text_of(target)) ||
        !faden__http_decode_path(path, parts.path))
        return "refused";
    (void)snprintf(result, sizeof result, "%.*s|%s|%.*s", (int)parts.host.size, parts.host.data,
                   path, (int)parts.query.size, parts.query.data);
    return result;
}

TEST(each_form_of_target_is_split)
{
    CHECK_STR(split("GET", "/a%20b+c/.d/...?e=%20?"), "|/a b+c/.d/...|e=%20?");
    CHECK_STR(split("GET", "HTTP://[::1]:80/a?b"), "[::1]:80|/a|b");
    CHECK_STR(split("GET", "https://host"), "host|/|");
    CHECK_STR(split("GET", "http://host?b"), "host|/|b");
    CHECK_STR(split("OPTIONS", "*"), "|*|");
    CHECK_STR(split("CONNECT", "host:443"), "host:443||");
}

TEST(unsound_targets_are_refused)
{
    static const char *const targets[] = {
        "*",     "a",      "?a",      "ftp://host/", "http:///a",  "http:/a",     "http://me@host/",
        "/%",    "/%2",    "/%zz",    "/a%00",       "/?a=%00",    "/..",         "/../a",
        "/a/./", "/a/../", "/%2e%2E", "/a%2f..%2fb", "/a/%2e%2fb", "http://h/../"};
    for (size_t i = 0; i < sizeof targets / sizeof *targets; i++)
        CHECK_STR(split("GET", targets[i]), "refused");
    CHECK_STR(split("CONNECT", "/a"), "refused");
    CHECK_STR(split("OPTIONS", "*a"), "refused");
}

static const char *lookup(const char *text, const char *name)
{
    struct faden__text query = faden__text_of(text);
    struct faden__text value;
    if (!faden__http_find_value(query, name, &value))
        return "absent";
    faden__http_decode(result, value, true);
    return result;
}

TEST(query_names_and_values_are_decoded)
{
    CHECK_STR(lookup("ab=1&a=x+y%26%3d=&a=2", "a"), "x y&==");
    CHECK_STR(lookup("&&a+%62=1", "a b"), "1");
    CHECK_STR(lookup("flag&a=1", "flag"), "");
    CHECK_STR(lookup("a=100%&b", "a"), "100%");
    CHECK_STR(lookup("a=1", "ab"), "absent");
    CHECK_STR(lookup("", ""), "absent");
}

static const char *match(const char *pattern, const char *path)
{
    struct faden__text value = FADEN__LITERAL("matched");
    CHECK(faden__http_is_pattern(pattern));
    if (!faden__http_match(pattern, faden__text_of(path), "x", &value))
        return "no";
    faden__http_decode(result, value, false);
    return result;
}

TEST(patterns_match_whole_segments)
{
    CHECK_STR(match("/", "/"), "matched");
    CHECK_STR(match("/", "/a"), "no");
    CHECK_STR(match("/a", "/a/"), "no");
    CHECK_STR(match("/a", "/ab"), "no");
    CHECK_STR(match("/a b", "/%61%20b"), "matched");
    CHECK_STR(match("/a/b", "/a%2Fb"), "no");
    CHECK_STR(match("/{xy}/{x}/c", "/a/b%2Fb+/c"), "b/b+");
    CHECK_STR(match("/a/{x}", "/a/"), "no");
    CHECK_STR(match("/a/{x}", "/a/b/c"), "no");
    CHECK_STR(match("/a/{x...}", "/a/b/c"), "b/c");
    CHECK_STR(match("/a/{x...}", "/a/"), "");
    CHECK_STR(match("/a/{x...}", "/a"), "no");
    CHECK_STR(match("/{x...}", "*"), "no");
}

TEST(malformed_patterns_are_recognised)
{
    static const char *const patterns[] = {"",      "a",     "/{}",       "/{",     "/{a",
                                           "/a{b}", "/{a}b", "/{a...}/b", "/{...}", "/{a}{b}"};
    for (size_t i = 0; i < sizeof patterns / sizeof *patterns; i++)
        CHECK(!faden__http_is_pattern(patterns[i]));
}

static int64_t parse_date(const char *text)
{
    const int64_t in_2027 = 1800000000;
    int64_t time;
    return faden__http_parse_date(text, in_2027, &time) ? time : -1;
}

TEST(dates_are_read_in_all_three_formats)
{
    CHECK_EQ(parse_date("Sun, 06 Nov 1994 08:49:37 GMT"), 784111777);
    CHECK_EQ(parse_date("Sunday, 06-Nov-94 08:49:37 GMT"), 784111777);
    CHECK_EQ(parse_date("Sun Nov  6 08:49:37 1994"), 784111777);
    CHECK_EQ(parse_date("Wed Nov 16 08:49:37 1994"), 784111777 + 10 * 86400);
    CHECK_EQ(parse_date("Tuesday, 01-Jan-30 00:00:00 GMT"), 1893456000);
    CHECK_EQ(parse_date("Sun, 29 Feb 2100 00:00:00 GMT"), -1);
    CHECK_EQ(parse_date("Sun, 06 Nov 1994 24:00:00 GMT"), -1);
    CHECK_EQ(parse_date("Sun, 06 Nov 1994 08:49:37 GMT; length=1"), -1);
    CHECK_EQ(parse_date("Sun, 06 Nov 1994 08:60:00 GMT"), -1);
    CHECK_EQ(parse_date("Sun, 06 Nov 1994 08:49:61 GMT"), -1);
    CHECK_EQ(parse_date("Sun, 00 Nov 1994 08:49:37 GMT"), -1);
    CHECK_EQ(parse_date("Sun, 06 Nov 19x4 08:49:37 GMT"), -1);
    CHECK_EQ(parse_date("Sun, 06 No"), -1);
    CHECK_EQ(parse_date(""), -1);
}

TEST(dates_agree_with_the_c_library)
{
    int64_t limit = sizeof(time_t) > 4 ? 253402300799 : INT32_MAX;
    for (int64_t time = 0; time < limit; time += limit / 20011) {
        time_t seconds = (time_t)time;
        struct tm parts;
        char expected[64];
        REQUIRE(strftime(expected, sizeof expected, "%a, %d %b %Y %T GMT",
                         gmtime_r(&seconds, &parts)) > 0);
        faden__http_format_date(result, time);
        CHECK_STR(result, expected);
        CHECK_EQ(parse_date(result), time);
    }
    faden__http_format_date(result, INT64_MAX);
    CHECK_STR(result, "Fri, 31 Dec 9999 23:59:59 GMT");
    faden__http_format_date(result, -1);
    CHECK_STR(result, "Thu, 01 Jan 1970 00:00:00 GMT");
}

/* Returns "status start+size". */
static const char *choose(const char *field, int64_t total)
{
    struct faden__http_range range;
    int status = faden__http_choose_range(field, total, &range);
    (void)snprintf(result, sizeof result, "%d %lld+%lld", status, (long long)range.start,
                   (long long)range.size);
    return result;
}

TEST(a_range_is_cut_to_the_file)
{
    CHECK_STR(choose("bytes=0-0", 10), "206 0+1");
    CHECK_STR(choose("Bytes=2-", 10), "206 2+8");
    CHECK_STR(choose("bytes=2-99999999999999999999999", 10), "206 2+8");
    CHECK_STR(choose("bytes=-3", 10), "206 7+3");
    CHECK_STR(choose("bytes=-30", 10), "206 0+10");
    CHECK_STR(choose("bytes=5000000000-", 5000000001), "206 5000000000+1");
    CHECK_STR(choose("bytes=10-", 10), "416 0+10");
    CHECK_STR(choose("bytes=-0", 10), "416 0+10");
    CHECK_STR(choose("bytes=0-", 0), "416 0+0");
    CHECK_STR(choose("bytes=-1", 0), "200 0+0");
}

TEST(a_malformed_or_multiple_range_means_the_whole)
{
    static const char *const fields[] = {"",          "bytes=",     "bytes=-",   "bytes=1",
                                         "bytes=3-2", "bytes=1-2x", "lines=1-2", "bytes=0-1,3-4"};
    for (size_t i = 0; i < sizeof fields / sizeof *fields; i++)
        CHECK_STR(choose(fields[i], 10), "200 0+10");
}

TEST(entity_tags_are_compared_weakly_or_strongly)
{
    CHECK(faden__http_lists_tag("*", "\"a\"", false));
    CHECK(faden__http_lists_tag("\"x,y\" , \"a\"", "\"a\"", false));
    CHECK(faden__http_lists_tag("W/\"a\"", "\"a\"", true));
    CHECK(!faden__http_lists_tag("W/\"a\"", "\"a\"", false));
    CHECK(!faden__http_lists_tag("\"ab\", \"\", \"a", "\"a\"", true));
}

TEST(a_control_character_is_found_at_any_place_in_a_value)
{
    for (int byte = 0; byte < 256; byte++) {
        for (size_t place = 0; place < 17; place++) {
            char value[] = "a\xff ~\x80z\xff\xff!~~~ ~\x80\xa0z";
            value[place] = (char)byte;
            CHECK_EQ(faden__http_is_value(value, value + sizeof value - 1),
                     byte == '\t' || (byte >= ' ' && byte != 0x7f));
        }
    }
}
