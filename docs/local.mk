dist_doc_DATA += CONTRIBUTING.md README.md

# They keep their folder, so that the links between the pages work where they are installed.
nobase_dist_doc_DATA = \
	docs/architecture.md \
	docs/cancellation.md \
	docs/coming-from.md \
	docs/coroutines.md \
	docs/debugging.md \
	docs/deploying.md \
	docs/files-and-processes.md \
	docs/forms.md \
	docs/http-client.md \
	docs/glossary.md \
	docs/http.md \
	docs/http2.md \
	docs/limits.md \
	docs/networking.md \
	docs/other-libraries.md \
	docs/performance.md \
	docs/performance.svg \
	docs/sharing.md \
	docs/simulation.md \
	docs/streams.md \
	docs/tls.md \
	docs/tutorial.md \
	docs/uneven-work.md \
	docs/wake-protocol.md \
	docs/websocket.md

# The pages link to the examples' sources, so those are installed beside them.
nobase_dist_doc_DATA += examples/README.md

.PHONY: install-example-sources uninstall-example-sources
install-data-local: install-example-sources
install-example-sources:
	for file in $$(cd $(srcdir) && find examples/src -type f -name '*.[ch]'); do \
		$(MKDIR_P) "$(DESTDIR)$(docdir)/$${file%/*}" && \
		$(INSTALL_DATA) $(srcdir)/$$file "$(DESTDIR)$(docdir)/$$file" || exit; \
	done

uninstall-local: uninstall-example-sources
uninstall-example-sources:
	rm -rf "$(DESTDIR)$(docdir)/examples"
