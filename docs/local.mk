dist_doc_DATA += \
	README.md \
	docs/architecture.md \
	docs/cancellation.md \
	docs/coming-from.md \
	docs/coroutines.md \
	docs/debugging.md \
	docs/deploying.md \
	docs/files-and-processes.md \
	docs/http.md \
	docs/limits.md \
	docs/networking.md \
	docs/performance.md \
	docs/performance.svg \
	docs/streams.md \
	docs/tls.md \
	docs/tutorial.md \
	docs/wake-protocol.md
