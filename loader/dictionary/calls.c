/* The public calls that number and aggregate, which check their arguments and go to numbering.c. */
#include "loader/dictionary/numbering.h"

ws_status ws_number_batch(ws_table *table, size_t n, const uint64_t *keys, uint64_t *numbers)
{
    size_t unwanted;
    numbering_request request = {.rows = n, .keys = keys, .numbers = numbers};
    return n > 0 && !numbers ? fail_null("numbers")
                             : number_keys(__func__, table, request, &unwanted);
}

ws_status ws_number_new_keys(ws_table *table, size_t n, const uint64_t *keys, uint64_t *numbers,
                             uint64_t *new_keys, size_t *count)
{
    if (!count || (n > 0 && !new_keys))
        return fail_null(count ? "new_keys" : "the count");
    numbering_request request = {.rows = n, .keys = keys, .numbers = numbers, .new_keys = new_keys};
    return number_keys(__func__, table, request, count);
}

static totalling totalling_of(ws_type type, ws_aggregate aggregate, uint64_t *totals)
{
    static const struct {
        ws_merge merge;
        uint64_t start;
    } ways[][WS_AGGREGATE_COUNT + 1] = {[WS_TYPE_U64] = {{WS_MERGE_ADD, 0},
                                                         {WS_MERGE_MIN, UINT64_MAX},
                                                         {WS_MERGE_MAX, 0},
                                                         {WS_MERGE_ADD, 0}},
                                        [WS_TYPE_I64] = {{WS_MERGE_ADD, 0},
                                                         {WS_MERGE_MIN_I64, INT64_MAX},
                                                         {WS_MERGE_MAX_I64, (uint64_t)INT64_MIN},
                                                         {WS_MERGE_ADD, 0}},
                                        [WS_TYPE_F64] = {{WS_MERGE_ADD_F64, 0},
                                                         {WS_MERGE_MIN_F64, THE_NAN},
                                                         {WS_MERGE_MAX_F64, THE_NAN},
                                                         {WS_MERGE_ADD, 0}}};
    return (totalling){.totals = totals,
                       .start = ways[type][aggregate].start,
                       .merge = ways[type][aggregate].merge,
                       .counts = aggregate == WS_AGGREGATE_COUNT,
                       .skips_nans = type == WS_TYPE_F64};
}

static ws_status check_and_group(const char *call, ws_table *table, numbering_request request,
                                 ws_type type, ws_aggregate aggregate, size_t *count)
{
    if (!count)
        return fail(WS_ERR_INVALID, "%s: the count is NULL", call);
    *count = 0;
    if ((unsigned)type > WS_TYPE_F64)
        return fail(WS_ERR_INVALID, "%s: values must be WS_TYPE_U64, _I64 or _F64", call);
    if ((unsigned)aggregate > WS_AGGREGATE_COUNT)
        return fail(WS_ERR_INVALID, "aggregate %d is no WS_AGGREGATE_* value that %s takes",
                    (int)aggregate, call);
    const char *missing = !request.totals.totals                               ? "totals"
                          : !request.new_keys                                  ? "new_keys"
                          : !request.values && aggregate != WS_AGGREGATE_COUNT ? "values"
                                                                               : NULL;
    if (request.rows > 0 && missing)
        return fail(WS_ERR_INVALID, "%s: %s is NULL", call, missing);
    request.totals =
        totalling_of(request.values ? type : WS_TYPE_U64, aggregate, request.totals.totals);
    return number_keys(call, table, request, count);
}

ws_status ws_group_batch(ws_table *table, size_t n, const uint64_t *keys, const void *values,
                         ws_type type, ws_aggregate aggregate, void *totals, uint64_t *new_keys,
                         size_t *count)
{
    numbering_request request = {
        .rows = n, .keys = keys, .values = values, .new_keys = new_keys, .totals.totals = totals};
    return check_and_group(__func__, table, request, type, aggregate, count);
}

ws_status ws_group_from(ws_table *table, size_t n, const uint64_t *keys, const void *values,
                        ws_type type, ws_aggregate aggregate, void *totals, uint64_t *new_keys,
                        size_t *count, size_t *next_row)
{
    if (count)
        *count = 0;
    if (!next_row)
        return fail_null("next_row");
    if (*next_row > n)
        return fail(WS_ERR_INVALID, "ws_group_from: next_row is %zu, past the %zu rows", *next_row,
                    n);
    numbering_request request = {.rows = n - *next_row,
                                 .keys = keys ? keys + *next_row : NULL,
                                 .values = values ? (const uint64_t *)values + *next_row : NULL,
                                 .new_keys = new_keys,
                                 .totals.totals = totals,
                                 .next_row = next_row};
    return check_and_group(__func__, table, request, type, aggregate, count);
}
