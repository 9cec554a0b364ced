/* The small files that a worker has served lately, for the option file_cache. */
#ifndef FADEN_HTTP_SERVER_FILE_CACHE_H
#define FADEN_HTTP_SERVER_FILE_CACHE_H

#include <faden/file.h>
#include <faden/time.h>

enum {
    FADEN__MAX_CACHED_FILE = 16 * 1024,
    FADEN__CACHED_FILES = 256
};

/* The root is known by its identity, since its descriptor's number may be used again. */
struct faden__file_key {
    uint64_t root_device, root_inode;
    const char *path;
};

struct faden__cached_file {
    struct faden__file_key key;
    faden_time opened;
    faden_file_info info;
    bool is_index; /* the path names its directory */
    char content[];
};

/* One worker's. Ready when zeroed. Each key has one place, from which a newer file ousts it. */
struct faden__file_cache {
    struct faden__cached_file *files[FADEN__CACHED_FILES];
};

/* Returns NULL unless the file was opened after since. The result lasts until the caller parks. */
const struct faden__cached_file *faden__recall_file(struct faden__file_cache *cache,
                                                    const struct faden__file_key *key,
                                                    faden_time since);

/* Keep a copy of file, with its content read from fd, if it is small enough and all goes well.
 * Parks as faden_pread does. */
void faden__cache_file(struct faden__file_cache *cache, const struct faden__cached_file *file,
                       int fd);

void faden__empty_file_cache(struct faden__file_cache *cache);

#endif
