/* State Threads: create a thread and join it. */
#include "../bench.h"

#include <st.h>

static void *do_nothing(void *arg)
{
    return arg;
}

static size_t spawn_batch(void)
{
    for (size_t i = 0; i < BATCH; i++) {
        st_thread_t thread = st_thread_create(do_nothing, NULL, true, 0);

        if (!thread)
            quit(EXIT_FAILURE, "st_thread_create", strerror(errno));
        must_posix(st_thread_join(thread, NULL), "st_thread_join");
    }
    return BATCH;
}

int main(void)
{
    must_posix(st_init(), "st_init");
    time_rounds(spawn_batch);
    return 0;
}
