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

static char paths[CERTIFICATE_COUNT][32];

/* Valid for two days from the given one. Without names it is an authority, and without an issuer it
 * signs itself. */
static struct identity issue(const struct identity *issuer, const char *names, long first_day)
{
    static long serial;
    struct identity made = {X509_new(), EVP_EC_gen("P-256")};
    X509 *certificate = made.certificate;
    if (!issuer)
        issuer = &made;
    char subject[32];
    snprintf(subject, sizeof subject, "number %ld", ++serial);
    X509_set_version(certificate, X509_VERSION_3);
    ASN1_INTEGER_set(X509_get_serialNumber(certificate), serial);
    X509_NAME_add_entry_by_txt(X509_get_subject_name(certificate), "CN", MBSTRING_ASC,
                               (unsigned char *)subject, -1, -1, 0);
    X509_set_issuer_name(certificate, X509_get_subject_name(issuer->certificate));
    X509_gmtime_adj(X509_getm_notBefore(certificate), first_day * DAY);
    X509_gmtime_adj(X509_getm_notAfter(certificate), (first_day + 2) * DAY);
    X509_set_pubkey(certificate, made.key);
    X509_EXTENSION *extension =
        names ? X509V3_EXT_conf_nid(NULL, NULL, NID_subject_alt_name, names)
              : X509V3_EXT_conf_nid(NULL, NULL, NID_basic_constraints, "critical,CA:TRUE");
    X509_add_ext(certificate, extension, -1);
    X509_EXTENSION_free(extension);
    X509_sign(certificate, issuer->key, EVP_sha256());
    return made;
}

static void discard(struct identity identity)
{
    X509_free(identity.certificate);
    EVP_PKEY_free(identity.key);
}

static void save(enum certificate which, struct identity identity, X509 *chain)
{
    int fd = memfd_create("certificate", MFD_CLOEXEC);
    BIO *file = BIO_new_fd(fd, BIO_NOCLOSE);
    PEM_write_bio_X509(file, identity.certificate);
    if (chain)
        PEM_write_bio_X509(file, chain);
    if (which != AUTHORITY)
        PEM_write_bio_PrivateKey(file, identity.key, NULL, NULL, 0, NULL, NULL);
    BIO_free(file);
    snprintf(paths[which], sizeof paths[which], "/proc/self/fd/%d", fd);
    discard(identity);
}

/* Before the first test, which would take the files for leaks. */
__attribute__((constructor)) static void make_certificates(void)
{
    struct identity authority = issue(NULL, NULL, -1);
    struct identity intermediate = issue(&authority, NULL, -1);
    struct identity stranger = issue(NULL, NULL, -1);
    save(GOOD, issue(&authority, "DNS:good.test,DNS:*.wild.test,IP:127.0.0.1,IP:::1", -1), NULL);
    save(CHAINED, issue(&intermediate, "DNS:other.test", -1), intermediate.certificate);
    save(EXPIRED, issue(&authority, "DNS:good.test", -3), NULL);
    save(PREMATURE, issue(&authority, "DNS:good.test", 1), NULL);
    save(STRANGE, issue(&stranger, "DNS:good.test", -1), NULL);
    save(AUTHORITY, authority, NULL);
    discard(intermediate);
    discard(stranger);

    /* The system's authorities take long to load, and must not matter. */
    setenv("SSL_CERT_FILE", paths[STRANGE], 1);
}

const char *certificate_file(enum certificate which)
{
    return paths[which];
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
