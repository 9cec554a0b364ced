dist_doc_DATA += CONTRIBUTING.md README.md

# They keep their folder, so that the links between the pages work where they are installed.
nobase_dist_doc_DATA = \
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
