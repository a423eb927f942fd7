/* Batches, exports and the library's own kernel on a device. */
#ifndef WS_LOADER_CUDA_TRANSFER_H
#define WS_LOADER_CUDA_TRANSFER_H

#include "loader/cuda/cuda_table.h"

ws_status cuda_run(attachment *at, const ws_view *view, const ws_batch *batch, run_mode mode,
                   batch_outcome *outcome);
ws_status cuda_export_range(attachment *at, const ws_view *view, uint64_t first, uint64_t *end,
                            uint64_t *keys, uint64_t *values, uint64_t *count);
ws_status cuda_can_enqueue(attachment *at, const ws_batch *batch, bool *is_so);
ws_status cuda_can_reach(attachment *at, const void *pointer, bool *is_so);
ws_status cuda_run_spans(attachment *at, const span_work *work);

#endif
