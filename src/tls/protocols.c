#include "tls/protocols.h"

#include <errno.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

enum {
    LONGEST_LIST = 4096
};

int faden__protocols_parse(struct faden__protocols *protocols, const char *list)
{
    size_t size = strlen(list) + 1;
    if (size > LONGEST_LIST)
        return -EINVAL;
    protocols->names = malloc(size);
    if (!protocols->names)
        return -ENOMEM;
    do {
        list += strspn(list, " ");
        size_t length = strcspn(list, ", ");
        if (length == 0 || length > UINT8_MAX)
            return -EINVAL;
        protocols->names[protocols->size] = (unsigned char)length;
        memcpy(protocols->names + protocols->size + 1, list, length);
        protocols->size += (unsigned)length + 1;
        list += length + strspn(list + length, " ");
    } while (*list++ == ',');
    return list[-1] == '\0' ? 0 : -EINVAL;
}

static bool lists(const unsigned char *names, unsigned size, const char *name)
{
    size_t length = strlen(name);
    for (unsigned at = 0; at + length < size; at += names[at] + 1U)
        if (names[at] == length && memcmp(names + at + 1, name, length) == 0)
            return true;
    return false;
}

static int choose(SSL *ssl, const unsigned char **out, unsigned char *out_size,
                  const unsigned char *offered, unsigned offered_size, void *arg)
{
    (void)ssl;
    const struct faden__protocols *ours = arg;
    unsigned char *chosen;
    if (SSL_select_next_proto(&chosen, out_size, ours->names, ours->size, offered, offered_size) ==
        OPENSSL_NPN_NEGOTIATED) {
        *out = chosen;
        return SSL_TLSEXT_ERR_OK;
    }
    /* Every server of HTTP/1.1 speaks 1.0 too, and hardly anybody thinks to list it. */
    bool is_old_http =
        lists(offered, offered_size, "http/1.0") && lists(ours->names, ours->size, "http/1.1");
    return is_old_http ? SSL_TLSEXT_ERR_NOACK : SSL_TLSEXT_ERR_ALERT_FATAL;
}

int faden__protocols_install(const struct faden__protocols *protocols, SSL_CTX *context)
{
    if (protocols->size == 0)
        return 0;
    SSL_CTX_set_alpn_select_cb(context, choose, (void *)protocols);
    return SSL_CTX_set_alpn_protos(context, protocols->names, protocols->size) ? -ENOMEM : 0;
}
