# `make bench` installs the library under bench/out, where the driver builds the programs.
#     make bench ROWS="switch yield" BENCHFLAGS="--rounds 50"

BENCH_OUT = $(abs_builddir)/bench/out

bench: bench-install
	$(AM_V_at)CC="$(CC)" CXX="$(CXX)" $(srcdir)/bench/run $(BENCHFLAGS) $(ROWS)

# Headers keep their times, so that the driver rebuilds only what has changed.
bench-install: $(lib_LTLIBRARIES)
	$(AM_V_at)$(MKDIR_P) "$(BENCH_OUT)"
	$(AM_V_GEN)$(MAKE) $(AM_MAKEFLAGS) DESTDIR="$(BENCH_OUT)/stage" INSTALL="$(INSTALL) -p" \
		install-libLTLIBRARIES install-includeHEADERS install-fadenincludeHEADERS \
		install-pkgconfigDATA >"$(BENCH_OUT)/install.log" 2>&1 \
		|| { cat "$(BENCH_OUT)/install.log"; exit 1; }
	$(AM_V_at)echo $(examples_gateway_SOURCES) >"$(BENCH_OUT)/gateway.sources"
	$(AM_V_at)echo $(examples_httpd_SOURCES) >"$(BENCH_OUT)/httpd.sources"
	$(AM_V_at)echo $(examples_kv_SOURCES) >"$(BENCH_OUT)/kv.sources"

clean-local: bench-clean
bench-clean:
	rm -rf "$(BENCH_OUT)"

.PHONY: bench bench-install bench-clean

EXTRA_DIST += \
	bench/bench.h \
	bench/driver/__init__.py \
	bench/driver/chart.py \
	bench/driver/contestants.py \
	bench/driver/errors.py \
	bench/driver/main.py \
	bench/driver/page.py \
	bench/driver/process.py \
	bench/driver/programs.py \
	bench/driver/report.py \
	bench/driver/rounds.py \
	bench/driver/rows/__init__.py \
	bench/driver/rows/applications.py \
	bench/driver/rows/clients.py \
	bench/driver/rows/crowds.py \
	bench/driver/rows/echo.py \
	bench/driver/rows/fibers.py \
	bench/driver/rows/https.py \
	bench/driver/rows/interception.py \
	bench/driver/rows/files.py \
	bench/driver/rows/protocols.py \
	bench/driver/rows/row.py \
	bench/driver/rows/simulation.py \
	bench/driver/rows/stealing.py \
	bench/driver/rows/serving.py \
	bench/faden/backend.c \
	bench/faden/crowds.c \
	bench/faden/echo.c \
	bench/faden/fetch.c \
	bench/faden/fibers.c \
	bench/faden/files.c \
	bench/faden/http.c \
	bench/faden/outside.c \
	bench/faden/redis.c \
	bench/faden/sim.c \
	bench/faden/protocols.c \
	bench/faden/switch.c \
	bench/faden/switch-inline.c \
	bench/faden/uneven.c \
	bench/faden/workload.h \
	bench/load/link.h \
	bench/load/link-plain.c \
	bench/load/link-tls.c \
	bench/load/load.c \
	bench/load/protocol.c \
	bench/load/protocol.h \
	bench/load/percentile.h \
	bench/load/uneven.c \
	bench/load/work.h \
	bench/peers/boost-context.cc \
	bench/peers/boost-fiber.cc \
	bench/peers/curl-fetch.c \
	bench/peers/go-echo.go \
	bench/peers/go-fetch.go \
	bench/peers/go-http.go \
	bench/peers/go-message.go \
	bench/peers/go-uneven.go \
	bench/peers/h2o-tls.conf \
	bench/peers/h2o.conf \
	bench/peers/haproxy.cfg \
	bench/peers/hiredis-async.c \
	bench/peers/listener.h \
	bench/peers/nginx-http2.conf \
	bench/peers/nginx-proxy.conf \
	bench/peers/nginx-tls.conf \
	bench/peers/nginx.conf \
	bench/peers/ring-echo.c \
	bench/peers/st-echo.c \
	bench/peers/st-spawn.c \
	bench/peers/uv-echo.c \
	bench/redis.h \
	bench/run
