#include "debug/symbols.h"

#include "debug/module.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    MAX_SEGMENTS = 32,
    MAX_NOTES_SIZE = 256
};

/* What tells a module's own file from one that has since taken its name. */
struct fingerprint {
    size_t segment_count, notes_size;
    ElfW(Phdr) segments[MAX_SEGMENTS];
    unsigned char notes[MAX_NOTES_SIZE]; /* the last segment of them, which has the build ID */
    ElfW(Off) notes_offset;
};

/* One module's functions. */
struct faden__symbols {
    struct faden__symbols *next;
    uintptr_t bias;
    char path[PATH_MAX]; /* empty for the program */
    struct fingerprint fingerprint;
    bool was_read;
    ElfW(Sym) * functions; /* by address */
    size_t count;
    char *names;
};

struct file {
    int fd;
    uint64_t size;
};

/* Read rather than mapped, since a file that shrinks would fault. Adds a zero byte. */
static void *read_part(const struct file *file, uint64_t offset, uint64_t size)
{
    if (offset > file->size || size > file->size - offset || size >= SSIZE_MAX)
        return NULL;
    char *part = calloc(1, (size_t)size + 1);
    if (part && pread(file->fd, part, (size_t)size, (off_t)offset) == (ssize_t)size)
        return part;
    free(part);
    return NULL;
}

static bool has_bytes(const struct file *file, uint64_t offset, const void *bytes, size_t size)
{
    void *part = read_part(file, offset, size);
    bool same = part && memcmp(part, bytes, size) == 0;
    free(part);
    return same;
}

static int by_address(const void *first, const void *second)
{
    const ElfW(Sym) *a = first, *b = second;
    return (a->st_value > b->st_value) - (a->st_value < b->st_value);
}

static void read_table(struct faden__symbols *symbols, const struct file *file,
                       const ElfW(Shdr) * table, const ElfW(Shdr) * strings)
{
    ElfW(Sym) *all = symbols->functions = read_part(file, table->sh_offset, table->sh_size);
    symbols->names = read_part(file, strings->sh_offset, strings->sh_size);
    if (!all || !symbols->names)
        return;
    for (size_t i = 0; i < table->sh_size / sizeof *all; i++)
        if (ELF32_ST_TYPE(all[i].st_info) == STT_FUNC && all[i].st_size &&
            all[i].st_shndx != SHN_UNDEF && all[i].st_name < strings->sh_size)
            all[symbols->count++] = all[i];
    qsort(all, symbols->count, sizeof *all, by_address);
}

/* A stripped file still has the table of what it exports. */
static void read_sections(struct faden__symbols *symbols, const struct file *file,
                          const ElfW(Ehdr) * header)
{
    ElfW(Shdr) *sections = read_part(file, header->e_shoff, header->e_shnum * sizeof *sections);
    const ElfW(Shdr) *table = NULL;
    for (size_t i = 0; sections && i < header->e_shnum; i++)
        if (sections[i].sh_type == SHT_SYMTAB || (sections[i].sh_type == SHT_DYNSYM && !table))
            table = &sections[i];
    if (table && table->sh_link < header->e_shnum)
        read_table(symbols, file, table, &sections[table->sh_link]);
    free(sections);
}

static void read_file(struct faden__symbols *symbols)
{
    const struct fingerprint *print = &symbols->fingerprint;
    struct file file = {.fd = open(symbols->path[0] ? symbols->path : "/proc/self/exe",
                                   O_RDONLY | O_CLOEXEC | O_NONBLOCK)};
    struct stat status;
    if (file.fd < 0)
        return;
    file.size = fstat(file.fd, &status) == 0 ? (uint64_t)status.st_size : 0;

    ElfW(Ehdr) *header = read_part(&file, 0, sizeof *header);
    if (header &&
        has_bytes(&file, header->e_phoff, print->segments,
                  print->segment_count * sizeof *print->segments) &&
        has_bytes(&file, print->notes_offset, print->notes, print->notes_size))
        read_sections(symbols, &file, header);
    free(header);
    close(file.fd);
}

static void take_fingerprint(struct fingerprint *print, const struct dl_phdr_info *module)
{
    for (size_t i = 0; i < module->dlpi_phnum && i < MAX_SEGMENTS; i++) {
        const ElfW(Phdr) *segment = &module->dlpi_phdr[i];
        print->segments[print->segment_count++] = *segment;
        if (segment->p_type == PT_NOTE && segment->p_filesz <= MAX_NOTES_SIZE) {
            print->notes_offset = segment->p_offset;
            print->notes_size = segment->p_filesz;
            memcpy(print->notes, faden__segment_start(module, segment), print->notes_size);
        }
    }
}

struct query {
    struct faden__symbols **known, *found;
    struct faden__symbols *blank; /* to use up, if the module is new */
};

/* The file is read later: this runs under the loader's lock. */
static void note_module(const struct dl_phdr_info *module, void *argument)
{
    struct query *query = argument;
    struct faden__symbols *symbols = *query->known;
    while (symbols && symbols->bias != module->dlpi_addr)
        symbols = symbols->next;
    if (!symbols && query->blank) {
        symbols = query->blank;
        query->blank = NULL;
        symbols->next = *query->known;
        symbols->bias = module->dlpi_addr;
        (void)snprintf(symbols->path, sizeof symbols->path, "%s", module->dlpi_name);
        take_fingerprint(&symbols->fingerprint, module);
        *query->known = symbols;
    }
    query->found = symbols;
}

/* Of a function's aliases, the shortest is the one that people know. */
static const char *function_at(const struct faden__symbols *symbols, uintptr_t address)
{
    size_t low = 0, high = symbols->count;
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        if (symbols->functions[middle].st_value <= address)
            low = middle + 1;
        else
            high = middle;
    }
    const char *best = NULL;
    while (low-- > 0 &&
           address - symbols->functions[low].st_value < symbols->functions[low].st_size) {
        const char *name = symbols->names + symbols->functions[low].st_name;
        if (!best || strlen(name) < strlen(best))
            best = name;
    }
    return best;
}

struct faden__location faden__locate(struct faden__symbols **known, uintptr_t pc)
{
    struct query query = {.known = known};
    if (faden__with_module(pc, note_module, &query) && !query.found) {
        query.blank = calloc(1, sizeof *query.blank);
        faden__with_module(pc, note_module, &query);
        free(query.blank);
    }
    struct faden__symbols *symbols = query.found;
    if (!symbols)
        return (struct faden__location){NULL, "", pc};
    if (!symbols->was_read)
        read_file(symbols);
    symbols->was_read = true;
    return (struct faden__location){
        .function = function_at(symbols, pc - symbols->bias),
        .file = symbols->path[0] ? basename(symbols->path) : program_invocation_short_name,
        .address = pc - symbols->bias,
    };
}

void faden__symbols_free(struct faden__symbols *known)
{
    while (known) {
        struct faden__symbols *next = known->next;
        free(known->functions);
        free(known->names);
        free(known);
        known = next;
    }
}
