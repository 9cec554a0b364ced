# The package for CMake's find_package. make fills it in, since only make knows the final folders.
cmakedir = $(libdir)/cmake/faden
cmake_DATA = packaging/cmake/faden-config.cmake packaging/cmake/faden-config-version.cmake
EXTRA_DIST += $(cmake_DATA:=.in)
CLEANFILES += $(cmake_DATA)

$(cmake_DATA): $(cmake_DATA:=.in) Makefile
	$(AM_V_GEN)$(MKDIR_P) packaging/cmake && sed \
		-e 's|[@]VERSION@|$(VERSION)|' -e 's|[@]libdir@|$(libdir)|' \
		-e 's|[@]includedir@|$(includedir)|' -e 's|[@]STACK_PROBE_CFLAGS@|$(STACK_PROBE_CFLAGS)|' \
		-e 's|[@]CORE_LIBS@|$(libfaden_la_LIBADD) $(LIBS)|' \
		-e 's|[@]HTTP_LIBS@|$(filter -l%,$(libfaden_http_la_LIBADD))|' \
		-e 's|[@]TLS_LIBS@|$(filter -l%,$(libfaden_tls_la_LIBADD))|' $(srcdir)/$@.in >$@
