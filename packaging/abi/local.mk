# What the shared libraries promise. NAME.map lists the symbols. Each release has a folder that
# records their types, and never changes.
EXTRA_DIST += packaging/abi/faden.map packaging/abi/faden-http.map packaging/abi/faden-tls.map
EXTRA_DIST += packaging/abi/private.abignore

ABIDW = abidw --suppressions $(srcdir)/packaging/abi/private.abignore --drop-undefined-syms \
	--exported-interfaces-only --no-show-locs --no-comp-dir-path --no-corpus-path --short-locs \
	--no-elf-needed --type-id-style hash

# Run this once for each release, in a default x86-64 build with every library. The folder must be
# new, so a release's record cannot be overwritten.
ABI_DIR = $(srcdir)/packaging/abi/$(basename $(VERSION))
.PHONY: freeze-abi
freeze-abi: $(lib_LTLIBRARIES)
	mkdir $(ABI_DIR)
	for name in $(lib_LTLIBRARIES:lib%.la=%); do \
		$(ABIDW) --out-file $(ABI_DIR)/$$name.abi .libs/lib$$name.so || exit; \
	done
