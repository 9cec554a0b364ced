/* OpenSSL's reasons, as faden's error codes. */
#ifndef FADEN_TLS_FAILURE_H
#define FADEN_TLS_FAILURE_H

#include <openssl/ssl.h>

/* Explain the fatal failure of the last call on ssl, and empty the thread's error queue. Nothing
 * may have parked since that call. */
int faden__tls_failure(const SSL *ssl);

/* Explain why a file could not be loaded: by the system's reason if it gave one, or else by
 * otherwise. */
int faden__tls_file_failure(int otherwise);

#endif
