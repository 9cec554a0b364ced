#include "tls/certificates.h"

#include "net/support.h"

#include <openssl/pem.h>
#include <openssl/x509v3.h>
#include <sys/mman.h>
#include <unistd.h>

enum {
    DAY = 86400
};

struct identity {
    X509 *certificate;
    EVP_PKEY *key;
};

static struct test_file files[CERTIFICATE_COUNT];
static struct identity authority;

/* Valid for two days from the first. Without names it is an authority, which lasts longer. Without
 * an issuer it signs itself. */
static struct identity issue_as(const struct identity *issuer, struct certificate_order order)
{
    static long serial;
    struct identity made = {X509_new(), order.rsa ? EVP_RSA_gen(2048) : EVP_EC_gen("P-256")};
    X509 *certificate = made.certificate;
    const char *names = order.names;
    if (!issuer)
        issuer = &made;
    char subject[32];
    snprintf(subject, sizeof subject, "number %ld", ++serial);
    X509_set_version(certificate, X509_VERSION_3);
    ASN1_INTEGER_set(X509_get_serialNumber(certificate), serial);
    X509_NAME_add_entry_by_txt(X509_get_subject_name(certificate), "O", MBSTRING_ASC,
                               (unsigned char *)subject, -1, -1, 0);
    if (order.common_name)
        X509_NAME_add_entry_by_txt(X509_get_subject_name(certificate), "CN", MBSTRING_UTF8,
                                   (const unsigned char *)order.common_name,
                                   order.name_size ? order.name_size : -1, -1, 0);
    X509_set_issuer_name(certificate, X509_get_subject_name(issuer->certificate));
    X509_gmtime_adj(X509_getm_notBefore(certificate), order.first_day * DAY);
    X509_gmtime_adj(X509_getm_notAfter(certificate), (order.first_day + (names ? 2 : 9)) * DAY);
    X509_set_pubkey(certificate, made.key);
    X509_EXTENSION *extension =
        names ? X509V3_EXT_conf_nid(NULL, NULL, NID_subject_alt_name, names)
              : X509V3_EXT_conf_nid(NULL, NULL, NID_basic_constraints, "critical,CA:TRUE");
    X509_add_ext(certificate, extension, -1);
    X509_EXTENSION_free(extension);
    X509_sign(certificate, issuer->key, EVP_sha256());
    return made;
}

static struct identity issue(const struct identity *issuer, const char *names, long first_day)
{
    return issue_as(issuer, (struct certificate_order){.names = names, .first_day = first_day});
}

static void discard(struct identity identity)
{
    X509_free(identity.certificate);
    EVP_PKEY_free(identity.key);
}

static struct test_file write_file(struct identity identity, X509 *chain, bool with_key)
{
    int fd = memfd_create("certificate", MFD_CLOEXEC);
    BIO *file = BIO_new_fd(fd, BIO_NOCLOSE);
    PEM_write_bio_X509(file, identity.certificate);
    if (chain)
        PEM_write_bio_X509(file, chain);
    if (with_key)
        PEM_write_bio_PrivateKey(file, identity.key, NULL, NULL, 0, NULL, NULL);
    BIO_free(file);
    struct test_file written = {.fd = fd};
    snprintf(written.path, sizeof written.path, "/proc/self/fd/%d", fd);
    return written;
}

static void save(enum certificate which, struct identity identity, X509 *chain)
{
    files[which] = write_file(identity, chain, true);
    discard(identity);
}

struct test_file new_certificate(struct certificate_order order)
{
    struct identity identity = issue_as(&authority, order);
    struct test_file file = write_file(identity, NULL, true);
    discard(identity);
    return file;
}

void close_test_file(const struct test_file *file)
{
    close(file->fd);
}

/* Before the first test, which would take the files for leaks. */
__attribute__((constructor)) static void make_certificates(void)
{
    authority = issue(NULL, NULL, -1);
    struct identity intermediate = issue(&authority, NULL, -1);
    struct identity stranger = issue(NULL, NULL, -1);
    save(GOOD, issue(&authority, "DNS:good.test,DNS:*.wild.test,IP:127.0.0.1,IP:::1", -1), NULL);
    save(CHAINED, issue(&intermediate, "DNS:other.test", -1), intermediate.certificate);
    save(EXPIRED, issue(&authority, "DNS:good.test", -3), NULL);
    save(PREMATURE, issue(&authority, "DNS:good.test", 1), NULL);
    save(STRANGE, issue(&stranger, "DNS:good.test", -1), NULL);
    files[AUTHORITY] = write_file(authority, NULL, false);
    discard(intermediate);
    discard(stranger);

    /* The system's authorities take long to load, and must not matter. */
    setenv("SSL_CERT_FILE", files[STRANGE].path, 1);
}

const char *certificate_file(enum certificate which)
{
    return files[which].path;
}

faden_tls *new_tls(faden_tls_options options)
{
    faden_tls *tls;
    REQUIRE(faden_tls_new(&tls, &options) == 0);
    return tls;
}

struct side {
    faden_stream **stream;
    faden_tls *tls;
    const char *host;
};

static int shake_hands(void *arg)
{
    const struct side *side = arg;
    faden_stream *plain = *side->stream;
    *side->stream = NULL;
    return faden_tls_start(side->stream, plain, side->tls, side->host);
}

void secure_link(struct link *link, faden_tls *client, const char *host, faden_tls *server)
{
    faden_fiber *fiber = start(shake_hands, &(struct side){&link->server, server, NULL});
    link->client_result = shake_hands(&(struct side){&link->client, client, host});
    link->server_result = faden_join(fiber);
}
