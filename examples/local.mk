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

dist_doc_DATA += docs/cancellation.md docs/tutorial.md
