#include "loader/registry/library.h"

#include <dlfcn.h>
#include <elf.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "loader/error.h"
#include "loader/registry/isa.h"
#include "loader/regular_file.h"

#define PLUGIN_V1_SIZE (offsetof(ws_plugin, entry_points) + sizeof(ws_image))
#define HOST_V1_SIZE (offsetof(ws_host_entries, export_range) + sizeof(void (*)(void)))

static bool reaches_past(uint64_t offset, uint64_t length, uint64_t bytes)
{
    return offset > bytes || length > bytes - offset;
}

/* dlopen maps a cut-off library and then dies of SIGBUS, so look first. */
static const char *elf_fault(int fd, uint64_t bytes)
{
    Elf64_Ehdr header;
    ssize_t got = pread(fd, &header, sizeof header, 0);
    if (got < SELFMAG || memcmp(header.e_ident, ELFMAG, SELFMAG) != 0)
        return "not a shared library";
    if (got != sizeof header)
        return "the library is cut off";
    if (header.e_ident[EI_CLASS] != ELFCLASS64 || header.e_type != ET_DYN)
        return "not a 64-bit shared library";
    for (unsigned i = 0; i < header.e_phnum; i++) {
        Elf64_Phdr segment;
        off_t at = (off_t)(header.e_phoff + (uint64_t)i * header.e_phentsize);
        if (pread(fd, &segment, sizeof segment, at) != sizeof segment ||
            reaches_past(segment.p_offset, segment.p_filesz, bytes))
            return "the library is cut off";
    }
    return reaches_past(header.e_shoff, (uint64_t)header.e_shnum * header.e_shentsize, bytes)
               ? "the library is cut off"
               : NULL;
}

static ws_status load(const char *path, plugin_library *library)
{
    int fd;
    uint64_t bytes;
    ws_status status = open_regular_file(path, WS_ERR_PLUGIN, &fd, &bytes);
    if (status != WS_OK)
        return status;
    const char *fault = elf_fault(fd, bytes);
    close(fd);
    if (fault)
        return fail(WS_ERR_PLUGIN, "%s: %s", path, fault);
    /* Absolute, or dlopen would search for it. */
    library->file = realpath(path, NULL);
    if (!library->file)
        return errno == ENOMEM ? fail_no_memory(path)
                               : fail(WS_ERR_PLUGIN, "%s: %s", path, strerror(errno));
    library->handle = dlopen(library->file, RTLD_NOW | RTLD_LOCAL);
    return library->handle ? WS_OK
                           : fail(WS_ERR_PLUGIN, "%s: cannot be loaded: %s", path, dlerror());
}

typedef struct required_slot {
    const char *name;
    bool is_missing;
} required_slot;

static ws_status require(const char *path, const required_slot *slots, size_t count)
{
    char names[256] = "";
    for (size_t i = 0; i < count; i++) {
        size_t used = strlen(names);
        if (slots[i].is_missing)
            snprintf(names + used, sizeof names - used, "%s%s", used ? ", " : "", slots[i].name);
    }
    return names[0] ? fail(WS_ERR_PLUGIN, "%s: the vtable lacks required slots: %s", path, names)
                    : WS_OK;
}

static ws_status copy_table(const char *path, void *ours, size_t our_size, const void *theirs,
                            size_t first_size)
{
    uint32_t size;
    memcpy(&size, theirs, sizeof size);
    if (size < first_size)
        return fail(WS_ERR_PLUGIN, "%s: the vtable is too short: %u bytes, where ABI 1 has %zu",
                    path, size, first_size);
    memcpy(ours, theirs, size < our_size ? size : our_size);
    return WS_OK;
}

static ws_status take_vtable(const char *path, plugin_library *library)
{
    const ws_plugin *(*entry)(uint32_t);
    *(void **)&entry = dlsym(library->handle, "ws_plugin_entry");
    if (!entry)
        return fail(WS_ERR_PLUGIN, "%s: not a plugin: it has no symbol ws_plugin_entry", path);
    const ws_plugin *offered = entry(WS_ABI_VERSION);
    if (!offered)
        return fail(WS_ERR_PLUGIN, "%s: the plugin declined ABI %d", path, WS_ABI_VERSION);
    if (offered->abi_version < 1 || offered->abi_version > WS_ABI_VERSION)
        return fail(WS_ERR_PLUGIN,
                    "%s: built for ABI %u, and this library speaks ABI %d; upgrade it or rebuild "
                    "the plugin",
                    path, offered->abi_version, WS_ABI_VERSION);
    ws_plugin *v = &library->vtable;
    ws_status status = copy_table(path, v, sizeof *v, offered, PLUGIN_V1_SIZE);
    if (status != WS_OK)
        return status;
    bool has_cuda = v->capabilities & WS_CAN_CUDA;
    const required_slot slots[] = {
        {"name", !v->name},
        {"summary", !v->summary},
        {"capabilities", !(v->capabilities & (WS_CAN_CPU | WS_CAN_CUDA))},
        {"tile", has_cuda && (v->tile == 0 || v->tile > 32 || (v->tile & (v->tile - 1)))},
        {"plan", !v->plan},
        {"primary_bucket", !v->primary_bucket},
        {"host", (v->capabilities & WS_CAN_CPU) && !v->host},
        {"kernels_ptx", has_cuda && !v->kernels_ptx.start},
        {"entry_points", (v->capabilities & WS_CAN_LINK) && !v->entry_points.start},
    };
    return require(path, slots, sizeof slots / sizeof *slots);
}

static ws_status take_host_entries(const char *path, plugin_library *library)
{
    ws_isa isa;
    ws_status status = isa_choose(&isa);
    if (status != WS_OK)
        return status;
    const ws_host_entries *offered = library->vtable.host(isa);
    if (!offered)
        return fail(WS_ERR_PLUGIN, "%s: no host entry points for %s", path, isa_name(isa));
    ws_host_entries *h = &library->host;
    status = copy_table(path, h, sizeof *h, offered, HOST_V1_SIZE);
    if (status != WS_OK)
        return status;
    const required_slot slots[] = {
        {"host.isa", (unsigned)h->isa > (unsigned)isa},
        {"host.upsert", !h->upsert},
        {"host.query", !h->query},
        {"host.erase", !h->erase},
        {"host.upsert_with", !h->upsert_with},
        {"host.value_pointer", !h->value_pointer},
        {"host.run_batch", !h->run_batch},
        {"host.export_range", !h->export_range},
    };
    return require(path, slots, sizeof slots / sizeof *slots);
}

ws_status library_open(const char *path, plugin_library *library)
{
    memset(library, 0, sizeof *library);
    ws_status status = load(path, library);
    if (status == WS_OK)
        status = take_vtable(path, library);
    if (status == WS_OK && (library->vtable.capabilities & WS_CAN_CPU))
        status = take_host_entries(path, library);
    if (status != WS_OK)
        library_close(library);
    return status;
}

void library_close(plugin_library *library)
{
    if (library->handle)
        dlclose(library->handle);
    free(library->file);
    memset(library, 0, sizeof *library);
}
