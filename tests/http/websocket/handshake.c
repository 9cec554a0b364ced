/* Opening a WebSocket, from either end. */
#include "http/base64.h"
#include "http/websocket/key.h"
#include "http/websocket/raw.h"

#include <stdio.h>

TEST(base64_agrees_with_the_examples_of_its_rfc)
{
    static const char *const codes[] = {"", "Zg==", "Zm8=", "Zm9v", "Zm9vYg==", "Zm9vYmE="};
    for (size_t size = 0; size < sizeof codes / sizeof *codes; size++) {
        char code[9];
        *faden__put_base64(code, (struct faden__text){"fooba", size}) = '\0';
        CHECK_STR(code, codes[size]);
    }
}

static int say_protocol(faden_ws *ws)
{
    const char *protocol = faden_ws_protocol(ws);
    return faden_ws_send(ws, FADEN_WS_TEXT, protocol, strlen(protocol));
}

NET_TEST(the_reply_proves_the_key_and_early_frames_are_not_lost)
{
    WS_CLIENT(client, echo_messages, .over_tcp = true);
    client_open(&client);
    faden_stream_printf(client.stream, UPGRADE("/") "\r\n");
    SEND(&client, TEXT, "early");
    CHECK_STR(client_read(&client, "\r\n\r\n"),
              "HTTP/1.1 101 Switching Protocols\nUpgrade: websocket\nConnection: Upgrade\n"
              "Sec-WebSocket-Accept: s3pPLMBiTxaQ9kYGzzhZRbK+xOo=\n\n");
    CHECK_STR(raw_hear(&client), "text early");
    client_close(&client);
}

static void never_log(faden_http *http, int error, void *unused)
{
    (void)http, (void)unused;
    CHECK_EQ(error, 0);
}

VIRTUAL_TEST(a_request_that_is_no_sound_upgrade_is_refused_and_is_no_server_error)
{
#define FIELDS(connection, key, version)                                          \
    "Upgrade: WebSocket\r\nConnection: " connection "\r\nSec-WebSocket-Key: " key \
    "\r\nSec-WebSocket-Version: " version "\r\n\r\n"
#define KEY "AAAAAAAAAAAAAAAAAAAAAA=="
    WS_CLIENT(client, echo_messages, .options.log_error = never_log);
    CHECK_CONTAINS(client_ask(&client, GET("/")),
                   "HTTP/1.1 426 Upgrade Required\nUpgrade: websocket\n");
    CHECK_EQ(service.result, -FADEN_EWS_HANDSHAKE);
    CHECK_CONTAINS(client_ask(&client, REQUEST("GET /") FIELDS("Upgrade", KEY, "8")),
                   "Sec-WebSocket-Version: 13\n");
    CHECK_CONTAINS(client_ask(&client, REQUEST("GET /") FIELDS("Upgrade", "AAAA", "13")), " 400 ");
    CHECK_CONTAINS(client_ask(&client, REQUEST("GET /") FIELDS("x", KEY, "13")), " 400 ");
    CHECK_CONTAINS(client_ask(&client, REQUEST("PUT /") FIELDS("Upgrade", KEY, "13")), " 400 ");
    CHECK_CONTAINS(client_ask(&client, "GET / HTTP/1.0\r\n" FIELDS("Upgrade", KEY, "13")), " 400 ");
    CHECK_CONTAINS(client_ask(&client, REQUEST("GET /") FIELDS("keep-alive, upgrade", KEY, "13")),
                   " 101 ");
}

VIRTUAL_TEST(a_page_of_another_origin_is_refused_unless_the_handler_allows_it)
{
#define FROM(origin) client_ask(&client, UPGRADE("/") "Origin: " origin "\r\n\r\n")
    WS_CLIENT(client, echo_messages, .options.log_error = never_log);
    CHECK_CONTAINS(FROM("http://x"), " 101 ");
    CHECK_CONTAINS(FROM("https://X"), " 101 ");
    CHECK_CONTAINS(FROM("http://x:8080"), " 403 ");
    CHECK_CONTAINS(FROM("http://x.evil"), " 403 ");
    CHECK_CONTAINS(FROM("http://"), " 403 ");
    CHECK_CONTAINS(FROM("null"), " 403 ");
    CHECK_EQ(service.result, -FADEN_EWS_ORIGIN);

    service.options.origins = "https://a, https://b:444";
    CHECK_CONTAINS(FROM("https://b:444"), " 101 ");
    CHECK_CONTAINS(FROM("http://x"), " 101 ");
    CHECK_CONTAINS(FROM("http://a"), " 403 ");
    service.options.origins = "*";
    CHECK_CONTAINS(FROM("null"), " 101 ");
}

VIRTUAL_TEST(the_servers_best_common_subprotocol_is_chosen)
{
#define OFFER(list) "Sec-WebSocket-Protocol: " list "\r\n"
    WS_CLIENT(client, say_protocol);
    service.options.protocols = "v3, v2, v1";
    CHECK_CONTAINS(client_ask(&client, UPGRADE("/") OFFER("v1") OFFER("v0, v2") "\r\n"),
                   "Sec-WebSocket-Protocol: v2\n\n\x81\x02v2");
    const char *reply = client_ask(&client, UPGRADE("/") OFFER("V1, v") "\r\n");
    CHECK(strstr(reply, " 101 ") && !strstr(reply, "Sec-WebSocket-Protocol"));

    service.options.protocols = "a\r\nb";
    CHECK_CONTAINS(client_ask(&client, UPGRADE("/") "\r\n"), " 500 ");
    CHECK_EQ(service.result, -EINVAL);
}

/* Answers as ?fault= says: with that status, or with a 101 in which that field is wrong. */
static int answer_badly(faden_http *http, void *unused)
{
    (void)unused;
    CHECK_STR(faden_http_header(http, "Authorization"), "Bearer 7");
    CHECK_STR(faden_http_header(http, "Sec-WebSocket-Protocol"), "v1, v2");
    if (query_number(http, "fault") > 0)
        return faden_http_error(http, (int)query_number(http, "fault"));
    char proof[FADEN__WS_PROOF_LENGTH + 1];
    faden__ws_prove(proof, faden_http_header(http, "Sec-WebSocket-Key"));
    faden_http_set_status(http, 101);
    faden_http_add_header(http, "Upgrade", "websocket");
    faden_http_add_header(http, "Connection", "Upgrade");
    faden_http_add_header(http, "Sec-WebSocket-Accept", proof);
    faden_http_set_header(http, faden_http_query(http, "fault"), "v3");
    faden_stream *stream;
    return faden_http_take_over(http, &stream);
}

NET_TEST(a_client_takes_no_answer_but_the_right_one)
{
    static const struct {
        const char *fault;
        int result;
    } cases[] = {
        {"200", -FADEN_EWS_REFUSED},
        {"403", -EACCES},
        {"Upgrade", -FADEN_EWS_HANDSHAKE},
        {"Sec-WebSocket-Accept", -FADEN_EWS_HANDSHAKE},
        {"Sec-WebSocket-Protocol", -FADEN_EWS_HANDSHAKE},
        {"Sec-WebSocket-Extensions", -FADEN_EWS_HANDSHAKE},
        {"Harmless", 0},
    };
    const faden_http_route routes[] = {{.handler = answer_badly}, {0}};
    const faden_http_field fields[] = {{"Authorization", "Bearer 7"}, {0}};
    const faden_ws_options options = {.protocols = "v1, v2", .headers = fields};
    CLIENT(server, .routes = routes, .over_tcp = true);
    client_open(&server);
    faden_http_client *client;
    faden_ws *ws;
    REQUIRE(faden_http_client_new(&client, NULL) == 0);
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        char url[200];
        (void)snprintf(url, sizeof url, "WS://%s/?fault=%s", server.address, cases[i].fault);
        CHECK_EQ(faden_ws_dial(&ws, client, url, &options), cases[i].result);
        CHECK_EQ(ws != NULL, cases[i].result == 0);
        faden_ws_close(ws, 0, NULL);
    }
    CHECK_EQ(faden_ws_dial(&ws, client, "wss://127.0.0.1:1", NULL), -FADEN_EHTTP_NO_TLS);
    CHECK_EQ(faden_ws_dial(&ws, client, "w", NULL), -FADEN_EURL_SCHEME);
    faden_http_client_free(client);
    client_close(&server);
}
