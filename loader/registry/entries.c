#include "loader/registry/entries.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "loader/error.h"

bool registry_name_is_valid(const char *name)
{
    size_t length =
        strspn(name, "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-. ");
    return length > 0 && length <= REGISTRY_NAME_MAX && name[length] == '\0';
}

registry_entry *registry_add(design_registry *registry, const char *name)
{
    registry_entry *entry = calloc(1, sizeof *entry);
    if (!entry) {
        (void)fail_no_memory("the registry");
        return NULL;
    }
    for (size_t i = 0; name[i]; i++)
        entry->name[i] = (char)(name[i] >= 'A' && name[i] <= 'Z' ? name[i] - 'A' + 'a' : name[i]);
    registry_entry **place = &registry->entries;
    while (*place && strcmp((*place)->name, entry->name) <= 0)
        place = &(*place)->next;
    entry->next = *place;
    *place = entry;
    return entry;
}

void registry_free(design_registry *registry)
{
    for (registry_entry *entry = registry->entries, *next; entry; entry = next) {
        next = entry->next;
        free(entry->file);
        free(entry->refusal);
        free(entry);
    }
    for (registry_source *source = registry->sources, *next; source; source = next) {
        next = source->next;
        free(source);
    }
    free(registry->default_refusal);
    free(registry->folders);
    memset(registry, 0, sizeof *registry);
}

static void report_unknown(const design_registry *registry, const char *name)
{
    char names[ERROR_TEXT_MAX / 2] = "";
    const char *previous = "", *fault = NULL;
    for (const registry_entry *entry = registry->entries; entry; entry = entry->next) {
        size_t used = strlen(names);
        if (!entry->name[0] && !fault)
            fault = entry->refusal;
        if (strcmp(entry->name, previous) != 0)
            snprintf(names + used, sizeof names - used, "%s%s", used ? ", " : "", entry->name);
        previous = entry->name;
    }
    record_error(WS_ERR_PLUGIN, "no design \"%.100s\" in %s; there are%s%s%s%s", name,
                 registry->folders, names[0] ? ": " : " none", names, fault ? "; also, " : "",
                 fault ? fault : "");
}

const char *registry_preferred(const design_registry *registry, ws_use use)
{
    for (int wider = (int)use; wider > WS_USE_ANY; wider--)
        if (registry->defaults[wider][0])
            return registry->defaults[wider];
    return NULL;
}

const registry_entry *registry_find(const design_registry *registry, const char *name)
{
    if (!name && !registry->defaults[WS_USE_ANY][0] && !registry->default_refusal) {
        record_error(WS_ERR_PLUGIN, "no registry in %s sets a default; name a design",
                     registry->folders);
        return NULL;
    }
    if (!name && registry->default_refusal) {
        record_error(WS_ERR_PLUGIN, "%s", registry->default_refusal);
        return NULL;
    }
    name = name ? name : registry->defaults[WS_USE_ANY];
    for (const registry_entry *entry = registry->entries; entry; entry = entry->next) {
        if (!entry->name[0] || strcasecmp(entry->name, name) != 0)
            continue;
        if (entry->refusal)
            record_error(WS_ERR_PLUGIN, "design \"%s\": %s", entry->name, entry->refusal);
        return entry->refusal ? NULL : entry;
    }
    report_unknown(registry, name);
    return NULL;
}
