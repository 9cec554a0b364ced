/* An echo server on State Threads, with a thread for each connection: st-echo PORT. */
#include "listener.h"

#include <st.h>

static void *echo(void *arg)
{
    st_netfd_t client = arg;
    char buffer[ECHO_BUFFER];

    for (;;) {
        ssize_t size = st_read(client, buffer, sizeof buffer, ST_UTIME_NO_TIMEOUT);

        if (size <= 0 || st_write(client, buffer, (size_t)size, ST_UTIME_NO_TIMEOUT) != size)
            break;
    }
    st_netfd_close(client);
    return NULL;
}

int main(int argc, char **argv)
{
    if (argc != 2)
        quit(EXIT_FAILURE, argv[0], "needs PORT");
    must_posix(st_set_eventsys(ST_EVENTSYS_ALT), "st_set_eventsys");
    must_posix(st_init(), "st_init");
    st_netfd_t listener = st_netfd_open_socket(listen_on(argv[1]));

    while (listener) {
        st_netfd_t client = st_accept(listener, NULL, NULL, ST_UTIME_NO_TIMEOUT);

        if (!client || !st_thread_create(echo, client, false, 0))
            break;
    }
    quit(EXIT_FAILURE, argv[0], strerror(errno));
}
