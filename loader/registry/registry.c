#include "loader/registry/registry.h"

#include <dirent.h>
#include <dlfcn.h>
#include <errno.h>
#include <limits.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "loader/error.h"
#include "loader/registry/ini_file.h"
#include "loader/system/forks.h"

static char own_folder[PATH_MAX + sizeof "/warpspeed"];

/* At load, since the path that we were found by may be relative to the working directory. */
__attribute__((constructor)) static void find_own_folder(void)
{
    Dl_info library;
    if (dladdr(own_folder, &library) && realpath(library.dli_fname, own_folder))
        memcpy(strrchr(own_folder, '/'), "/warpspeed", sizeof "/warpspeed");
    else
        own_folder[0] = '\0';
}

static bool ends_with(const char *text, const char *suffix)
{
    size_t length = strlen(text), tail = strlen(suffix);
    return length > tail && strcasecmp(text + length - tail, suffix) == 0;
}

static bool is_mentioned(const design_registry *registry, const char *path)
{
    for (const registry_entry *entry = registry->entries; entry; entry = entry->next)
        if (entry->file && !entry->refusal && strcmp(entry->file, path) == 0)
            return true;
    return false;
}

static ws_status offer_library(design_registry *registry, const char *path, const char *file_name)
{
    char name[NAME_MAX + 1];
    snprintf(name, sizeof name, "%.*s", (int)(strlen(file_name) - strlen("ws_.so")),
             file_name + strlen("ws_"));
    if (!registry_name_is_valid(name) || is_mentioned(registry, path))
        return WS_OK;
    registry_entry *entry = registry_add(registry, name);
    if (entry)
        entry->file = strdup(path);
    return entry && entry->file ? WS_OK : fail_no_memory("the registry");
}

/* INI files come first, in order of name, since they decide which libraries are left to offer. */
static int ini_files_first(const struct dirent **a, const struct dirent **b)
{
    int order = ends_with((*b)->d_name, ".ini") - ends_with((*a)->d_name, ".ini");
    return order ? order : strcmp((*a)->d_name, (*b)->d_name);
}

static ws_status note_source(design_registry *registry, const char *path)
{
    registry_source *source = malloc(sizeof *source + strlen(path) + 1);
    if (!source)
        return fail_no_memory("the registry");
    *source = (registry_source){registry->sources, stamp_file(path)};
    memcpy(source->path, path, strlen(path) + 1);
    registry->sources = source;
    return WS_OK;
}

static ws_status read_file(design_registry *registry, const char *folder, const char *name)
{
    bool is_ini = name[0] != '.' && ends_with(name, ".ini");
    if (!is_ini && !(strncmp(name, "ws_", 3) == 0 && ends_with(name, ".so")))
        return WS_OK;
    char *path;
    if (asprintf(&path, "%s/%s", folder, name) < 0)
        return fail_no_memory("the registry");
    ws_status status = is_ini ? note_source(registry, path) : offer_library(registry, path, name);
    if (is_ini && status == WS_OK)
        status = registry_read_ini(registry, folder, path);
    free(path);
    return status;
}

static ws_status read_folder(design_registry *registry, const char *folder)
{
    struct dirent **files;
    ws_status status = note_source(registry, folder);
    if (status != WS_OK)
        return status;
    int count = scandir(folder, &files, NULL, ini_files_first);
    registry->is_doubtful |= count < 0 && errno != ENOENT && errno != ENOTDIR;
    if (count < 0)
        return errno == ENOMEM ? fail_no_memory("the registry") : WS_OK;
    for (int i = 0; i < count; i++) {
        if (status == WS_OK)
            status = read_file(registry, folder, files[i]->d_name);
        free(files[i]);
    }
    free(files);
    return status;
}

static const char *listed_folders(void)
{
    const char *listed = secure_getenv("WARPSPEED_PLUGIN_PATH");
    return listed ? listed : "";
}

ws_status registry_read(design_registry *registry)
{
    UNCANCELLABLE;
    memset(registry, 0, sizeof *registry);
    const char *listed = listed_folders();
    if (asprintf(&registry->folders, "%s%s%s", listed, *listed ? ":" : "", own_folder) < 0) {
        registry->folders = NULL;
        return fail_no_memory("the registry");
    }
    while (*listed) {
        char folder[PATH_MAX];
        size_t length = strcspn(listed, ":");
        snprintf(folder, sizeof folder, "%.*s", (int)length, listed);
        /* An empty item is skipped: in PATH it would mean the working directory. */
        ws_status status = length ? read_folder(registry, folder) : WS_OK;
        if (status != WS_OK)
            return status;
        listed += length + (listed[length] == ':');
    }
    return read_folder(registry, own_folder);
}

static bool is_current(const design_registry *registry)
{
    const char *listed = listed_folders();
    size_t length = strlen(listed);
    if (!registry->folders || registry->is_doubtful ||
        strlen(registry->folders) != length + (length > 0) + strlen(own_folder) ||
        strncmp(registry->folders, listed, length) != 0)
        return false;
    for (const registry_source *source = registry->sources; source; source = source->next)
        if (!is_unchanged(source->path, &source->stamp))
            return false;
    return true;
}

static ws_status choose_from(design_registry *kept, const char *name, ws_use use,
                             registry_choice *choice)
{
    if (!is_current(kept)) {
        design_registry fresh;
        ws_status status = registry_read(&fresh);
        registry_free(status == WS_OK ? kept : &fresh);
        if (status != WS_OK)
            return status;
        *kept = fresh;
    }
    const registry_entry *entry = registry_find(kept, name ? name : registry_preferred(kept, use));
    if (!entry)
        return WS_ERR_PLUGIN;
    memcpy(choice->name, entry->name, sizeof choice->name);
    choice->defaults = entry->defaults;
    return (choice->file = strdup(entry->file)) ? WS_OK : fail_no_memory("the registry");
}

ws_status registry_choose(const char *name, ws_use use, registry_choice *choice)
{
    static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
    static design_registry kept;
    UNFORKABLE;
    pthread_mutex_lock(&mutex);
    ws_status status = choose_from(&kept, name, use, choice);
    pthread_mutex_unlock(&mutex);
    return status;
}
