/* A libFuzzer target for all that reads an HTTP client's bytes. The first byte of the input picks
 * the parser. Beyond not crashing, each must keep the promises asserted here. */
#undef NDEBUG

#include "http/date.h"
#include "http/http1/transcript.h"
#include "http/server/range.h"
#include "http/target.h"

#include <assert.h>
#include <faden/time.h>
#include <stdlib.h>

/* date.c also tells the present, which no parser asks for. This saves linking the library. */
faden_time faden_wall_clock(void)
{
    abort();
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

/* Buffers are of the exact size that the contracts ask for, so that ASan sees any overrun. */
static char *allocate(size_t size)
{
    char *memory = malloc(size);
    assert(memory);
    return memory;
}

static void any_split_parses_alike(const char *input, size_t size)
{
    char *whole = transcribe(input, size, 0, 0);
    char *bytes = transcribe(input, size, 1, 0);
    char *pieces = transcribe(input, size, 23, (uint32_t)size);
    assert(strcmp(whole, bytes) == 0 && strcmp(whole, pieces) == 0);
    free(whole);
    free(bytes);
    free(pieces);
}

static void decodes_in_bounds(struct faden__text coded, bool in_query)
{
    char *decoded = allocate(coded.size + 1);
    faden__http_decode(decoded, coded, in_query);
    assert(strlen(decoded) * 3 >= coded.size); /* no NUL has cut it short */
    free(decoded);
}

static void a_target_stays_below_the_root(const char *method, const char *text)
{
    struct faden__text target = faden__text_of(text);
    struct faden__http_target parts;
    if (target.size == 0 || !faden__http_split_target(&parts, method, target))
        return;

    char *path = allocate(parts.path.size + 1);
    struct faden__text value;
    if (faden__http_decode_path(path, parts.path)) {
        const char *last = strrchr(path, '/');
        assert(!strstr(path, "/../") && (!last || strcmp(last, "/..") != 0));
        if (faden__http_match("/a/{one}/{rest...}", parts.path, "rest", &value))
            decodes_in_bounds(value, false);
    }
    free(path);
    if (faden__http_find_value(parts.query, "a b", &value))
        decodes_in_bounds(value, true);
    for (struct faden__text name; faden__http_next_pair(&parts.query, &name, &value);)
        decodes_in_bounds(name, true);
}

static void a_range_lies_within_the_file(const char *field)
{
    static const int64_t totals[] = {0, 1, 1000, INT64_MAX};
    for (size_t i = 0; i < sizeof totals / sizeof *totals; i++) {
        struct faden__http_range range;
        int status = faden__http_choose_range(field, totals[i], &range);
        assert(range.start >= 0 && range.size <= totals[i] - range.start);
        assert(status == 206 ? range.size > 0 : range.size == totals[i]);
    }
    if (faden__http_lists_tag(field, "\"a\"", false))
        assert(strstr(field, "\"a\"") || strcmp(field, "*") == 0);
}

static void a_date_survives_a_round_trip(const char *text)
{
    const int64_t now = 1800000000;
    const int64_t year_10000 = 253402300800;
    int64_t time;
    if (!faden__http_parse_date(text, now, &time) || time < 0 || time >= year_10000)
        return;
    char formatted[FADEN__HTTP_DATE_SIZE + 1];
    int64_t again;
    faden__http_format_date(formatted, time);
    bool parsed = faden__http_parse_date(formatted, now, &again);
    assert(parsed && again == time);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (size == 0)
        return 0;
    const char *input = (const char *)data + 1;
    char *text = strndup(input, size - 1);
    assert(text);

    if (data[0] == 'T') {
        a_target_stays_below_the_root("OPTIONS", text);
        a_target_stays_below_the_root("CONNECT", text);
    } else if (data[0] == 'R') {
        a_range_lies_within_the_file(text);
    } else if (data[0] == 'D') {
        a_date_survives_a_round_trip(text);
    } else {
        any_split_parses_alike(input, size - 1);
    }
    free(text);
    return 0;
}
