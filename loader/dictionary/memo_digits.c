#include <string.h>

#include "loader/dictionary/memo_ways.h"

enum {
    MOST_SLOTS = 1 << 22,
    KEYS_A_SLOT = 4,       /* that a call must have, for the array to be worth its misses */
    KEYS_A_COPIED_ROW = 8, /* that a lookup must have, since one thread copies the dictionary */
    SAMPLES = 1024
};

static bool has_integers(const ws_key_column *column)
{
    return column->format == WS_KEY_CODES ||
           (column->format == WS_KEY_NUMBERS && !is_floating(column->type));
}

/* From a sample, with a margin for what that missed. It returns the range. */
static uint64_t span_axis(axis *a, const pieced_column *column)
{
    a->least = 0;
    if ((a->words = a->piece->given_words))
        return a->piece->words.length;
    int64_t least = INT64_MAX, most = INT64_MIN;
    for (uint64_t i = 0; i < SAMPLES; i++) {
        uint64_t position = i == 0   ? 0
                            : i == 1 ? column->length - 1
                                     : scramble(i, 0) % column->length;
        const column_piece *piece = piece_at(column, position);
        if (piece->column.format != WS_KEY_NUMBERS ||
            is_null_at(&piece->column, position - piece->first))
            continue;
        int64_t sample = (int64_t)load_number(entry_at(&piece->column, position - piece->first),
                                              piece->column.type)
                             .bits;
        least = sample < least ? sample : least;
        most = sample > most ? sample : most;
    }
    uint64_t spread = smaller_of((uint64_t)most - (uint64_t)least, MOST_SLOTS),
             margin = spread / 32;
    a->least = (uint64_t)least - margin;
    return spread + 2 * margin + 1;
}

/* Each plan zeroes its slots, so the budget bounds that work however often the words change. */
static void plan(digit_memo *m, workspace *w)
{
    uint64_t slots = 1;
    give_memory(w, m->slots);
    m->slots = NULL;
    for (uint32_t i = 0; i < m->keys->column_count; i++) {
        uint64_t range = smaller_of(span_axis(m->axes + i, m->keys->columns + i), MOST_SLOTS);
        m->axes[i].range = (uint32_t)range;
        m->axes[i].weight = (uint32_t)slots;
        if ((slots *= range + 2) > smaller_of(m->slot_budget, MOST_SLOTS)) {
            m->slot_budget = 0;
            return;
        }
    }
    workspace optional = *w;
    m->slots = take_memory(&optional, slots * sizeof *m->slots, slots * sizeof *m->slots);
    m->slot_budget -= smaller_of(m->slot_budget, larger_of(slots, SAMPLES));
}

/* Equal bits must mean equal keys in every piece, so all are of one format and type. */
static bool is_uniform(const pieced_column *column)
{
    const ws_key_column *first = &column->pieces->column;
    for (size_t i = 1; i < column->count; i++)
        if (column->pieces[i].column.format != first->format ||
            column->pieces[i].column.type != first->type)
            return false;
    return has_integers(first);
}

digit_memo start_digit_memo(const key_input *keys)
{
    digit_memo m = {keys, .slot_budget = keys->length / KEYS_A_SLOT};
    for (uint32_t i = 0; i < keys->column_count; i++)
        if (!is_uniform(keys->columns + i))
            m.slot_budget = 0;
    return m;
}

bool move_digit_memo(digit_memo *m, workspace *w, uint64_t first)
{
    bool needs_plan = !m->slots;
    if (!m->slots && m->slot_budget == 0)
        return false;
    for (uint32_t i = 0; i < m->keys->column_count; i++) {
        axis *a = m->axes + i;
        a->piece = piece_at(m->keys->columns + i, first);
        needs_plan |= a->words != a->piece->given_words;
    }
    if (needs_plan)
        plan(m, w);
    return m->slots;
}

STEP_FN uint32_t digit_of_integer(const axis *a, uint64_t integer)
{
    return (uint32_t)lesser(integer - a->least, a->range);
}

static uint32_t digit_at(const axis *a, uint64_t position)
{
    const ws_key_column *column = &a->piece->column;
    uint64_t entry = position - a->piece->first;
    return is_null_at(column, entry)
               ? a->range + 1
               : digit_of_integer(a, load_number(entry_at(column, entry), column->type).bits);
}

STEP_FN uint32_t next_digit(const axis *a, ws_type type, const uint8_t **entry, int64_t stride)
{
    uint64_t integer = load_number(*entry, type).bits;
    prefetch_stream(*entry += stride);
    return digit_of_integer(a, integer);
}

/* The last column's digit completes the slot, which is then read in the same loop. */
STEP_FN void add_digits_as(axis a, ws_type type, uint64_t first, size_t count,
                           const uint32_t *slots, uint32_t *restrict slice)
{
    const uint8_t *entry = entry_at(&a.piece->column, first - a.piece->first);
    int64_t stride = a.piece->column.stride;
    if (slots && a.weight == 1)
        for (size_t i = 0; i < count; i++)
            slice[i] = slots[next_digit(&a, type, &entry, stride)];
    else if (slots)
        for (size_t i = 0; i < count; i++)
            slice[i] = slots[slice[i] + a.weight * next_digit(&a, type, &entry, stride)];
    else
        for (size_t i = 0; i < count; i++)
            slice[i] += a.weight * next_digit(&a, type, &entry, stride);
}

static void add_digits(const axis *a, uint64_t first, size_t count, const uint32_t *slots,
                       uint32_t *slice)
{
    ws_type type = a->piece->column.validity ? WS_TYPE_STRING : a->piece->column.type;
    if (type == WS_TYPE_I64 || type == WS_TYPE_U64)
        add_digits_as(*a, WS_TYPE_I64, first, count, slots, slice);
    else if (type == WS_TYPE_I32)
        add_digits_as(*a, WS_TYPE_I32, first, count, slots, slice);
    else if (type == WS_TYPE_U32)
        add_digits_as(*a, WS_TYPE_U32, first, count, slots, slice);
    else if (type == WS_TYPE_I16)
        add_digits_as(*a, WS_TYPE_I16, first, count, slots, slice);
    else if (type == WS_TYPE_I8)
        add_digits_as(*a, WS_TYPE_I8, first, count, slots, slice);
    else if (type == WS_TYPE_U8)
        add_digits_as(*a, WS_TYPE_U8, first, count, slots, slice);
    else
        for (size_t i = 0; i < count; i++) {
            slice[i] += a->weight * digit_at(a, first + i);
            slice[i] = slots ? slots[slice[i]] : slice[i];
        }
}

void recall_digits(const digit_memo *m, uint64_t first, size_t count, uint32_t *answers)
{
    memset(answers, 0, count * sizeof *answers);
    for (uint32_t i = 0, columns = m->keys->column_count; i < columns; i++)
        add_digits(m->axes + i, first, count, i + 1 == columns ? m->slots : NULL, answers);
}

bool complete_digit_memo(digit_memo *m, const ws_dictionary *d)
{
    const axis *a = m->axes;
    record_field field = *d->fields;
    if (m->keys->column_count > 1 || a->words || d->row_end > m->keys->length / KEYS_A_COPIED_ROW)
        return false;
    for (uint32_t digit = 0; digit < a->range; digit++)
        m->slots[digit] = (uint32_t)(WS_NO_ROW + ROW_BIAS);
    for (uint64_t row = 0; row < d->row_end; row++) {
        const uint64_t *record = d->arrays.records + row * d->shape.words;
        if ((d->arrays.is_free && d->arrays.is_free[row]) ||
            (field.has_null_bit && record[field.null_place / 64] >> field.null_place % 64 & 1))
            continue;
        wide_number number = load_number(record, field.type);
        uint32_t digit = fit_number(&number, a->piece->column.type)
                             ? digit_of_integer(a, number.bits)
                             : a->range;
        if (digit < a->range)
            m->slots[digit] = (uint32_t)(row + ROW_BIAS);
    }
    return true;
}

void remember_digits(digit_memo *m, const delivery *found, uint64_t count)
{
    for (uint64_t item = 0; item < count; item++) {
        if (found->states[item] == REPEAT)
            continue;
        uint32_t slot = 0;
        bool is_inside = true;
        for (const axis *a = m->axes; a < m->axes + m->keys->column_count; a++) {
            uint32_t digit = digit_at(a, found->picks[item]);
            is_inside &= digit != a->range;
            slot += digit * a->weight;
        }
        if (is_inside)
            m->slots[slot] = (uint32_t)(row_given(found, item) + ROW_BIAS);
    }
}
