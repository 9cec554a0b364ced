/* The program and its shared libraries, as they lie in memory. */
#ifndef FADEN_DEBUG_MODULE_H
#define FADEN_DEBUG_MODULE_H

#include <link.h>
#include <stdbool.h>
#include <stdint.h>

typedef void faden__module_visitor(const struct dl_phdr_info *module, void *arg);

/* Call visit on the module whose code holds address; it cannot be unloaded meanwhile. Returns false
 * if there is none. visit must not allocate: a fork that waits for it may have locked the heap. */
bool faden__with_module(uintptr_t address, faden__module_visitor *visit, void *arg);

/* Around a fork. The loader holds a lock during a walk over the modules, and does not reset it in
 * the child, where dlopen would then hang. */
void faden__modules_lock(void);
void faden__modules_unlock(void);

/* Where a segment of module lies. */
static inline const unsigned char *faden__segment_start(const struct dl_phdr_info *module,
                                                        const ElfW(Phdr) * segment)
{
    return (const unsigned char *)(module->dlpi_addr + segment->p_vaddr);
}

#endif
