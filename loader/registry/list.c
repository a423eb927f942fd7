/* ws_list_designs() */
#include <stdio.h>
#include <string.h>
#include <strings.h>

#include "loader/error.h"
#include "loader/registry/library.h"
#include "loader/registry/registry.h"
#include "loader/system/unwinding.h"

typedef void (*design_visitor)(void *context, const ws_design *design);

typedef struct listing {
    design_visitor visit;
    void *context;
    design_registry registry;
    plugin_library library; /* that is being visited */
} listing;

static ws_status describe(listing *l, const registry_entry *entry)
{
    char refusal[ERROR_TEXT_MAX];
    ws_design design = {.size = sizeof design, .file = entry->file, .refusal = entry->refusal};
    if (entry->name[0]) {
        design.name = entry->name;
        design.is_default =
            !l->registry.default_refusal && strcasecmp(entry->name, l->registry.default_name) == 0;
    }
    ws_status status = design.refusal ? WS_OK : library_open(entry->file, TO_DESCRIBE, &l->library);
    if (status != WS_OK && status != WS_ERR_PLUGIN)
        return status;
    if (status != WS_OK) {
        snprintf(refusal, sizeof refusal, "%s", ws_last_error());
        design.refusal = refusal;
    }
    design.summary = l->library.vtable.summary;
    design.capabilities = l->library.vtable.capabilities;
    design.bucket_slots = l->library.vtable.bucket_slots;
    design.tile = l->library.vtable.tile;
    l->visit(l->context, &design);
    library_close(&l->library);
    return WS_OK;
}

static ws_status describe_each(void *context)
{
    listing *l = context;
    ws_status status = registry_read(&l->registry);
    const char *previous = "";
    for (const registry_entry *entry = l->registry.entries; entry && status == WS_OK;
         entry = entry->next) {
        if (!entry->name[0] || strcmp(entry->name, previous) != 0)
            status = describe(l, entry);
        previous = entry->name;
    }
    return status;
}

static void end_listing(void *context)
{
    listing *l = context;
    library_close(&l->library);
    registry_free(&l->registry);
}

ws_status ws_list_designs(design_visitor visit, void *context)
{
    if (!visit)
        return fail(WS_ERR_INVALID, "ws_list_designs: visit is NULL");
    listing l = {.visit = visit, .context = context};
    ws_status status = run_or_undo(describe_each, end_listing, &l);
    end_listing(&l);
    return status;
}
