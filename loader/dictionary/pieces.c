#include "loader/dictionary/pieces.h"

#include <stdlib.h>

#include "loader/system/version.h"

enum { MOST_PIECES = 1 << 24 };

static bool is_aligned(const void *pointer, int64_t stride, uint64_t alignment)
{
    return ((uintptr_t)pointer | (uint64_t)stride) % alignment == 0;
}

static const char *fault_of_numbers(ws_key_column *c)
{
    bool is_integer = c->type != WS_TYPE_F64 && c->type != WS_TYPE_F32;
    if ((unsigned)c->type > WS_TYPE_BOOL)
        return "its type is not one of numbers";
    if (c->format == WS_KEY_CODES && (!is_integer || !c->words))
        return is_integer ? "it has codes, and its words are NULL" : "its codes are not integers";
    c->stride = c->stride ? c->stride : bytes_of(c->type);
    return is_aligned(c->data, c->stride, bytes_of(c->type)) ? NULL : "its data is not aligned";
}

static const char *fault_of_offsets(const ws_key_column *c)
{
    if (c->length > 0 && !c->offsets)
        return "its offsets are NULL";
    if (c->data_bytes > INT64_MAX)
        return "its data_bytes is more than any memory";
    return is_aligned(c->offsets, 0, c->format == WS_KEY_STRINGS ? 4 : 8)
               ? NULL
               : "its offsets are not aligned";
}

static const char *fault_of_views(const ws_key_column *c)
{
    if (c->buffer_count > 0 && !c->buffers)
        return "its buffers are NULL";
    for (uint64_t i = 0; i < c->buffer_count; i++)
        if (c->buffers[i].bytes > 0 && !c->buffers[i].data)
            return "one of its buffers is NULL";
    return is_aligned(c->data, 0, sizeof(uint32_t)) ? NULL : "its views are not aligned";
}

/* It also fills in a stride that is 0. */
static const char *fault_of_fields(ws_key_column *c)
{
    bool has_offsets = c->format == WS_KEY_STRINGS || c->format == WS_KEY_LARGE_STRINGS;
    bool needs_data = has_offsets                         ? c->data_bytes > 0
                      : c->format == WS_KEY_FIXED_STRINGS ? c->width > 0
                                                          : c->format != WS_KEY_NULLS;
    c->type = c->type == WS_TYPE_F64_KEY ? WS_TYPE_F64 : c->type;
    if ((unsigned)c->format > WS_KEY_NULLS)
        return "its format is no WS_KEY_* value";
    if (c->length > WS_MAX_CAPACITY)
        return "it has more entries than any memory";
    if (needs_data && c->length > 0 && !c->data)
        return "its data is NULL";
    if (c->format == WS_KEY_NUMBERS || c->format == WS_KEY_CODES)
        return fault_of_numbers(c);
    if (c->format != WS_KEY_FIXED_STRINGS)
        return has_offsets ? fault_of_offsets(c) : needs_data ? fault_of_views(c) : NULL;
    c->stride = c->stride ? c->stride : c->width;
    return c->width > WS_MAX_STRING_BYTES ? "its strings are past the limit of 2^26 bytes" : NULL;
}

static void take_fields(workspace *w, const ws_key_column *given, const char *name,
                        ws_key_column *taken)
{
    if (w->status == WS_OK)
        w->status = copy_sized(taken, sizeof *taken, given, sizeof *taken, "ws_key_column");
    const char *fault = w->status == WS_OK ? fault_of_fields(taken) : NULL;
    if (fault)
        w->status = fail(WS_ERR_INVALID, "%s: %s", name, fault);
}

static void take_words(workspace *w, staging *held, const char *name, const pieced_column *taken,
                       column_piece *piece)
{
    piece->given_words = piece->column.words;
    if (!has_new_words(taken, piece)) {
        piece->words = piece[-1].words;
        return;
    }
    take_fields(w, piece->given_words, name, &piece->words);
    if (w->status == WS_OK && (piece->words.format == WS_KEY_CODES || piece->words.next))
        w->status = fail(WS_ERR_INVALID, "%s: its words have codes, or are in pieces", name);
    if (w->status == WS_OK)
        stage_column(w, held, &piece->words);
}

static column_piece *add_piece(workspace *w, const char *name, pieced_column *taken)
{
    size_t count = taken->count;
    if (count & (count - 1))
        return taken->pieces + count;
    column_piece *grown = realloc(taken->pieces, (count ? 2 * count : 1) * sizeof *grown);
    if (!grown)
        w->status = fail_no_memory(name);
    return grown ? (taken->pieces = grown) + count : NULL;
}

void take_pieces(workspace *w, staging *held, const ws_key_column *given, const char *name,
                 pieced_column *taken)
{
    ws_key_column fields = {0};
    for (size_t seen = 0; given && w->status == WS_OK; given = fields.next) {
        if (++seen > MOST_PIECES)
            w->status = fail(WS_ERR_INVALID, "%s: it is in more than 2^24 pieces", name);
        take_fields(w, given, name, &fields);
        column_piece *piece =
            w->status == WS_OK && fields.length > 0 ? add_piece(w, name, taken) : NULL;
        if (!piece)
            continue;
        stage_column(w, held, &fields);
        *piece = (column_piece){fields, fields, NULL, taken->length};
        if (fields.format == WS_KEY_CODES)
            take_words(w, held, name, taken, piece);
        taken->count++;
        taken->length += fields.length;
        if (w->status == WS_OK && taken->length > WS_MAX_CAPACITY)
            w->status = fail(WS_ERR_INVALID, "%s: it has more entries than any memory", name);
    }
}

const column_piece *piece_at(const pieced_column *column, uint64_t position)
{
    size_t low = 0, high = column->count;
    while (high - low > 1) {
        size_t middle = (low + high) / 2;
        *(column->pieces[middle].first <= position ? &low : &high) = middle;
    }
    return column->pieces + low;
}
