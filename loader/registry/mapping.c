#include "loader/registry/mapping.h"

#include <dlfcn.h>
#include <link.h>
#include <stdbool.h>
#include <stdint.h>
#include <sys/mman.h>
#include <unistd.h>

typedef struct detachment {
    const struct link_map *library;
    bool is_whole;
} detachment;

/* Whole pages include the gaps that a sanitizer puts between variables. */
__attribute__((no_sanitize("address", "thread"))) static void
copy_words(uint64_t *to, const volatile uint64_t *from, size_t count)
{
    for (size_t i = 0; i < count; i++)
        to[i] = from[i];
}

static bool replace_with_copy(char *start, size_t bytes, int protection)
{
    char *copy = mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (copy == MAP_FAILED)
        return false;
    copy_words((void *)copy, (void *)start, bytes / sizeof(uint64_t));
    __builtin___clear_cache(copy, copy + bytes);
    if (mprotect(copy, bytes, protection) == 0 &&
        mremap(copy, bytes, bytes, MREMAP_MAYMOVE | MREMAP_FIXED, start) != MAP_FAILED)
        return true;
    munmap(copy, bytes);
    return false;
}

static bool detach_segment(uintptr_t base, const Elf64_Phdr *segment)
{
    uintptr_t page = (uintptr_t)sysconf(_SC_PAGESIZE), first = base + segment->p_vaddr;
    uintptr_t start = first / page * page;
    if (segment->p_type == PT_GNU_RELRO) /* comes after the segment that it is part of */
        return mprotect((void *)start, (first + segment->p_memsz) / page * page - start,
                        PROT_READ) == 0;
    if (segment->p_type != PT_LOAD || segment->p_filesz == 0)
        return true;
    int protection = PROT_READ | (segment->p_flags & PF_W ? PROT_WRITE : 0) |
                     (segment->p_flags & PF_X ? PROT_EXEC : 0);
    uintptr_t end = (first + segment->p_filesz + page - 1) / page * page;
    return (segment->p_flags & PF_R) && replace_with_copy((char *)start, end - start, protection);
}

static int detach_if_ours(struct dl_phdr_info *object, size_t size, void *context)
{
    (void)size;
    detachment *d = context;
    if (object->dlpi_addr != d->library->l_addr)
        return 0;
    d->is_whole = true;
    for (unsigned i = 0; d->is_whole && i < object->dlpi_phnum; i++)
        d->is_whole = detach_segment(object->dlpi_addr, &object->dlpi_phdr[i]);
    return 1;
}

void *detach_from_file(void *handle, int fd)
{
    detachment d = {NULL, false};
    void *anchor = mmap(NULL, 1, PROT_NONE, MAP_PRIVATE, fd, 0);
    if (anchor == MAP_FAILED)
        return NULL;
    if (dlinfo(handle, RTLD_DI_LINKMAP, &d.library) == 0)
        dl_iterate_phdr(detach_if_ours, &d);
    if (!d.is_whole)
        release_anchor(anchor);
    return d.is_whole ? anchor : NULL;
}

void release_anchor(void *anchor)
{
    munmap(anchor, 1);
}
