/* ws_dictionary_load(). The keys go in as any others do, but get the rows that the file names, and
 * in a cache join the queue in the file's order. Nothing in the file is trusted. */
#include <stdlib.h>
#include <string.h>

#include "loader/dictionary/file_format.h"
#include "loader/dictionary/insert.h"
#include "loader/dictionary/sections.h"
#include "loader/dictionary/staging.h"
#include "loader/dictionary/store.h"

enum { SECTIONS_A_COLUMN = 3 };

typedef struct loading {
    const char *path, *design;
    const ws_config *config;
    section_reader file;
    dictionary_header header;
    ws_dictionary *d;
    workspace w;
    staging held;
    bool is_loaded;
    int8_t *is_named; /* each row, so far */
    section free_rows, use_counts, rows;
    section buffers[WS_MAX_KEY_COLUMNS][SECTIONS_A_COLUMN];
    ws_key_column columns[WS_MAX_KEY_COLUMNS];
} loading;

static uint64_t row_end_of(const loading *job)
{
    return job->header.keys + job->header.free_rows;
}

static bool is_going_well(loading *job)
{
    if (job->file.status == WS_OK)
        job->file.status = job->w.status;
    return job->file.status == WS_OK;
}

static void read_header(loading *job)
{
    dictionary_header *h = &job->header;
    section read = read_section(&job->file, sizeof *h, sizeof *h);
    if (!read.data)
        return;
    memcpy(h, read.data, sizeof *h);
    free(read.data);
    uint64_t most = h->max_size ? h->max_size : WS_MAX_DICTIONARY_KEYS;
    if (h->column_count == 0 || h->column_count > WS_MAX_KEY_COLUMNS || h->refuses_nulls > 1 ||
        h->evict > WS_EVICT_LFU || !h->evict != !h->max_size || most > WS_MAX_DICTIONARY_KEYS ||
        h->keys > most || h->free_rows > most - h->keys)
        call_corrupt(&job->file, "its header is impossible");
    /* Each key takes at least its row and a byte for each column. */
    else if (h->keys * (sizeof(uint64_t) + h->column_count) + h->free_rows > job->file.file_bytes)
        job->file.status = fail(WS_ERR_FORMAT, "%s: the dictionary is cut off", job->path);
}

static void open_as_saved(loading *job)
{
    const dictionary_header *h = &job->header;
    uint64_t type_bytes = h->column_count * sizeof(uint32_t);
    section types = read_section(&job->file, type_bytes, type_bytes);
    section metadata = read_section(&job->file, 0, WS_MAX_METADATA_BYTES);
    for (uint32_t i = 0; types.data && i < h->column_count; i++)
        if (((uint32_t *)types.data)[i] > WS_TYPE_BOOL &&
            ((uint32_t *)types.data)[i] != WS_TYPE_STRING)
            call_corrupt(&job->file, "a column has no known type");
    ws_dictionary_config shape = {sizeof shape,
                                  h->column_count,
                                  types.data,
                                  h->max_size,
                                  (ws_eviction)h->evict,
                                  h->usual_string_bytes,
                                  .refuses_nulls = h->refuses_nulls};
    if (job->file.status == WS_OK) {
        job->d = ws_dictionary_open(job->design, job->config, &shape);
        job->file.status = job->d ? ws_set_metadata(job->d->table, metadata.data, metadata.bytes)
                                  : ws_last_status();
    }
    if (job->d)
        job->w = workspace_of_dictionary(job->d);
    free(types.data);
    free(metadata.data);
}

static void name_row(loading *job, uint64_t row)
{
    if (row >= row_end_of(job) || job->is_named[row])
        call_corrupt(&job->file, "a row is out of range, or is named twice");
    else
        job->is_named[row] = true;
}

static void restore_rows(loading *job)
{
    ws_dictionary *d = job->d;
    workspace *w = &job->w;
    uint64_t end = row_end_of(job), free_bytes = job->header.free_rows * sizeof(uint32_t);
    uint64_t counted = d->config.evict == WS_EVICT_LFU ? end : 0;
    job->free_rows = read_section(&job->file, free_bytes, free_bytes);
    job->use_counts = read_section(&job->file, counted, counted);
    if (is_going_well(job) && !(job->is_named = calloc(end + 1, 1)))
        w->status = fail_no_memory("a saved dictionary");
    for (uint64_t i = 0; is_going_well(job) && i < job->header.free_rows; i++)
        name_row(job, ((const uint32_t *)job->free_rows.data)[i]);
    if (!is_going_well(job))
        return;
    w->status = ws_reserve(d->table, job->header.keys);
    make_room_for_rows(d, w, end);
    d->row_end = w->status == WS_OK ? end : 0;
    if (end == 0)
        return;
    /* Every row is free until its key has come. */
    prepare_to_free_rows(d, w);
    int8_t *all = malloc(end);
    if (!all && w->status == WS_OK)
        w->status = fail_no_memory("a saved dictionary");
    copy_bytes(w, d->arrays.is_free, all ? memset(all, true, end) : NULL, end);
    copy_bytes(w, d->arrays.free_rows, job->free_rows.data, free_bytes);
    d->free_count = job->header.free_rows;
    free(all);
}

static void read_column(loading *job, uint32_t number, uint64_t count)
{
    record_field field = job->d->fields[number];
    bool has_strings = field.type == WS_TYPE_STRING;
    uint64_t validity = field.has_null_bit ? divide_up(count, 8) : 0;
    uint64_t offsets = has_strings ? (count + 1) * sizeof(uint64_t) : 0;
    uint64_t least = has_strings ? 0 : count * bytes_of(field.type);
    section *read = job->buffers[number];
    read[0] = read_section(&job->file, validity, validity);
    read[1] = read_section(&job->file, offsets, offsets);
    read[2] = read_section(&job->file, least, has_strings ? UINT64_MAX : least);
    job->columns[number] = (ws_key_column){sizeof(ws_key_column),
                                           has_strings ? WS_KEY_LARGE_STRINGS : WS_KEY_NUMBERS,
                                           field.type,
                                           .length = count,
                                           .data = read[2].data,
                                           .offsets = read[1].data,
                                           .data_bytes = read[2].bytes,
                                           .validity = validity ? read[0].data : NULL};
}

static void free_block(loading *job)
{
    for (uint32_t i = 0; job->d && i < job->header.column_count; i++) {
        for (section *read = job->buffers[i]; read < job->buffers[i] + SECTIONS_A_COLUMN; read++) {
            free(read->data);
            read->data = NULL;
        }
    }
    free(job->rows.data);
    job->rows.data = NULL;
    end_staging(&job->w, &job->held);
}

static void load_block(loading *job, uint64_t count)
{
    uint64_t new_count = 0, bytes = count * sizeof(uint64_t);
    job->rows = read_section(&job->file, bytes, bytes);
    for (uint64_t i = 0; job->rows.data && i < count; i++)
        name_row(job, ((const uint64_t *)job->rows.data)[i]);
    for (uint32_t i = 0; i < job->header.column_count; i++)
        read_column(job, i, count);
    const uint64_t *rows = stage_input(&job->w, &job->held, job->rows.data, bytes);
    ws_keys keys = {sizeof keys, job->header.column_count, .columns = job->columns};
    ws_status status = is_going_well(job) ? insert_at_rows(job->d, &keys, rows, &new_count) : WS_OK;
    if (status == WS_ERR_INVALID)
        call_corrupt(&job->file, ws_last_error());
    else if (status != WS_OK)
        job->file.status = status;
    else if (new_count != count)
        call_corrupt(&job->file, "a key is in it twice");
    free_block(job);
}

static void restore_use_counts(loading *job)
{
    enum { AT_ONCE = 1024 };
    const uint8_t *counts = job->use_counts.data;
    for (uint64_t first = 0; is_going_well(job) && first < job->use_counts.bytes;
         first += AT_ONCE) {
        uint64_t uses[AT_ONCE], part = smaller_of(job->use_counts.bytes - first, AT_ONCE);
        for (uint64_t i = 0; i < part; i++)
            uses[i] = smaller_of(counts[first + i], MOST_USES);
        copy_bytes(&job->w, job->d->arrays.uses + first, uses, part * sizeof *uses);
    }
}

static ws_status read_dictionary(void *context)
{
    loading *job = context;
    job->file = open_sections(job->path);
    read_header(job);
    open_as_saved(job);
    if (is_going_well(job))
        restore_rows(job);
    for (uint64_t first = 0; is_going_well(job) && first < job->header.keys; first += BLOCK_KEYS)
        load_block(job, smaller_of(job->header.keys - first, BLOCK_KEYS));
    restore_use_counts(job);
    if (job->d)
        settle_work(&job->w);
    if (is_going_well(job) && job->file.offset != job->file.file_bytes)
        call_corrupt(&job->file, "there are bytes after its end");
    job->is_loaded = is_going_well(job);
    return job->file.status;
}

static void end_loading(void *context)
{
    loading *job = context;
    free_block(job);
    close_sections(&job->file);
    free(job->free_rows.data);
    free(job->use_counts.data);
    free(job->is_named);
    if (job->is_loaded)
        return;
    ws_dictionary_close(job->d);
    free(job);
}

ws_dictionary *ws_dictionary_load(const char *path, const char *design, const ws_config *config)
{
    loading *job = path ? calloc(1, sizeof *job) : NULL;
    if (!job) {
        (void)(path ? fail_no_memory("a saved dictionary") : fail_null("the path"));
        return NULL;
    }
    job->path = path;
    job->design = design;
    job->config = config;
    if (run_long_call(read_dictionary, end_loading, job) != WS_OK)
        return NULL;
    ws_dictionary *loaded = job->d;
    free(job);
    return loaded;
}
