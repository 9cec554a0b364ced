#include "tls/names.h"

#include <faden/error.h>

#include <arpa/inet.h>
#include <openssl/x509v3.h>
#include <string.h>

enum {
    LONGEST_HOST = 253
};

int faden__tls_expect_host(SSL *ssl, const char *host, size_t length)
{
    /* Certificates have neither the brackets of "[::1]" nor the last dot of "example.org.". */
    if (length > 2 && host[0] == '[' && host[length - 1] == ']') {
        host++;
        length -= 2;
    } else if (length > 0 && host[length - 1] == '.') {
        length--;
    }
    /* To OpenSSL an empty name means any, and a leading dot any beneath it. */
    if (length == 0 || length > LONGEST_HOST || host[0] == '.')
        return -FADEN_EADDR_HOST;
    char name[LONGEST_HOST + 1];
    memcpy(name, host, length);
    name[length] = '\0';

    struct in6_addr address;
    if (inet_pton(AF_INET, name, &address) == 1 || inet_pton(AF_INET6, name, &address) == 1)
        return X509_VERIFY_PARAM_set1_ip_asc(SSL_get0_param(ssl), name) ? 0 : -ENOMEM;
    if (strpbrk(name, ":/*[] \t\r\n"))
        return -FADEN_EADDR_HOST;
    SSL_set_hostflags(ssl, X509_CHECK_FLAG_NO_PARTIAL_WILDCARDS);
    return SSL_set1_host(ssl, name) && SSL_set_tlsext_host_name(ssl, name) ? 0 : -ENOMEM;
}

/* A name with a zero in it would pass for a shorter one, and a line break could forge a log line.
 */
static bool is_printable(const unsigned char *text, int size)
{
    for (int i = 0; i < size; i++)
        if (text[i] < ' ' || text[i] == 0x7f)
            return false;
    return size > 0;
}

static int copy_name(const ASN1_STRING *name, char **out)
{
    unsigned char *text = NULL;
    int size = ASN1_STRING_to_UTF8(&text, name);
    bool usable = is_printable(text, size);
    if (usable)
        *out = strndup((const char *)text, (size_t)size);
    OPENSSL_free(text);
    return usable && !*out ? -ENOMEM : 0;
}

/* Of several, the last is the most specific. */
static const ASN1_STRING *common_name(const X509 *certificate)
{
    const X509_NAME *subject = X509_get_subject_name(certificate);
    const ASN1_STRING *name = NULL;
    for (int i = -1; (i = X509_NAME_get_index_by_NID(subject, NID_commonName, i)) >= 0;)
        name = X509_NAME_ENTRY_get_data(X509_NAME_get_entry(subject, i));
    return name;
}

static const ASN1_STRING *first_text(const GENERAL_NAMES *names)
{
    for (int i = 0; i < sk_GENERAL_NAME_num(names); i++) {
        const GENERAL_NAME *name = sk_GENERAL_NAME_value(names, i);
        if (name->type == GEN_DNS || name->type == GEN_EMAIL || name->type == GEN_URI)
            return name->d.ia5;
    }
    return NULL;
}

int faden__tls_verified_name(const SSL *ssl, char **out)
{
    *out = NULL;
    const X509 *certificate = SSL_get0_peer_certificate(ssl);
    if (!certificate || SSL_get_verify_result(ssl) != X509_V_OK)
        return 0;
    const ASN1_STRING *name = common_name(certificate);
    if (name)
        return copy_name(name, out);
    GENERAL_NAMES *others = X509_get_ext_d2i(certificate, NID_subject_alt_name, NULL, NULL);
    name = first_text(others);
    int result = name ? copy_name(name, out) : 0;
    GENERAL_NAMES_free(others);
    return result;
}
