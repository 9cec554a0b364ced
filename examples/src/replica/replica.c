/* One of the three replicas of a small store, on real sockets. replica-test.c runs the same code in
 * a simulation.
 *
 *     examples/replica --id 1 --file 1.state --peers :7002,:7003 127.0.0.1:7001 */
#include "../common/options.h"
#include "service.h"

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>

/* Returns what is wrong with the list, or NULL. */
static const char *split_peers(struct replica *replica, char *list)
{
    for (size_t i = 0; i < PEERS; i++) {
        if (!(replica->peers[i] = strsep(&list, ",")))
            return "two addresses are needed";
        int error = faden_check_address(replica->peers[i]);
        if (error < 0)
            return faden_strerror(error);
    }
    return list ? "two addresses are needed" : NULL;
}

int main(int argc, char **argv)
{
    const char *path = NULL, *peers = NULL;
    int id = 1;
    const struct flag flags[] = {
        {"--id", "N", "a number that no other replica has", .number = &id},
        {"--file", "FILE", "keep the state in this file", .text = &path, .required = true},
        {"--peers", "A,B", "the addresses of the other two", .text = &peers, .required = true},
        {0},
    };
    struct options options = {.summary = "Be one of three replicas of a key-value store.",
                              .flags = flags,
                              .address = "127.0.0.1:7001"};
    parse_options(&options, argc, argv);

    struct replica replica = {.id = (uint32_t)id};
    const char *problem = split_peers(&replica, (char *)peers);
    if (problem) {
        complain("--peers: %s (try --help)", problem);
        return 2;
    }
    replica.file = open(path, O_RDWR | O_CREAT | O_CLOEXEC, 0666);
    if (replica.file < 0) {
        complain("cannot open %s: %s", path, faden_strerror(errno));
        return EXIT_FAILURE;
    }
    return run_server(&options, serve_replica, &replica);
}
