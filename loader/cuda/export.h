/* Taking pairs out of a table on a device: for an export, and to move them to a new table. */
#ifndef WS_LOADER_CUDA_EXPORT_H
#define WS_LOADER_CUDA_EXPORT_H

#include "loader/cuda/cuda_table.h"

/* For a table of about `size` keys. That only guides it, since writes may be going on. */
ws_status cuda_export_page(attachment *at, const ws_view *view, uint64_t size, export_page *page);

ws_status cuda_copy_pairs(attachment *at, pair_copy *copy, uint64_t first, uint64_t end);

#endif
