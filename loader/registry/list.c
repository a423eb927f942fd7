/* The calls that describe designs without opening a table. */
#include <stdio.h>
#include <stdlib.h>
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
    bool has_specialised;
    design_registry registry;
    plugin_library library; /* that is being visited */
} listing;

static ws_status describe(listing *l, const registry_entry *entry)
{
    char refusal[ERROR_TEXT_MAX];
    ws_design design = {.size = sizeof design, .file = entry->file, .refusal = entry->refusal};
    if (entry->name[0]) {
        design.name = entry->name;
        design.is_default = !l->registry.default_refusal &&
                            strcasecmp(entry->name, l->registry.defaults[WS_USE_ANY]) == 0;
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
    design.limits = l->library.vtable.limits;
    if (l->has_specialised || !(design.capabilities & WS_IS_SPECIALISED))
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

static ws_status list(const char *call, listing l)
{
    if (!l.visit)
        return fail(WS_ERR_INVALID, "%s: visit is NULL", call);
    ws_status status = run_or_undo(describe_each, end_listing, &l);
    end_listing(&l);
    return status;
}

ws_status ws_list_designs(design_visitor visit, void *context)
{
    return list(__func__, (listing){.visit = visit, .context = context});
}

ws_status ws_list_all_designs(design_visitor visit, void *context)
{
    return list(__func__, (listing){.visit = visit, .context = context, .has_specialised = true});
}

ws_status ws_default_design(ws_use use, char *name, size_t room)
{
    if (!name)
        return fail_null("the name");
    if ((unsigned)use >= USE_COUNT)
        return fail(WS_ERR_INVALID, "use %d is no WS_USE_* value", (int)use);
    registry_choice chosen;
    ws_status status = registry_choose(NULL, use, &chosen);
    if (status != WS_OK)
        return status;
    free(chosen.file);
    if ((size_t)snprintf(name, room, "%s", chosen.name) >= room)
        return fail(WS_ERR_INVALID, "the name %s is longer than %zu bytes allow", chosen.name,
                    room);
    return WS_OK;
}

ws_status ws_get_limits(const char *design, ws_limits *limits)
{
    if (!limits)
        return fail_null("limits");
    registry_choice chosen;
    plugin_library library;
    ws_status status = registry_choose(design, WS_USE_ANY, &chosen);
    if (status != WS_OK)
        return status;
    if ((status = library_open(chosen.file, TO_DESCRIBE, &library)) == WS_OK) {
        *limits = library.vtable.limits;
        library_close(&library);
    } else if (status == WS_ERR_PLUGIN) {
        record_error(status, "design \"%s\": %s", chosen.name, ws_last_error());
    }
    free(chosen.file);
    return status;
}
