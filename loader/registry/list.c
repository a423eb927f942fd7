/* ws_list_designs() */
#include <stdio.h>
#include <string.h>
#include <strings.h>

#include "loader/error.h"
#include "loader/registry/library.h"
#include "loader/registry/registry.h"

typedef void (*design_visitor)(void *context, const ws_design *design);

static ws_status describe(const design_registry *registry, const registry_entry *entry,
                          design_visitor visit, void *context)
{
    char refusal[ERROR_TEXT_MAX];
    plugin_library library = {0};
    ws_design design = {.size = sizeof design, .file = entry->file, .refusal = entry->refusal};
    if (entry->name[0]) {
        design.name = entry->name;
        design.is_default =
            !registry->default_refusal && strcasecmp(entry->name, registry->default_name) == 0;
    }
    ws_status status = design.refusal ? WS_OK : library_open(entry->file, &library);
    if (status != WS_OK && status != WS_ERR_PLUGIN)
        return status;
    if (status != WS_OK) {
        snprintf(refusal, sizeof refusal, "%s", ws_last_error());
        design.refusal = refusal;
    }
    design.summary = library.vtable.summary;
    design.capabilities = library.vtable.capabilities;
    design.bucket_slots = library.vtable.bucket_slots;
    design.tile = library.vtable.tile;
    visit(context, &design);
    library_close(&library);
    return WS_OK;
}

ws_status ws_list_designs(design_visitor visit, void *context)
{
    if (!visit)
        return fail(WS_ERR_INVALID, "ws_list_designs: visit is NULL");
    design_registry registry;
    ws_status status = registry_read(&registry);
    const char *previous = "";
    for (const registry_entry *entry = registry.entries; entry && status == WS_OK;
         entry = entry->next) {
        if (!entry->name[0] || strcmp(entry->name, previous) != 0)
            status = describe(&registry, entry, visit, context);
        previous = entry->name;
    }
    registry_free(&registry);
    return status;
}
