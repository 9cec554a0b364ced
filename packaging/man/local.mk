# The man pages are made from the installed headers, so Automake cannot know their names.
EXTRA_DIST += packaging/man/generate.awk
CLEANFILES += packaging/man/stamp

packaging/man/stamp: packaging/man/generate.awk $(fadeninclude_HEADERS)
	$(AM_V_GEN)rm -rf packaging/man/man3 packaging/man/man7 && $(MKDIR_P) packaging/man/man3 packaging/man/man7
	$(AM_V_at)$(AWK) -v out=packaging/man -v version=$(VERSION) -f $(srcdir)/packaging/man/generate.awk \
		`printf '$(srcdir)/%s\n' $(fadeninclude_HEADERS) | sort`
	$(AM_V_at)touch $@

noinst_DATA += packaging/man/stamp

install-data-local: packaging/man/stamp
	for section in man3 man7; do \
		$(MKDIR_P) "$(DESTDIR)$(mandir)/$$section" && \
		$(INSTALL_DATA) packaging/man/$$section/* "$(DESTDIR)$(mandir)/$$section" || exit; \
	done

uninstall-local: packaging/man/stamp
	cd packaging/man && for page in man3/* man7/*; do rm -f "$(DESTDIR)$(mandir)/$$page" || exit; done

clean-local: clean-man-pages
.PHONY: clean-man-pages
clean-man-pages:
	rm -rf packaging/man/man3 packaging/man/man7
