dist_pkgdata_DATA = packaging/gdb/faden-gdb.py

# gdb loads a script that is named after the library's real file. It trusts its own folder, which
# only a system-wide install may write to. Next to the library, it asks the user first.
GDB_SCRIPT_FOLDER = case "$(datadir)" in \
	/usr/share) echo "$(DESTDIR)$(datadir)/gdb/auto-load$(libdir)" ;; \
	*) echo "$(DESTDIR)$(libdir)" ;; \
	esac

.PHONY: install-gdb-script uninstall-gdb-script
install-data-local: install-gdb-script
install-gdb-script: libfaden.la
	folder=$$($(GDB_SCRIPT_FOLDER)) && . ./libfaden.la && set -- $$library_names && \
	if [ -n "$$1" ]; then \
		$(MKDIR_P) "$$folder" && $(INSTALL_DATA) $(srcdir)/packaging/gdb/faden-gdb.py "$$folder/$$1-gdb.py"; \
	fi

uninstall-local: uninstall-gdb-script
uninstall-gdb-script: uninstall-dist_pkgdataDATA
	rm -f "$$($(GDB_SCRIPT_FOLDER))"/libfaden.so.*-gdb.py
	rmdir "$(DESTDIR)$(pkgdatadir)" 2>/dev/null || :
