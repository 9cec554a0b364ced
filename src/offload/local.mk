libfaden_la_SOURCES += src/offload/offload.c src/offload/pool.c src/offload/pool.h
