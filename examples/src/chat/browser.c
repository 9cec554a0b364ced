#include "browser.h"

#include "room.h"

#include <faden/websocket.h>

#include <stdlib.h>
#include <string.h>

/* What members type becomes textContent, and never markup. */
static const char page[] =
    "<!doctype html>\n"
    "<html lang=en>\n"
    "<meta name=viewport content='width=device-width'>\n"
    "<link rel=icon href='data:,'>\n"
    "<title>faden chat</title>\n"
    "<style>\n"
    "  :root { color-scheme: light dark; font: 1rem/1.5 system-ui }\n"
    "  body { display: flex; flex-direction: column; box-sizing: border-box; height: 100dvh;\n"
    "         max-width: 40rem; margin: auto; padding: 1rem }\n"
    "  h1 { font-size: 1.25rem; margin: 0 }\n"
    "  #log { flex: 1; overflow-y: auto; margin: 1rem 0 }\n"
    "  #log p { margin: 0; white-space: pre-wrap; overflow-wrap: anywhere }\n"
    "  .own { font-weight: bold }\n"
    "  .note { font-style: italic }\n"
    "  form { display: flex; gap: .5rem }\n"
    "  input, button { font: inherit; padding: .25rem .5rem }\n"
    "  input { flex: 1; min-width: 0 }\n"
    "</style>\n"
    "<h1>faden chat</h1>\n"
    "<div id=log role=log></div>\n"
    "<form>\n"
    "  <input aria-label=Message placeholder=Message maxlength=1000 autocomplete=off disabled>\n"
    "  <button disabled>Send</button>\n"
    "</form>\n"
    "<script>\n"
    "  const [log, form, input, button] = document.querySelectorAll('#log, form, form *');\n"
    "  function show(text, kind) {\n"
    "    const follows = log.scrollHeight - log.scrollTop - log.clientHeight < 20;\n"
    "    const line = log.appendChild(document.createElement('p'));\n"
    "    line.textContent = text;\n"
    "    line.className = kind;\n"
    "    if (log.children.length > 5000) log.firstChild.remove();\n"
    "    if (follows || kind == 'own') log.scrollTop = log.scrollHeight;\n"
    "  }\n"
    "  const socket = new WebSocket(new URL('ws', location).href.replace('http', 'ws'));\n"
    "  socket.onopen = () => { input.disabled = button.disabled = false; input.focus(); };\n"
    "  socket.onmessage = ({data}) => show(data, data.startsWith('guest') ? '' : 'note');\n"
    "  socket.onclose = () => {\n"
    "    input.disabled = button.disabled = true;\n"
    "    show('Disconnected. Reload the page to join again.', 'note');\n"
    "  };\n"
    "  form.onsubmit = event => {\n"
    "    event.preventDefault();\n"
    "    if (!input.value) return;\n"
    "    socket.send(input.value);\n"
    "    show('you: ' + input.value, 'own');\n"
    "    input.value = '';\n"
    "  };\n"
    "</script>\n";

static int send_page(faden_http *http, void *unused)
{
    int error = faden_http_add_header(http, "Content-Type", "text/html; charset=utf-8");

    (void)unused;
    return error < 0 ? error : faden_http_write(http, page, sizeof page - 1);
}

static int read_messages(void *arg)
{
    const struct member *member = arg;
    const char *text;
    size_t size;
    int result;

    while ((result = faden_ws_recv(member->connection, &text, &size)) > 0)
        if (broadcast(member, text, size) < 0)
            return -ENOMEM;
    return result < 0 ? result : -EPIPE; /* a failure, so that the writer ends too */
}

/* A terminal may send any bytes, but a text message must be UTF-8. */
static int send_line(faden_ws *ws, char *line)
{
    const size_t size = strlen(line) - 1;
    const int result = faden_ws_send(ws, FADEN_WS_TEXT, line, size);

    if (result != -EILSEQ)
        return result;
    for (size_t i = 0; i < size; i++)
        if ((unsigned char)line[i] >= 0x80)
            line[i] = '?';
    return faden_ws_send(ws, FADEN_WS_TEXT, line, size);
}

static int write_messages(void *arg)
{
    const struct member *member = arg;
    char *line;
    int result = 0;

    while (result >= 0 && (result = faden_chan_recv(member->mailbox, &line)) >= 0) {
        result = send_line(member->connection, line);
        free(line);
    }
    faden_chan_close(member->mailbox); /* so that nobody waits for space in it */
    return result;
}

static int join(faden_http *http, void *unused)
{
    const faden_ws_options options = {.max_message = MAX_LINE};
    faden_ws *ws;
    int error = faden_ws_accept(&ws, http, &options);

    (void)unused;
    if (error < 0)
        return error;
    error = take_part(&(struct member){.connection = ws, .fd = -1}, read_messages, write_messages);
    const bool was_dropped = error == -ECANCELED && faden_status() == 0;
    return faden_ws_close(ws, was_dropped ? FADEN_WS_POLICY : 0, was_dropped ? "too slow" : NULL);
}

const faden_http_route browser_routes[] = {
    {.method = "GET", .path = "/", .handler = send_page},
    {.method = "GET", .path = "/ws", .handler = join},
    {0},
};
