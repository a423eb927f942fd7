/* Small things that the commands do with tables. Each dies on an error. */
#ifndef WS_COMMON_TABLES_H
#define WS_COMMON_TABLES_H

#include "tools/common/cli.h"
#include "tools/common/design_limits.h"
#include "tools/common/threads.h"

ws_limits limits_of_design(const char *design);

/* Dies, saying that the design cannot `job`, unless it meets the design_need bits. Gives the flags
 * that it must be opened with. */
uint32_t require_design(const table_options *options, unsigned needs, const char *job);

ws_table *open_table(const table_options *options, uint64_t capacity, uint32_t flags);
/* Takes what ws_open() gave, and says once if it left a GPU idle. */
ws_table *report_unused_gpu(ws_table *table);
ws_info info_of(ws_table *table);

/* A copy of `bytes` bytes in the table's own memory; free it with ws_free(). */
void *copy_to_table(ws_table *table, const void *from, size_t bytes);

/* The visitor gets at most PAIRS_AT_ONCE pairs, and none in its last call. */
enum { PAIRS_AT_ONCE = 1 << 14 };
typedef void (*pairs_visitor)(void *context, const uint64_t *keys, const uint64_t *values,
                              size_t count);
void for_all_pairs(ws_table *table, pairs_visitor visit, void *context);

/* The same on each of the table's threads, with a part of the pairs. */
void for_all_pairs_on_threads(ws_table *table, pairs_visitor visit, void *context);

/* A dictionary that keeps all its keys, of columns that have one type and no nulls. It is on the
 * CPU, where the keys of a file are. */
ws_dictionary *open_for_numbering(const table_options *options, uint32_t columns, ws_type type);

#endif
