/* What the HTTP server must get right about the end of a TLS connection. */
#include "harness.h"
#include "tls/certificates.h"

#include <faden.h>
#include <faden/http.h>

static int flush_and_return(faden_http *http, void *result)
{
    CHECK_EQ(faden_http_flush(http), 0);
    return *(int *)result;
}

/* Returns a length if the reply, which only the connection's end delimits, ended in good order. */
static ssize_t ask_handler_that_returns(int result)
{
    const faden_http_route routes[] = {{.handler = flush_and_return, .arg = &result}, {0}};
    faden_tls *client = new_tls((faden_tls_options){.ca_file = certificate_file(AUTHORITY)});
    faden_tls *server = new_tls((faden_tls_options){.cert_file = certificate_file(GOOD)});
    struct link ends = {0};
    REQUIRE(faden_stream_pair(&ends.client, &ends.server, NULL) == 0);
    secure_link(&ends, client, "good.test", server);
    REQUIRE(ends.client_result == 0 && ends.server_result == 0);

    faden_stream_printf(ends.client, "GET / HTTP/1.0\r\n\r\n");
    CHECK_EQ(faden_stream_flush(ends.client), 0);
    CHECK_EQ(faden_http_serve_stream(ends.server, NULL, routes), 0);
    char *reply;
    ssize_t size = faden_stream_peek(ends.client, &reply, 1000);

    faden_stream_close(ends.client);
    faden_tls_free(client);
    faden_tls_free(server);
    return size;
}

VIRTUAL_TEST(only_a_whole_reply_to_http_1_0_ends_with_the_close_notice)
{
    CHECK(ask_handler_that_returns(0) > 0);
    CHECK_EQ(ask_handler_that_returns(-EIO), -FADEN_ETLS_TRUNCATED);
}
