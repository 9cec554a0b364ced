#include "greeting.h"

/* Clients choose their commands by the version. This is the first with HELLO. */
#define REDIS_VERSION "6.0.0"

void greeting_hello(struct client *client, const struct resp_word *args, size_t count)
{
    if (count > 0 && !word_is(args[0], "2") && !word_is(args[0], "3")) {
        reply_text(client, "-NOPROTO unsupported protocol version\r\n");
        return;
    }
    if (count > 1 && !(count == 3 && word_is(args[1], "setname"))) {
        reply_error_about(client, "unsupported HELLO option", args[1]);
        return;
    }
    if (count > 0)
        client->speaks_resp3 = word_is(args[0], "3");
    reply_text(client, client->speaks_resp3 ? "%5\r\n" : "*10\r\n");
    reply_text(client, "$6\r\nserver\r\n$2\r\nkv\r\n$7\r\nversion\r\n$5\r\n" REDIS_VERSION "\r\n"
                       "$4\r\nmode\r\n$10\r\nstandalone\r\n$4\r\nrole\r\n$6\r\nmaster\r\n"
                       "$5\r\nproto\r\n");
    reply_integer(client, client->speaks_resp3 ? 3 : 2);
}

/* No command lists the clients, so what they say of themselves need not be kept. */
void greeting_client(struct client *client, const struct resp_word *args, size_t count)
{
    if ((count == 2 && word_is(args[0], "setname")) || (count == 3 && word_is(args[0], "setinfo")))
        reply_text(client, REPLY_OK);
    else
        reply_error_about(client, "unknown subcommand", args[0]);
}

void greeting_info(struct client *client, const struct resp_word *args, size_t count)
{
    static const char text[] = "redis_version:" REDIS_VERSION "\r\nredis_mode:standalone\r\n"
                               "role:master\r\nloading:0\r\n";

    (void)args, (void)count;
    reply_bulk(client, &(struct resp_word){text, sizeof text - 1});
}

void greeting_select(struct client *client, const struct resp_word *args, size_t count)
{
    (void)count;
    reply_text(client, word_is(args[0], "0") ? REPLY_OK : "-ERR DB index is out of range\r\n");
}
