#include "loader/dictionary/staging.h"

#include <stdlib.h>
#include <string.h>

static void *take_held(workspace *w, staging *held, uint64_t bytes)
{
    if (w->status == WS_OK && held->count == held->room) {
        void **grown = realloc(held->blocks, (2 * held->room + 8) * sizeof *grown);
        if (!grown) {
            w->status = fail_no_memory("a call's arrays");
            return NULL;
        }
        held->blocks = grown;
        held->room = 2 * held->room + 8;
    }
    void *memory = take_memory(w, bytes, 0);
    return memory ? held->blocks[held->count++] = memory : NULL;
}

static const void *copy_held(workspace *w, staging *held, const void *array, uint64_t bytes)
{
    void *copy = take_held(w, held, bytes);
    copy_bytes(w, copy, array, bytes);
    return copy;
}

const void *stage_input(workspace *w, staging *held, const void *array, uint64_t bytes)
{
    return is_within_reach(w, array) ? array : copy_held(w, held, array, bytes);
}

void *stage_output(workspace *w, staging *held, void *array, uint64_t bytes)
{
    return is_within_reach(w, array) ? array : take_held(w, held, bytes);
}

void return_output(workspace *w, void *array, const void *staged, uint64_t bytes)
{
    if (staged != array)
        copy_bytes(w, array, staged, bytes);
}

static void *host_memory(workspace *w, uint64_t bytes)
{
    void *memory = w->status == WS_OK ? malloc(bytes ? bytes : 1) : NULL;
    if (!memory && w->status == WS_OK)
        w->status = fail_no_memory("a column on its way to the device");
    return memory;
}

/* What lies between the entries is not the caller's to give, so they are first put side by side. */
static void stage_entries(workspace *w, staging *held, ws_key_column *column, uint64_t width)
{
    if (column->stride == (int64_t)width || is_within_reach(w, column->data)) {
        column->data = stage_input(w, held, column->data, column->length * width);
        return;
    }
    uint8_t *packed = host_memory(w, column->length * width);
    for (uint64_t i = 0; packed && i < column->length; i++)
        memcpy(packed + i * width, entry_at(column, i), width);
    column->data = copy_held(w, held, packed, column->length * width);
    column->stride = (int64_t)width;
    free(packed);
}

static void stage_buffers(workspace *w, staging *held, ws_key_column *column)
{
    uint64_t bytes = column->buffer_count * sizeof *column->buffers;
    ws_key_buffer *staged = host_memory(w, bytes);
    for (uint64_t i = 0; staged && i < column->buffer_count; i++) {
        staged[i] = column->buffers[i];
        staged[i].data = stage_input(w, held, staged[i].data, staged[i].bytes);
    }
    column->buffers = copy_held(w, held, staged, bytes);
    free(staged);
}

void stage_column(workspace *w, staging *held, ws_key_column *column)
{
    if (!w->tuning->is_remote || column->length == 0)
        return;
    if (column->validity) {
        column->validity += column->validity_offset / 8;
        column->validity_offset %= 8;
        column->validity = stage_input(w, held, column->validity,
                                       divide_up(column->validity_offset + column->length, 8));
    }
    if (column->format == WS_KEY_STRINGS || column->format == WS_KEY_LARGE_STRINGS) {
        uint64_t each = column->format == WS_KEY_STRINGS ? sizeof(int32_t) : sizeof(int64_t);
        column->offsets = stage_input(w, held, column->offsets, (column->length + 1) * each);
        column->data = stage_input(w, held, column->data, column->data_bytes);
    } else if (column->format == WS_KEY_STRING_VIEWS) {
        column->data = stage_input(w, held, column->data, column->length * sizeof(string_view));
        stage_buffers(w, held, column);
    } else if (column->format != WS_KEY_NULLS) {
        stage_entries(w, held, column,
                      column->format == WS_KEY_FIXED_STRINGS ? column->width
                                                             : bytes_of(column->type));
    }
}

void end_staging(workspace *w, staging *held)
{
    while (held->count > 0)
        give_memory(w, held->blocks[--held->count]);
    free(held->blocks);
    *held = (staging){0};
}
