#include "loader/registry/library.h"

#include <dlfcn.h>
#include <stdio.h>
#include <string.h>

#include "loader/error.h"
#include "loader/registry/isa.h"
#include "loader/system/forks.h"

#define PLUGIN_V1_SIZE (offsetof(ws_plugin, entry_points) + sizeof(ws_image))
#define HOST_V1_SIZE (offsetof(ws_host_entries, export_range) + sizeof(void (*)(void)))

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

static bool are_possible(ws_limits limits)
{
    return (limits.cpu_flags & limits.cuda_flags & WS_FLAG_INSERT_ONLY) &&
           (limits.key_bits == 32 || limits.key_bits == 64) && limits.value_bits % 32 == 0 &&
           limits.value_bits <= 64;
}

static ws_status take_vtable(const char *path, const ws_plugin *offered, plugin_library *library)
{
    if (offered->abi_version < 1 || offered->abi_version > WS_ABI_VERSION)
        return fail(WS_ERR_PLUGIN,
                    "%s: built for ABI %u, and this library speaks ABI %d; upgrade it or rebuild "
                    "the plugin",
                    path, offered->abi_version, WS_ABI_VERSION);
    ws_plugin *v = &library->vtable;
    ws_status status = copy_table(path, v, sizeof *v, offered, PLUGIN_V1_SIZE);
    if (status != WS_OK)
        return status;
    bool is_specialised = v->capabilities & WS_IS_SPECIALISED;
    if (!is_specialised)
        v->limits = (ws_limits){.key_bits = 64, .value_bits = 64};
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
        {"limits", is_specialised && !are_possible(v->limits)},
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

static ws_status take_entries(const char *path, const ws_plugin *offered, plugin_library *library)
{
    ws_status status = take_vtable(path, offered, library);
    return status == WS_OK && (library->vtable.capabilities & WS_CAN_CPU)
               ? take_host_entries(path, library)
               : status;
}

static ws_status ask_file(const char *path, plugin_library *library)
{
    const ws_plugin *(*entry)(uint32_t);
    *(void **)&entry = dlsym(library->loaded->handle, "ws_plugin_entry");
    if (!entry)
        return fail(WS_ERR_PLUGIN, "%s: not a plugin: it has no symbol ws_plugin_entry", path);
    const ws_plugin *offered = entry(WS_ABI_VERSION);
    return offered ? take_entries(path, offered, library)
                   : fail(WS_ERR_PLUGIN, "%s: the plugin declined ABI %d", path, WS_ABI_VERSION);
}

ws_status library_adopt(const ws_plugin *plugin, plugin_library *library)
{
    *library = (plugin_library){.file = "(compiled in)"};
    return take_entries(library->file, plugin, library);
}

ws_status library_open(const char *path, library_use use, plugin_library *library)
{
    UNFORKABLE;
    memset(library, 0, sizeof *library);
    ws_status status = plugin_file_take(path, use == TO_RUN, &library->loaded);
    if (status != WS_OK)
        return status;
    library->file = library->loaded->file;
    status = ask_file(path, library);
    if (status != WS_OK)
        library_close(library);
    return status;
}

void library_close(plugin_library *library)
{
    UNFORKABLE;
    if (library->loaded)
        plugin_file_give_back(library->loaded);
    memset(library, 0, sizeof *library);
}
