/* Opening a path beneath a directory, for kernels without openat2.
 *
 * The kernel is given one name at a time, and is never allowed to follow a link or to see "..".
 * A link's text is put in front of the rest of the path, and ".." walks down again from the top to
 * the parent. So nothing that is renamed or replaced meanwhile can lead the walk upwards. */
#include "io/file/beneath.h"

#include "base/result.h"

#include <fcntl.h>
#include <limits.h>
#include <stdbool.h>
#include <string.h>
#include <unistd.h>

enum {
    LINK_LIMIT = 40, /* the kernel's own */
    GO_ON = INT_MIN  /* a step's result that is neither a descriptor nor an error */
};

struct walk {
    int top;
    int here; /* top, or a descriptor of the walk's own */
    int links;
    char behind[PATH_MAX]; /* the real directories from top to here, each with a slash after it */
    char *ahead;           /* the rest of the path, which ends where room does */
    char room[2 * PATH_MAX];
};

static void move_to(struct walk *walk, int directory)
{
    if (walk->here != walk->top)
        close(walk->here);
    walk->here = directory;
}

static int put_ahead(struct walk *walk, const char *text, size_t length)
{
    if (length > (size_t)(walk->ahead - walk->room))
        return -ENAMETOOLONG;
    walk->ahead -= length;
    memcpy(walk->ahead, text, length);
    return GO_ON;
}

/* A path that ends in a slash has a last name of ".". */
static bool take_name(struct walk *walk, char name[NAME_MAX + 1])
{
    walk->ahead += strspn(walk->ahead, "/");
    size_t length = strcspn(walk->ahead, "/");
    if (length > NAME_MAX)
        return false;
    *(char *)mempcpy(name, length ? walk->ahead : ".", length ? length : 1) = '\0';
    walk->ahead += length;
    return true;
}

static int go_up(struct walk *walk)
{
    size_t length = strlen(walk->behind);
    if (length == 0)
        return -EXDEV;
    for (length--; length > 0 && walk->behind[length - 1] != '/';)
        length--;

    int result = put_ahead(walk, walk->behind, length);
    walk->behind[0] = '\0';
    move_to(walk, walk->top);
    return result;
}

static int go_down(struct walk *walk, const char *name)
{
    size_t used = strlen(walk->behind), length = strlen(name);
    if (used + length + sizeof "/" > sizeof walk->behind)
        return -ENAMETOOLONG;
    int directory = openat(walk->here, name, O_PATH | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC);
    if (directory < 0)
        return -errno;

    memcpy(mempcpy(walk->behind + used, name, length), "/", sizeof "/");
    move_to(walk, directory);
    return GO_ON;
}

static int follow(struct walk *walk, const char *target, size_t length)
{
    if (++walk->links > LINK_LIMIT)
        return -ELOOP;
    return target[0] == '/' ? -EXDEV : put_ahead(walk, target, length);
}

static int step(struct walk *walk, int flags, mode_t mode)
{
    char name[NAME_MAX + 1], target[PATH_MAX];

    if (!take_name(walk, name))
        return -ENAMETOOLONG;
    if (strcmp(name, "..") == 0)
        return go_up(walk);

    bool last = *walk->ahead == '\0';
    bool exclusive = (flags & O_CREAT) && (flags & O_EXCL);
    if (!last || !(exclusive || (flags & O_NOFOLLOW))) {
        ssize_t length = readlinkat(walk->here, name, target, sizeof target);
        if (length > 0)
            return follow(walk, target, (size_t)length);
        if (length < 0 && errno != EINVAL && errno != ENOENT) /* it may be a link all the same */
            return -errno;
    }
    if (last)
        return (int)faden__outcome(openat(walk->here, name, flags | O_NOFOLLOW, mode));
    return strcmp(name, ".") == 0 ? GO_ON : go_down(walk, name);
}

int faden__walk_beneath(int directory, const char *path, int flags, mode_t mode)
{
    size_t length = strnlen(path, PATH_MAX);
    if (length == 0)
        return -ENOENT;
    if (length == PATH_MAX)
        return -ENAMETOOLONG;
    if (path[0] == '/')
        return -EXDEV;

    struct walk walk = {.top = directory, .here = directory};
    walk.ahead = &walk.room[sizeof walk.room - 1];
    int result = put_ahead(&walk, path, length);
    while (result == GO_ON)
        result = step(&walk, flags, mode);
    move_to(&walk, directory);
    return result;
}
