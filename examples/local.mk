# The command line that the examples share: add it to a program's sources.
EXAMPLE_OPTIONS = examples/options.c examples/options.h

noinst_PROGRAMS += examples/echo examples/echo-load examples/chat examples/hedge examples/kv \
	examples/proxy

examples_echo_SOURCES = examples/echo.c $(EXAMPLE_OPTIONS)
examples_echo_LDADD = libfaden.la

examples_echo_load_SOURCES = examples/echo-load.c $(EXAMPLE_OPTIONS)
examples_echo_load_LDADD = libfaden.la

examples_chat_SOURCES = examples/chat.c $(EXAMPLE_OPTIONS)
examples_chat_LDADD = libfaden.la

examples_hedge_SOURCES = examples/hedge.c $(EXAMPLE_OPTIONS)
examples_hedge_LDADD = libfaden.la

examples_proxy_SOURCES = examples/proxy.c $(EXAMPLE_OPTIONS)
examples_proxy_LDADD = libfaden.la

# The parts of kv that have tests of their own.
KV_STORE = examples/kv-store.c examples/kv-store.h examples/kv-expiry.c examples/kv-expiry.h \
	examples/kv-table.c examples/kv-table.h
KV_PARSER = examples/resp.c examples/resp.h

examples_kv_SOURCES = examples/kv.c examples/kv-client.h examples/kv-commands.c \
	examples/kv-reply.c examples/kv-pubsub.c examples/kv-pubsub.h examples/kv-mailbox.c \
	examples/kv-mailbox.h $(KV_STORE) $(KV_PARSER) $(EXAMPLE_OPTIONS)
examples_kv_LDADD = libfaden.la

noinst_PROGRAMS += examples/httpd
examples_httpd_SOURCES = examples/httpd.c examples/httpd-metrics.c examples/httpd-metrics.h \
	$(EXAMPLE_OPTIONS)
examples_httpd_LDADD = libfaden-http.la libfaden.la
if HAVE_TLS
examples_httpd_LDADD += libfaden-tls.la
endif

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

noinst_PROGRAMS += examples/seed-search
examples_seed_search_LDADD = libfaden.la
