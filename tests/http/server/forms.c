/* URL-encoded and multipart forms. */
#include "http/server/client.h"

#include <stdio.h>
#include <stdlib.h>

#define URLENCODED "application/x-www-form-urlencoded"
#define MULTIPART "multipart/form-data; boundary=b"
#define PART(parameters) "--b\r\nContent-Disposition: form-data; " parameters "\r\n\r\n"
#define END "\r\n--b--\r\n"

HANDLER(list_form)
{
    CHECK(faden_http_form(http, "a") == NULL);
    int error = faden_http_read_form(http, 40);
    if (error < 0)
        return error;
    CHECK_EQ(faden_http_read_form(http, 40), 0);
    const char *name, *value, *first = faden_http_form(http, "a");
    for (size_t cursor = 0; faden_http_next_form(http, &cursor, &name, &value);)
        faden_http_printf(http, "[%s|%s]", name, value);
    return first ? faden_http_printf(http, "a=%s", first) : 0;
}

/* It reads each part with one call, and leaves the one called "skip" unread. */
HANDLER(list_parts)
{
    const faden_http_part *part;
    char text[100];
    int result;
    CHECK_EQ(faden_http_read_part(http, text, sizeof text), 0);
    while ((result = faden_http_next_part(http, &part)) > 0) {
        bool skips = strcmp(part->name, "skip") == 0;
        ssize_t size = skips ? 0 : faden_http_read_part(http, text, sizeof text);
        if (size < 0)
            return (int)size;
        faden_http_printf(
            http, "[%s|%s|%s|%.*s]", part->name, part->filename ? part->filename : "-",
            strcmp(part->type, "text/plain") == 0 ? "-" : part->type, (int)size, text);
    }
    CHECK_EQ(faden_http_next_part(http, &part), result);
    return result;
}

static void send_head(struct client *client, const char *type, size_t length)
{
    faden_stream_printf(client->stream,
                        REQUEST("POST /") "Connection: close\r\nContent-Type: %s\r\n"
                                          "Content-Length: %zu\r\n\r\n",
                        type, length);
}

/* The body must give the same reply, whole and in pieces. An error's reply starts with its status.
 */
static void check_post(faden_http_handler *handler, const char *type, const char *body,
                       const char *expected)
{
    const faden_http_route routes[] = {{.handler = handler}, {0}};
    static const size_t pieces[] = {0, 1, 7};
    for (size_t i = 0; i < sizeof pieces / sizeof *pieces; i++) {
        CLIENT(client, .routes = routes, .pair.max_piece = pieces[i],
               .options = {.max_parts = 3, .max_part_head = 150});
        client_open(&client);
        send_head(&client, type, strlen(body));
        client_send(&client, body);
        char *reply = strstr(client_read_rest(&client), "\n\n") + 2;
        if (reply[0] == '4')
            reply[3] = '\0';
        CHECK_STR(reply, expected);
        client_close(&client);
    }
}

ON_BOTH_PROTOCOLS(VIRTUAL_TEST, a_urlencoded_form_is_decoded)
{
    check_post(list_form, URLENCODED, "b=x+y%26%C3%A9&&a=1=2&a=3&c&d=100%",
               "[b|x y&é][a|1=2][a|3][c|][d|100%]a=1=2");
    check_post(list_form, "Application/X-WWW-Form-Urlencoded ; charset=UTF-8", "a&b&c",
               "[a|][b|][c|]a=");
    check_post(list_form, "text/plain", "", "");
}

ON_BOTH_PROTOCOLS(VIRTUAL_TEST, a_bad_urlencoded_form_gets_the_status_for_its_fault)
{
    check_post(list_form, URLENCODED, "a=admin%00x", "400");
    check_post(list_form, URLENCODED, "a=345678901234567890123456789012345678901", "413");
    check_post(list_form, "application/json", "{}", "415");
    check_post(list_form, URLENCODED "x", "a=1", "415");
}

ON_BOTH_PROTOCOLS(VIRTUAL_TEST, parts_are_exact_however_the_body_is_split)
{
    check_post(
        list_parts, MULTIPART,
        "preamble\r\n" PART("name=\"a\"") "one\r\n" PART(
            "name=skip") "two\r\n"
                         "--b \t\r\nX: y\r\ncontent-type: image/png \r\n"
                         "CONTENT-DISPOSITION:Form-Data;FileName=\"f\";name=c\r\n\r\nthree" END
                         "epilogue",
        "[a|-|-|one][skip|-|-|][c|f|image/png|three]");
    check_post(list_parts, MULTIPART, PART("name=a; filename=\"\"") "\r\n" PART("name=b") "--b--",
               "[a||-|][b|-|-|]");
    check_post(list_parts, MULTIPART, "--b--\r\n", "");
    check_post(list_parts, "multipart/form-data; x=\"; boundary=c\"; Boundary=\"b; b\"",
               "--b; b\r\nContent-Disposition: form-data; name=a\r\n\r\n1\r\n--b; b--",
               "[a|-|-|1]");
}

ON_BOTH_PROTOCOLS(VIRTUAL_TEST, what_is_nearly_a_boundary_is_content)
{
    check_post(list_parts, MULTIPART,
               PART("name=a") "x--b\r\n\r\n--bx\r\n--b-\r\n--b--x\r\n--b x\r\n--\n--b\n\r\n-" END,
               "[a|-|-|x--b\n\n--bx\n--b-\n--b--x\n--b x\n--\n--b\n\n-]");
}

#define CHECK_FILENAME(parameters, expected) \
    check_post(list_parts, MULTIPART, PART("name=f; " parameters) END, "[f|" expected "|-|]")

ON_BOTH_PROTOCOLS(VIRTUAL_TEST, a_file_name_is_given_as_data)
{
    CHECK_FILENAME("filename=\"a %22b%22; name=c.txt\"", "a \"b\"; name=c.txt");
    CHECK_FILENAME("filename=\"a \\\"b\\\" \\\\.txt\"", "a \"b\" \\.txt");
    CHECK_FILENAME("filename=\"../../etc/passwd\"", "../../etc/passwd");
    CHECK_FILENAME("filename=\"C:\\new\\table\\\"", "C:\\new\\table\\");
    CHECK_FILENAME("filename=\"größe 100%0A.txt\"", "größe 100%0A.txt");
    CHECK_FILENAME("filename=plain; filename*=utf-8''%C3%A9+.txt", "é+.txt");
    CHECK_FILENAME("filename*=utf-8''a%0Ab; filename=plain", "plain");
}

ON_BOTH_PROTOCOLS(VIRTUAL_TEST, a_malformed_multipart_form_gets_400)
{
    static const char *const bodies[] = {
        "",
        "no boundary",
        PART("name=a") "cut short",
        PART("name=a") "cut short\r\n--b",
        PART("name=a") "cut short\r\n--b\r\n",
        PART("filename=a") END,
        PART("name=a; name=b") END,
        PART("name=\"a") END,
        PART("name=a\r\nContent-Disposition: form-data; name=b") END,
        PART("name=a\r\n folded") END,
        PART("name=\"a\nb\"") END,
        "--b\r\n\r\nContent-Disposition: form-data; name=a\r\n\r\n" END,
        "--b\r\nContent-Disposition: attachment; name=a\r\n\r\n" END,
    };
    for (size_t i = 0; i < sizeof bodies / sizeof *bodies; i++)
        check_post(list_parts, MULTIPART, bodies[i], "400");
    check_post(list_parts, "multipart/form-data", "--b--", "400");
    check_post(list_parts, MULTIPART "; boundary=c", "--b--", "400");
    check_post(list_parts, URLENCODED, "a=1", "415");
}

/* The client promises far more than it sends, so a reply shows that the server did not wait. */
static void check_refused_early(const char *start, const char *repeated, const char *status)
{
    static const faden_http_route routes[] = {{.handler = list_parts}, {0}};
    CLIENT(client, .routes = routes, .pair.capacity = 1 << 20);
    client_open(&client);
    faden_time started = faden_now();
    send_head(&client, MULTIPART, 1 << 24);
    faden_stream_printf(client.stream, "%s", start);
    for (int i = 0; i < 1001; i++)
        faden_stream_printf(client.stream, "%s", repeated);
    CHECK_CONTAINS(client_read(&client, "\r\n"), status);
    CHECK_EQ(faden_now(), started);
    client_close(&client);
}

ON_BOTH_PROTOCOLS(VIRTUAL_TEST, a_form_past_a_limit_is_refused_without_waiting_for_the_rest)
{
    check_refused_early("", "--b\r\nContent-Disposition:form-data;name=\r\n\r\n\r\n", "413");
    check_refused_early("--b\r\n", "X: long\r\n", "413");
    check_refused_early("", "long preamble", "400");
    check_refused_early(PART("name=a") "\r\n--b", " ", "400");
}

enum {
    UPLOAD_SIZE = 300000
};

/* Mostly line breaks, dashes and the boundary's letter, but never a whole delimiter line. */
static char tricky_byte(size_t offset)
{
    static const char text[] = "\r\n--b-\r\n--bb\r\r\n-\r\n--b\r-\0\r\n--b--b";
    return text[offset % (sizeof text - 1)];
}

HANDLER(take_upload_impatiently)
{
    const faden_http_part *part = NULL;
    char *bytes = malloc(UPLOAD_SIZE + 1);
    size_t total = 0, timeouts = 0;
    for (ssize_t result = 1; result > 0 || result == -ETIMEDOUT;) {
        FADEN_TIMEOUT(FADEN_SEC / 2);
        if (!part)
            result = faden_http_next_part(http, &part);
        else if ((result = faden_http_read_part(http, bytes + total, UPLOAD_SIZE + 1 - total)) > 0)
            total += (size_t)result;
        timeouts += result == -ETIMEDOUT;
    }
    size_t right = 0;
    while (right < total && bytes[right] == tricky_byte(right))
        right++;
    free(bytes);
    CHECK(timeouts > 0);
    return faden_http_printf(http, "%zu of %zu", right, total);
}

ON_BOTH_PROTOCOLS(VIRTUAL_TEST, a_long_upload_loses_nothing_to_the_handlers_timeouts)
{
    static const faden_http_route routes[] = {{.handler = take_upload_impatiently}, {0}};
    CLIENT(client, .routes = routes, .pair = {.delay = FADEN_SEC, .capacity = 9973});
    client_open(&client);
    send_head(&client, MULTIPART, strlen(PART("name=a") END) + UPLOAD_SIZE);
    client_send(&client, "--b\r\nContent-Disposition: ");
    faden_sleep(FADEN_SEC);
    client_send(&client, "form-data; name=a\r\n\r\n");
    for (size_t i = 0; i < UPLOAD_SIZE; i++)
        faden_stream_write(client.stream, &(char){tricky_byte(i)}, 1);
    client_send(&client, END);
    CHECK_CONTAINS(client_read_rest(&client), "300000 of 300000");
    client_close(&client);
}
