if HAVE_TLS
test_programs += tests/tls/failures tests/tls/handshake tests/tls/https tests/tls/transfer
endif
TLS_TEST_SUPPORT = tests/tls/certificates.c tests/tls/certificates.h
tests_tls_failures_SOURCES = tests/tls/failures.c $(TLS_TEST_SUPPORT)
tests_tls_failures_LDADD = $(TLS_TEST_LIBS) $(LDADD)
tests_tls_handshake_SOURCES = tests/tls/handshake.c tests/tls/identities.c tests/tls/sessions.c \
	tests/tls/visit.c tests/tls/visit.h $(TLS_TEST_SUPPORT)
tests_tls_handshake_LDADD = $(TLS_TEST_LIBS) $(LDADD)
tests_tls_transfer_SOURCES = tests/tls/transfer.c tests/tls/ending.c tests/stream/late-peer.h \
	$(TLS_TEST_SUPPORT)
tests_tls_transfer_LDADD = $(TLS_TEST_LIBS) $(LDADD)
tests_tls_https_SOURCES = tests/tls/https.c $(TLS_TEST_SUPPORT)
tests_tls_https_LDADD = $(HTTP_TEST_LIBS) $(TLS_TEST_LIBS) $(LDADD)
EXTRA_DIST += tests/tls/peers.py
