noinst_PROGRAMS += examples/httpd
examples_httpd_SOURCES = examples/httpd.c examples/httpd-metrics.c examples/httpd-metrics.h \
	$(EXAMPLE_OPTIONS)
examples_httpd_LDADD = libfaden-http.la libfaden.la
if HAVE_TLS
examples_httpd_LDADD += libfaden-tls.la
endif

dist_doc_DATA += docs/http.md
