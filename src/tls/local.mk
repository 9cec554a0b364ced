if HAVE_TLS
fadeninclude_HEADERS += include/faden/tls.h
endif
