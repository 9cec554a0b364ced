#include "http/server/log.h"

#include "http/date.h"

enum {
    ESCAPED_SIZE = sizeof "\\x00" - 1,
    /* Ample for all of a line but the peer and what the client sent. */
    OWN_TEXT = 128
};

/* Nothing that a client sends can end a field or the line, or reach a terminal as a command. */
static char *put_escaped(char *end, const char *text)
{
    for (; *text != '\0'; text++) {
        unsigned char byte = (unsigned char)*text;
        if (byte >= ' ' && byte <= '~' && byte != '"' && byte != '\\') {
            *end++ = *text;
        } else {
            end = faden__put_number(stpcpy(end, "\\x"), byte / 16, 16);
            end = faden__put_number(end, byte % 16, 16);
        }
    }
    return end;
}

/* The format wants the address without its port and brackets. */
static char *put_host(char *end, const char *peer)
{
    if (*peer == '\0' || strncmp(peer, "unix:", strlen("unix:")) == 0)
        return stpcpy(end, "-");
    bool in_brackets = *peer == '[';
    return faden__put(end,
                      faden__text_between(peer + in_brackets, strrchr(peer, ':') - in_brackets));
}

/* From "Sun, 06 Nov 1994 08:49:37 GMT" to "06/Nov/1994:08:49:37 +0000". */
static char *put_time(char *start, const char *date)
{
    char *end = faden__put(start, faden__text_between(date + 5, date + 26));
    start[2] = start[6] = '/';
    start[11] = ':';
    return stpcpy(end, "+0000");
}

static char *put_request_line(char *end, faden_http *http)
{
    if (!http->request.method)
        return stpcpy(end, "-");
    end = stpcpy(put_escaped(end, faden_http_method(http)), " ");
    end = stpcpy(put_escaped(end, faden_http_target(http)), " ");
    return put_escaped(end, http->request.version);
}

static char *put_field(char *end, faden_http *http, const char *name)
{
    const char *value = http->request.has_fields ? faden_http_header(http, name) : NULL;
    return stpcpy(put_escaped(stpcpy(end, " \""), value ? value : "-"), "\"");
}

void faden__http_log(faden_http *http)
{
    const faden_http_options *options = http->options;
    http->held.size = 0; /* the reply is over, so its buffer is free */
    char *line = faden__bytes_room(&http->held, OWN_TEXT + FADEN_ADDRESS_SIZE +
                                                    http->request.head_size * ESCAPED_SIZE);
    if (!line) {
        if (options->log_error)
            options->log_error(NULL, -ENOMEM, options->log_arg);
        return;
    }

    char *end = stpcpy(put_host(line, faden_http_peer(http)), " - - [");
    end = stpcpy(put_time(end, faden__http_date_now()), "] \"");
    end = stpcpy(put_request_line(end, http), "\" ");
    end = stpcpy(faden__put_number(end, (unsigned)http->reply.status, 10), " ");
    int64_t size = faden__http_reply_has_body(http) ? http->reply.written : 0;
    end = faden__put_number(end, (uint64_t)size, 10);
    put_field(put_field(end, http, "Referer"), http, "User-Agent");
    options->log(line, options->log_arg);
}
