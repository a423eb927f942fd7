#include "loader/registry/plugin_file.h"

#include <dlfcn.h>
#include <elf.h>
#include <errno.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "loader/error.h"
#include "loader/registry/mapping.h"
#include "loader/system/regular_file.h"

enum { MOST_KEPT_IDLE = 16 };

/* Never held in a dlopen(), whose own lock is held by constructors that may open a table. */
static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static plugin_file *kept; /* the newest first */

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

static ws_status load(plugin_file *plugin, int fd, uint64_t bytes, bool keeps)
{
    const char *path = plugin->path, *fault = elf_fault(fd, bytes);
    if (fault)
        return fail(WS_ERR_PLUGIN, "%s: %s", path, fault);
    /* Absolute, or dlopen would search for it. */
    plugin->file = realpath(path, NULL);
    if (!plugin->file)
        return errno == ENOMEM ? fail_no_memory(path)
                               : fail(WS_ERR_PLUGIN, "%s: %s", path, strerror(errno));
    /* One that is loaded already may be of an older file, which the stamp would vouch for. */
    if (keeps && (plugin->handle = dlopen(plugin->file, RTLD_NOW | RTLD_LOCAL | RTLD_NOLOAD)))
        return WS_OK;
    if (!(plugin->handle = dlopen(plugin->file, RTLD_NOW | RTLD_LOCAL)))
        return fail(WS_ERR_PLUGIN, "%s: cannot be loaded: %s", path, dlerror());
    plugin->anchor = keeps ? detach_from_file(plugin->handle, fd) : NULL;
    return WS_OK;
}

static void unload(plugin_file *plugin)
{
    if (plugin->handle)
        dlclose(plugin->handle);
    if (plugin->anchor)
        release_anchor(plugin->anchor);
    free(plugin->file);
    free(plugin);
}

static plugin_file *take_kept(const char *path)
{
    pthread_mutex_lock(&mutex);
    plugin_file *found = kept;
    while (found && (strcmp(found->path, path) != 0 || !is_unchanged(path, &found->stamp)))
        found = found->next;
    if (found)
        found->users++;
    pthread_mutex_unlock(&mutex);
    return found;
}

/* Or dlopen() would give the old code for the new file. */
static void unload_stale(void)
{
    plugin_file *unwanted = NULL;
    unsigned idle = 0;
    pthread_mutex_lock(&mutex);
    for (plugin_file **place = &kept, *plugin; (plugin = *place);) {
        if (plugin->users > 0 ||
            (is_unchanged(plugin->path, &plugin->stamp) && ++idle < MOST_KEPT_IDLE)) {
            place = &plugin->next;
            continue;
        }
        *place = plugin->next;
        plugin->next = unwanted;
        unwanted = plugin;
    }
    pthread_mutex_unlock(&mutex);
    for (plugin_file *next; unwanted; unwanted = next) {
        next = unwanted->next;
        unload(unwanted);
    }
}

/* Keeping one costs a copy of it, which a program that opens one table is spared. */
static bool is_worth_keeping(void)
{
    static bool has_loaded_one;
    return __atomic_exchange_n(&has_loaded_one, true, __ATOMIC_RELAXED);
}

ws_status plugin_file_take(const char *path, bool may_keep, plugin_file **taken)
{
    if ((*taken = take_kept(path)))
        return WS_OK;
    unload_stale();
    plugin_file *plugin = calloc(1, sizeof *plugin + strlen(path) + 1);
    if (!plugin)
        return fail_no_memory(path);
    memcpy(plugin->path, path, strlen(path) + 1);
    plugin->stamp = stamp_file(path);
    int fd;
    uint64_t bytes;
    ws_status status = open_regular_file(path, WS_ERR_PLUGIN, &fd, &bytes);
    if (status == WS_OK) {
        status =
            load(plugin, fd, bytes, may_keep && plugin->stamp.is_settled && is_worth_keeping());
        close(fd);
    }
    if (status != WS_OK) {
        unload(plugin);
        return status;
    }
    if (plugin->anchor) {
        pthread_mutex_lock(&mutex);
        plugin->users = 1;
        plugin->next = kept;
        kept = plugin;
        pthread_mutex_unlock(&mutex);
    }
    *taken = plugin;
    return WS_OK;
}

void plugin_file_give_back(plugin_file *taken)
{
    if (!taken->anchor) {
        unload(taken);
        return;
    }
    pthread_mutex_lock(&mutex);
    taken->users--;
    pthread_mutex_unlock(&mutex);
}
