# What the shared libraries promise: NAME.map lists the symbols, NAME.abi records their types.
EXTRA_DIST += abi/faden.map abi/faden-http.map abi/faden-tls.map abi/private.abignore

ABIDW = abidw --suppressions $(srcdir)/abi/private.abignore --drop-undefined-syms \
	--exported-interfaces-only --no-show-locs --no-comp-dir-path --no-corpus-path --short-locs \
	--no-elf-needed --type-id-style hash

# Run this in a default x86-64 build, after a deliberate addition.
.PHONY: update-abi
update-abi: $(lib_LTLIBRARIES)
	for name in faden faden-http faden-tls; do \
		$(ABIDW) --out-file $(ABI_DIR)/$$name.abi .libs/lib$$name.so || exit; \
	done
ABI_DIR = $(srcdir)/abi
