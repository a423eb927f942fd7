/* ws_dictionary_save() */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "loader/dictionary/eviction.h"
#include "loader/dictionary/file_format.h"
#include "loader/dictionary/key_copy.h"
#include "loader/dictionary/locks.h"
#include "loader/dictionary/store.h"
#include "loader/system/crc32.h"
#include "loader/system/interrupt.h"
#include "loader/system/replace.h"

typedef struct saving {
    ws_dictionary *d;
    workspace w;
    const char *path;
    const void *metadata;
    size_t metadata_bytes;
    replacement file;
    bool has_file, is_writing;
    uint32_t checksum;
    uint64_t *rows; /* in the order that their keys are saved in */
    uint64_t words[BLOCK_KEYS];
} saving;

static void require_written(saving *job, bool is_written)
{
    if (!is_written)
        job->w.status = fail(WS_ERR_IO, "cannot save %s: %s", job->path,
                             errno == ENOTSUP ? "it is not a regular file" : strerror(errno));
}

static void write_words(saving *job, const uint64_t *words, size_t count)
{
    if (job->w.status == WS_OK)
        require_written(job, replacement_append(&job->file, words, count * sizeof *words));
}

static void begin_section(saving *job, uint64_t bytes)
{
    job->checksum = crc32_of_words(job->checksum, &bytes, 1);
    write_words(job, &bytes, 1);
}

static void write_part(saving *job, size_t words)
{
    job->checksum = crc32_of_words(job->checksum, job->words, words);
    write_words(job, job->words, words);
}

static void end_section(saving *job)
{
    write_words(job, &(uint64_t){job->checksum}, 1);
}

static void fetch(saving *job, void *to, const void *from, uint64_t bytes)
{
    if (job->w.status == WS_OK)
        job->w.status = job->w.backend->copy(job->w.attached, to, from, bytes);
}

/* The bytes are in the host's memory or the table's. */
static void write_section(saving *job, const void *data, uint64_t bytes)
{
    begin_section(job, bytes);
    for (uint64_t done = 0, part; job->w.status == WS_OK && done < bytes; done += part) {
        part = smaller_of(bytes - done, sizeof job->words);
        job->words[(part - 1) / sizeof *job->words] = 0;
        fetch(job, job->words, (const char *)data + done, part);
        write_part(job, divide_up(part, sizeof *job->words));
    }
    end_section(job);
}

/* A byte for each row that has been used. */
static void write_use_counts(saving *job)
{
    const ws_dictionary *d = job->d;
    uint64_t end = d->config.evict == WS_EVICT_LFU ? d->row_end : 0;
    uint8_t *counts = (uint8_t *)job->words;
    begin_section(job, end);
    for (uint64_t first = 0, part; job->w.status == WS_OK && first < end; first += part) {
        part = smaller_of(end - first, BLOCK_KEYS);
        fetch(job, job->words, d->arrays.uses + first, part * sizeof *job->words);
        for (uint64_t i = 0; i < padded_to_words(part); i++)
            counts[i] = i < part ? (uint8_t)use_count_of(job->words[i]) : 0;
        write_part(job, divide_up(part, sizeof *job->words));
    }
    end_section(job);
}

static void write_front(saving *job)
{
    const ws_dictionary *d = job->d;
    const ws_dictionary_config *c = &d->config;
    dictionary_preamble preamble = {.version = DICTIONARY_VERSION};
    dictionary_header header = {c->column_count, c->refuses_nulls, c->usual_string_bytes, c->evict,
                                c->max_size,     d->size,          d->free_count};
    memcpy(preamble.magic, DICTIONARY_MAGIC, sizeof preamble.magic);
    if (job->w.status == WS_OK)
        require_written(job, replacement_append(&job->file, &preamble, sizeof preamble));
    write_section(job, &header, sizeof header);
    write_section(job, c->types, c->column_count * sizeof *c->types);
    write_section(job, job->metadata, job->metadata_bytes);
    write_section(job, d->arrays.free_rows, d->free_count * sizeof *d->arrays.free_rows);
    write_use_counts(job);
}

static void write_block(saving *job, const uint64_t *rows, uint64_t count)
{
    ws_key_copy *copy = copy_keys(job->d, &job->w, rows, count);
    write_section(job, rows, count * sizeof *rows);
    for (uint32_t i = 0; copy && i < copy->keys.column_count; i++) {
        const ws_key_column *column = copy->keys.columns + i;
        write_section(job, column->validity, column->validity ? divide_up(count, 8) : 0);
        write_section(job, column->offsets, column->offsets ? (count + 1) * sizeof(uint64_t) : 0);
        write_section(job, column->data, column->data_bytes);
    }
    ws_key_copy_free(copy);
}

static ws_status write_dictionary(void *context)
{
    saving *job = context;
    ws_dictionary *d = job->d;
    workspace *w = &job->w;
    require_written(job, job->has_file = replacement_begin(&job->file, job->path));
    if (!(job->is_writing = begin_writing(d, w)))
        return w->status;
    job->rows = is_cache(d) ? list_queued_rows(d, w) : list_used_rows(d, w);
    write_front(job);
    for (uint64_t first = 0; w->status == WS_OK && first < d->size; first += BLOCK_KEYS)
        if ((w->status = check_interrupt()) == WS_OK)
            write_block(job, job->rows + first, smaller_of(d->size - first, BLOCK_KEYS));
    if (w->status == WS_OK)
        require_written(job, replacement_sync(&job->file) && replacement_commit(&job->file));
    return w->status;
}

static void end_saving(void *context)
{
    saving *job = context;
    give_memory(&job->w, job->rows);
    if (job->is_writing)
        end_writing(job->d, &job->w);
    if (job->has_file)
        replacement_close(&job->file);
    free(job);
}

ws_status ws_dictionary_save_with(ws_dictionary *dictionary, const char *path, const void *metadata,
                                  size_t bytes)
{
    if (!dictionary || !path || (bytes > 0 && !metadata))
        return fail_null(!dictionary ? "the dictionary" : path ? "the metadata" : "the path");
    if (bytes > WS_MAX_METADATA_BYTES)
        return fail(WS_ERR_INVALID, "%zu bytes of metadata; the limit is %d", bytes,
                    WS_MAX_METADATA_BYTES);
    saving *job = calloc(1, sizeof *job);
    if (!job)
        return fail_no_memory("saving a dictionary");
    job->d = dictionary;
    job->w = workspace_of_dictionary(dictionary);
    job->path = path;
    job->metadata = metadata;
    job->metadata_bytes = bytes;
    return run_long_call(write_dictionary, end_saving, job);
}

ws_status ws_dictionary_save(ws_dictionary *dictionary, const char *path)
{
    const void *metadata = NULL;
    size_t bytes = 0;
    ws_status status = dictionary ? ws_get_metadata(dictionary->table, &metadata, &bytes)
                                  : fail_null("the dictionary");
    return status == WS_OK ? ws_dictionary_save_with(dictionary, path, metadata, bytes) : status;
}
