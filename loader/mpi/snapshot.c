/* Saving and loading a sharded table, as docs/snapshots.md describes. Each save writes its shards
 * under a new generation's names, and only then replaces the manifest that points to them. */
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <sys/random.h>
#include <sys/stat.h>
#include <unistd.h>

#include "loader/mpi/errors.h"
#include "loader/mpi/table.h"

/* The manifest is a snapshot too, with these keys. */
enum { FORMAT, GENERATION, SHARDS, PAIRS, MANIFEST_KEYS };
enum { MANIFEST_FORMAT = 1, GENERATION_DIGITS = 16 };

typedef struct file_path {
    char text[PATH_MAX + 64];
} file_path;

static file_path manifest_path(const char *folder)
{
    file_path path;
    snprintf(path.text, sizeof path.text, "%s/manifest.ws", folder);
    return path;
}

/* No generation means that `folder` is itself the one snapshot. */
static file_path shard_path(const char *folder, uint64_t generation, uint64_t shard)
{
    file_path path;
    if (generation)
        snprintf(path.text, sizeof path.text, "%s/shard-%016" PRIx64 "-%" PRIu64 ".ws", folder,
                 generation, shard);
    else
        snprintf(path.text, sizeof path.text, "%s", folder);
    return path;
}

static ws_status begin_save(const char *folder, uint64_t *generation)
{
    if ((mkdir(folder, 0777) != 0 && errno != EEXIST) ||
        getrandom(generation, sizeof *generation, 0) < 0)
        return refuse(WS_ERR_IO, "cannot save %s: %s", folder, strerror(errno));
    *generation |= 1;
    /* The folder's own name has to last too. */
    file_path parent;
    snprintf(parent.text, sizeof parent.text, "%s/..", folder);
    int fd = open(parent.text, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (fd >= 0) {
        fsync(fd);
        close(fd);
    }
    return WS_OK;
}

typedef struct manifest_home {
    ws_config config;
    ws_table *table;
} manifest_home;

static void try_design(void *context, const ws_design *design)
{
    manifest_home *home = context;
    if (!home->table && !design->refusal)
        home->table = ws_open_file(design->file, &home->config);
}

/* Of the shard's own design, unless that is too narrow for a manifest's words. */
static ws_table *open_for_manifest(ws_table *shard)
{
    ws_info info = WS_INFO_INIT;
    ws_get_info(shard, &info);
    manifest_home home = {{.size = sizeof(ws_config),
                           .flags = info.limits.cpu_flags | info.limits.cuda_flags,
                           .capacity = MANIFEST_KEYS,
                           .backend = info.backend,
                           .device = info.device},
                          NULL};
    if (info.limits.value_bits == 64)
        return ws_open_file(info.file, &home.config);
    if (ws_list_designs(try_design, &home) == WS_OK && !home.table)
        (void)refuse(WS_ERR_UNSUPPORTED,
                     "the manifest of a table of %s needs a general design, and none opens",
                     info.design);
    return home.table;
}

static ws_status write_manifest(ws_table *shard, const char *folder, const uint64_t *manifest)
{
    static const uint64_t keys[MANIFEST_KEYS] = {FORMAT, GENERATION, SHARDS, PAIRS};
    ws_table *table = open_for_manifest(shard);
    ws_status status =
        table ? ws_upsert_batch(table, MANIFEST_KEYS, keys, manifest, WS_MERGE_REPLACE, NULL)
              : ws_last_status();
    if (status == WS_OK)
        status = ws_save(table, manifest_path(folder).text);
    ws_close(table);
    return status;
}

static void remove_other_generations(const char *folder, uint64_t generation)
{
    char current[GENERATION_DIGITS + 1];
    snprintf(current, sizeof current, "%016" PRIx64, generation);
    DIR *files = opendir(folder);
    for (const struct dirent *file; files && (file = readdir(files));) {
        char found[GENERATION_DIGITS + 1] = "";
        int length = 0;
        sscanf(file->d_name, "shard-%16[0-9a-f]-%*[0-9].ws%n", found, &length);
        if (length > 0 && !file->d_name[length] && strlen(found) == GENERATION_DIGITS &&
            strcmp(found, current) != 0)
            unlinkat(dirfd(files), file->d_name, 0);
    }
    if (files)
        closedir(files);
}

ws_status ws_mpi_save(ws_mpi_table *table, const char *path)
{
    uint64_t manifest[MANIFEST_KEYS] = {[FORMAT] = MANIFEST_FORMAT};
    ws_status status = ws_mpi_size(table, &manifest[PAIRS]);
    if (status != WS_OK)
        return status;
    manifest[SHARDS] = (uint64_t)table->ranks;
    bool leads = table->rank == 0;
    status = !path   ? refuse(WS_ERR_INVALID, "the path is NULL")
             : leads ? begin_save(path, &manifest[GENERATION])
                     : WS_OK;
    if ((status = agree(table->comm, status)) != WS_OK || !path)
        return status;
    MPI_Bcast(&manifest[GENERATION], 1, MPI_UINT64_T, 0, table->comm);
    file_path own = shard_path(path, manifest[GENERATION], (uint64_t)table->rank);
    if ((status = agree(table->comm, ws_save(table->shard, own.text))) != WS_OK) {
        unlink(own.text);
        return status;
    }
    if (leads && (status = write_manifest(table->shard, path, manifest)) == WS_OK)
        remove_other_generations(path, manifest[GENERATION]);
    return agree(table->comm, status);
}

static ws_status read_manifest(const char *path, uint64_t *manifest)
{
    struct stat about;
    bool is_folder = stat(path, &about) == 0 && S_ISDIR(about.st_mode);
    if (is_folder && access(manifest_path(path).text, F_OK) != 0)
        return refuse(WS_ERR_FORMAT, "%s has no manifest.ws: no save into it was finished", path);
    ws_snapshot *snapshot =
        ws_snapshot_open(is_folder ? manifest_path(path).text : path, &manifest[PAIRS]);
    const uint64_t *keys = NULL, *values = NULL;
    size_t count = 0;
    ws_status status = !snapshot   ? ws_last_status()
                       : is_folder ? ws_snapshot_read(snapshot, &keys, &values, &count)
                                   : WS_OK;
    manifest[SHARDS] = !is_folder;
    for (size_t i = 0; i < count; i++)
        if (keys[i] < MANIFEST_KEYS)
            manifest[keys[i]] = values[i];
    ws_snapshot_close(snapshot);
    if (status != WS_OK || !is_folder)
        return status;
    if (manifest[FORMAT] != MANIFEST_FORMAT || !manifest[GENERATION] || !manifest[SHARDS] ||
        manifest[SHARDS] > INT_MAX)
        return refuse(WS_ERR_FORMAT,
                      "%s/manifest.ws is not a manifest, or is newer than this library", path);
    return WS_OK;
}

typedef struct shard_reader {
    const char *path;
    const uint64_t *manifest;
    uint64_t next_shard, stride;
    ws_snapshot *open;
} shard_reader;

/* Before a table is sized by the manifest, the shards' own lengths must bear it out. */
static ws_status check_shards(MPI_Comm comm, const shard_reader *reader)
{
    uint64_t total = 0;
    ws_status status = WS_OK;
    for (uint64_t shard = reader->next_shard; status == WS_OK && shard < reader->manifest[SHARDS];
         shard += reader->stride) {
        uint64_t pairs = 0;
        ws_snapshot *snapshot = ws_snapshot_open(
            shard_path(reader->path, reader->manifest[GENERATION], shard).text, &pairs);
        status = snapshot ? WS_OK : ws_last_status();
        total += pairs;
        ws_snapshot_close(snapshot);
    }
    MPI_Allreduce(MPI_IN_PLACE, &total, 1, MPI_UINT64_T, MPI_SUM, comm);
    status = agree(comm, status);
    if (status == WS_OK && total != reader->manifest[PAIRS])
        return refuse(WS_ERR_FORMAT,
                      "%s: its shards have %" PRIu64 " pairs, and its manifest says %" PRIu64,
                      reader->path, total, reader->manifest[PAIRS]);
    return status;
}

/* Gives no pairs once this rank's shards are all read. */
static ws_status read_pairs(shard_reader *reader, const uint64_t **keys, const uint64_t **values,
                            size_t *count)
{
    for (*count = 0;; reader->next_shard += reader->stride) {
        if (!reader->open && reader->next_shard >= reader->manifest[SHARDS])
            return WS_OK;
        if (!reader->open)
            reader->open = ws_snapshot_open(
                shard_path(reader->path, reader->manifest[GENERATION], reader->next_shard).text,
                NULL);
        ws_status status =
            reader->open ? ws_snapshot_read(reader->open, keys, values, count) : ws_last_status();
        if (status != WS_OK || *count > 0)
            return status;
        ws_snapshot_close(reader->open);
        reader->open = NULL;
    }
}

static ws_status load_shards(ws_mpi_table *table, shard_reader *reader)
{
    ws_status status = WS_OK;
    for (int anyone_read = 1; status == WS_OK && anyone_read;) {
        const uint64_t *keys = NULL, *values = NULL;
        size_t count;
        status = agree(table->comm, read_pairs(reader, &keys, &values, &count));
        anyone_read = count > 0;
        MPI_Allreduce(MPI_IN_PLACE, &anyone_read, 1, MPI_INT, MPI_MAX, table->comm);
        if (status == WS_OK)
            status = ws_mpi_upsert_batch(table, count, keys, values, WS_MERGE_REPLACE, NULL);
    }
    ws_snapshot_close(reader->open);
    return status;
}

ws_mpi_table *ws_mpi_load(MPI_Comm comm, const char *path, const char *design,
                          const ws_config *config)
{
    if (check_communicator(comm) != WS_OK)
        return NULL;
    int rank, ranks;
    uint64_t manifest[MANIFEST_KEYS] = {0};
    MPI_Comm_rank(comm, &rank);
    MPI_Comm_size(comm, &ranks);
    ws_status status = !path       ? refuse(WS_ERR_INVALID, "the path is NULL")
                       : rank == 0 ? read_manifest(path, manifest)
                                   : WS_OK;
    if (agree(comm, status) != WS_OK || !path)
        return NULL;
    MPI_Bcast(manifest, MANIFEST_KEYS, MPI_UINT64_T, 0, comm);
    shard_reader reader = {path, manifest, (uint64_t)rank, (uint64_t)ranks, NULL};
    ws_mpi_table *table = check_shards(comm, &reader) == WS_OK
                              ? sharded_open(comm, design, config, manifest[PAIRS])
                              : NULL;
    if (!table || load_shards(table, &reader) == WS_OK)
        return table;
    ws_mpi_close(table);
    return NULL;
}
