if HAVE_TLS
noinst_PROGRAMS += examples/tls-client examples/tls-echo
endif
examples_tls_client_SOURCES = examples/tls-client.c $(EXAMPLE_OPTIONS)
examples_tls_client_LDADD = libfaden-tls.la libfaden.la
examples_tls_echo_SOURCES = examples/tls-echo.c $(EXAMPLE_OPTIONS)
examples_tls_echo_LDADD = libfaden-tls.la libfaden.la

if HAVE_LIBPQ
noinst_PROGRAMS += examples/postgres
endif
examples_postgres_SOURCES = examples/postgres.c $(EXAMPLE_OPTIONS)
examples_postgres_CPPFLAGS = $(AM_CPPFLAGS) $(LIBPQ_CFLAGS)
examples_postgres_LDADD = libfaden.la $(LIBPQ_LIBS)
