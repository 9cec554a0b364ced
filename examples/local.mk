# The command line that the examples share: add it to a program's sources.
EXAMPLE_OPTIONS = examples/src/common/options.c examples/src/common/options.h
# With it, the logs and the start of an HTTP or HTTPS server.
EXAMPLE_HTTPS = $(EXAMPLE_OPTIONS) examples/src/common/https.c examples/src/common/https.h \
	examples/src/common/journal.c examples/src/common/journal.h

example_programs += examples/echo examples/echo-load examples/chat examples/hedge examples/kv \
	examples/proxy

examples_echo_SOURCES = examples/src/echo.c $(EXAMPLE_OPTIONS)
examples_echo_LDADD = libfaden.la

examples_echo_load_SOURCES = examples/src/echo-load.c $(EXAMPLE_OPTIONS)
examples_echo_load_LDADD = libfaden.la

examples_chat_SOURCES = examples/src/chat/chat.c examples/src/chat/room.c examples/src/chat/room.h \
	examples/src/chat/browser.c examples/src/chat/browser.h examples/src/chat/terminal.c \
	examples/src/chat/terminal.h examples/src/common/link.h $(EXAMPLE_OPTIONS)
examples_chat_LDADD = libfaden-http.la libfaden.la
if HAVE_TLS
examples_chat_LDADD += libfaden-tls.la
endif

examples_hedge_SOURCES = examples/src/hedge.c $(EXAMPLE_OPTIONS)
examples_hedge_LDADD = libfaden.la

examples_proxy_SOURCES = examples/src/proxy.c $(EXAMPLE_OPTIONS)
examples_proxy_LDADD = libfaden.la

# The parts of kv that have tests of their own.
KV_STORE = examples/src/kv/store.c examples/src/kv/store.h examples/src/kv/expiry.c examples/src/kv/expiry.h \
	examples/src/kv/table.c examples/src/kv/table.h
KV_PARSER = examples/src/kv/resp.c examples/src/kv/resp.h

examples_kv_SOURCES = examples/src/kv/kv.c examples/src/kv/client.h examples/src/kv/commands.c \
	examples/src/kv/reply.c examples/src/kv/pubsub.c examples/src/kv/pubsub.h examples/src/kv/mailbox.c \
	examples/src/kv/mailbox.h examples/src/kv/greeting.c examples/src/kv/greeting.h \
	examples/src/common/link.h examples/src/kv/spool.c examples/src/kv/spool.h \
	examples/src/kv/transaction.c examples/src/kv/transaction.h \
	$(KV_STORE) $(KV_PARSER) $(EXAMPLE_OPTIONS)
examples_kv_LDADD = libfaden.la

# The part of httpd that serves, which tests link too.
HTTPD_SITE = examples/src/httpd/site.c examples/src/httpd/site.h examples/src/httpd/metrics.c \
	examples/src/httpd/metrics.h

example_programs += examples/httpd
examples_httpd_SOURCES = examples/src/httpd/httpd.c $(HTTPD_SITE) \
	$(EXAMPLE_HTTPS)
examples_httpd_LDADD = libfaden-http.la libfaden.la
if HAVE_TLS
examples_httpd_LDADD += libfaden-tls.la
endif

# The part of gateway that serves, which tests link too.
GATEWAY_SERVICE = examples/src/gateway/service.c examples/src/gateway/service.h

example_programs += examples/fetch examples/gateway
examples_fetch_SOURCES = examples/src/fetch.c $(EXAMPLE_OPTIONS)
examples_fetch_LDADD = libfaden-http.la libfaden.la
examples_gateway_SOURCES = examples/src/gateway/gateway.c $(GATEWAY_SERVICE) $(EXAMPLE_OPTIONS)
examples_gateway_LDADD = libfaden-http.la libfaden.la
if HAVE_TLS
examples_fetch_LDADD += libfaden-tls.la
examples_gateway_LDADD += libfaden-tls.la
endif

if HAVE_TLS
example_programs += examples/tls-client examples/tls-echo
endif
examples_tls_client_SOURCES = examples/src/tls-client.c $(EXAMPLE_OPTIONS)
examples_tls_client_LDADD = libfaden-tls.la libfaden.la
examples_tls_echo_SOURCES = examples/src/tls-echo.c $(EXAMPLE_OPTIONS)
examples_tls_echo_LDADD = libfaden-tls.la libfaden.la

if HAVE_JANSSON
example_programs += examples/service
endif
examples_service_SOURCES = examples/src/service.c $(EXAMPLE_HTTPS)
examples_service_LDADD = libfaden-http.la libfaden-tls.la libfaden.la -ljansson

if HAVE_LIBPQ
example_programs += examples/postgres
endif
examples_postgres_SOURCES = examples/src/postgres.c $(EXAMPLE_OPTIONS)
examples_postgres_CPPFLAGS = $(AM_CPPFLAGS) $(LIBPQ_CFLAGS)
examples_postgres_LDADD = libfaden.la $(LIBPQ_LIBS)

if HAVE_SHOP
example_programs += examples/shop
endif
examples_shop_SOURCES = examples/src/shop.c $(EXAMPLE_OPTIONS)
examples_shop_CPPFLAGS = $(AM_CPPFLAGS) $(LIBPQ_CFLAGS)
examples_shop_LDADD = libfaden-posix.la libfaden-http.la libfaden.la $(LIBPQ_LIBS) -lhiredis

example_programs += examples/seed-search
examples_seed_search_SOURCES = examples/src/seed-search.c
examples_seed_search_LDADD = libfaden.la

# The replicated store, on real sockets and in a simulation.
REPLICA_SERVICE = examples/src/replica/service.c examples/src/replica/service.h \
	examples/src/replica/consensus.c examples/src/replica/consensus.h \
	examples/src/replica/state.c examples/src/replica/state.h $(EXAMPLE_OPTIONS)

example_programs += examples/replica examples/replica-test
examples_replica_SOURCES = examples/src/replica/replica.c $(REPLICA_SERVICE)
examples_replica_LDADD = libfaden.la
examples_replica_test_SOURCES = examples/src/replica/replica-test.c $(REPLICA_SERVICE)
examples_replica_test_LDADD = libfaden.la
