/* Batches on a device, with the transfers of any arrays that are on the host. */
#ifndef WS_LOADER_CUDA_TRANSFER_H
#define WS_LOADER_CUDA_TRANSFER_H

#include "loader/cuda/cuda_table.h"

ws_status cuda_run(attachment *at, const ws_view *view, const ws_batch *batch, run_mode mode,
                   batch_outcome *outcome);
ws_status cuda_can_enqueue(attachment *at, const ws_batch *batch, bool *is_so);

#endif
