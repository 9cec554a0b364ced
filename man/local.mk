# The man pages are made from the installed headers, so Automake cannot know their names.
EXTRA_DIST += man/generate.awk
CLEANFILES += man/stamp

man/stamp: man/generate.awk $(fadeninclude_HEADERS)
	$(AM_V_GEN)rm -rf man/man3 man/man7 && $(MKDIR_P) man/man3 man/man7
	$(AM_V_at)$(AWK) -v out=man -v version=$(VERSION) -f $(srcdir)/man/generate.awk \
		`printf '$(srcdir)/%s\n' $(fadeninclude_HEADERS) | sort`
	$(AM_V_at)touch $@

noinst_DATA += man/stamp

install-data-local: man/stamp
	for section in man3 man7; do \
		$(MKDIR_P) "$(DESTDIR)$(mandir)/$$section" && \
		$(INSTALL_DATA) man/$$section/* "$(DESTDIR)$(mandir)/$$section" || exit; \
	done

uninstall-local: man/stamp
	cd man && for page in man3/* man7/*; do rm -f "$(DESTDIR)$(mandir)/$$page" || exit; done

clean-local: clean-man-pages
.PHONY: clean-man-pages
clean-man-pages:
	rm -rf man/man3 man/man7
