#include "http/server/file-cache.h"

#include <stdlib.h>
#include <string.h>

static struct faden__cached_file **place_for(struct faden__file_cache *cache,
                                             const struct faden__file_key *key)
{
    uint32_t hash = 0;
    for (const char *at = key->path; *at != '\0'; at++)
        hash = (hash ^ (unsigned char)*at) * UINT32_C(0x01000193);
    return &cache->files[(hash ^ (hash >> 16)) % FADEN__CACHED_FILES];
}

const struct faden__cached_file *faden__recall_file(struct faden__file_cache *cache,
                                                    const struct faden__file_key *key,
                                                    faden_time since)
{
    const struct faden__cached_file *file = *place_for(cache, key);
    bool fits = file && file->opened > since && file->key.root_device == key->root_device &&
                file->key.root_inode == key->root_inode && strcmp(file->key.path, key->path) == 0;
    return fits ? file : NULL;
}

void faden__cache_file(struct faden__file_cache *cache, const struct faden__cached_file *file,
                       int fd)
{
    if (file->info.size > FADEN__MAX_CACHED_FILE)
        return;
    size_t size = (size_t)file->info.size;
    size_t path_size = strlen(file->key.path) + 1;
    struct faden__cached_file *copy = malloc(sizeof *copy + size + path_size);
    if (!copy)
        return;
    *copy = *file;
    copy->key.path = memcpy(copy->content + size, file->key.path, path_size);
    if (faden_pread(fd, copy->content, size, 0) != (ssize_t)size) {
        free(copy);
        return;
    }
    struct faden__cached_file **place = place_for(cache, &copy->key);
    free(*place);
    *place = copy;
}

void faden__empty_file_cache(struct faden__file_cache *cache)
{
    for (size_t i = 0; i < FADEN__CACHED_FILES; i++)
        free(cache->files[i]);
}
