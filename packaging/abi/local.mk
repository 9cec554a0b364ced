# What the shared libraries promise: NAME.map lists the symbols, NAME.abi records their types.
EXTRA_DIST += packaging/abi/faden.map packaging/abi/faden-http.map packaging/abi/faden-tls.map packaging/abi/private.abignore

ABIDW = abidw --suppressions $(srcdir)/packaging/abi/private.abignore --drop-undefined-syms \
	--exported-interfaces-only --no-show-locs --no-comp-dir-path --no-corpus-path --short-locs \
	--no-elf-needed --type-id-style hash

# Run this in a default x86-64 build, after a deliberate addition.
.PHONY: update-abi
update-abi: $(lib_LTLIBRARIES)
	for name in faden faden-http faden-tls; do \
		$(ABIDW) --out-file $(ABI_DIR)/$$name.abi .libs/lib$$name.so || exit; \
	done
ABI_DIR = $(srcdir)/packaging/abi
