# shellcheck shell=bash
# backends: the back ends that start on this machine. Most containers forbid io_uring.
backends() {
    local said
    said=$(FADEN_BACKEND=io_uring "$BUILD/examples/httpd" 'no address' 2>&1) || true
    if [[ $said = *'cannot start'* ]]; then
        echo "skipped io_uring: $said" >&2
    else
        echo io_uring
    fi
    echo epoll
}
