/* What a back end is: a place to keep a table's memory and run its batches. It knows nothing of
 * ws_table or the registry, and is given only checked arguments. */
#ifndef WS_LOADER_BACKEND_H
#define WS_LOADER_BACKEND_H

#include <warpspeed/plugin.h>

/* One table's hold on a back end. What it points to outlasts it. */
typedef struct attachment {
    const ws_plugin *plugin;
    const ws_host_entries *host;
    const char *host_isa_name;
    const ws_config *config; /* with the defaults filled in */
    /* Set by attach(): */
    char processor[128];
    void *state;
} attachment;

typedef struct batch_outcome {
    ws_status worst; /* the lowest error of any key, unless the batch was only enqueued */
    int64_t growth;  /* keys inserted less keys erased; known only on the CPU */
} batch_outcome;

typedef enum run_mode {
    RUN_BLOCKING,
    RUN_SINGLE,   /* also blocking; its keys and results are on the caller's stack */
    RUN_SUBMITTED /* on the batch's stream, and only enqueued if that can be done */
} run_mode;

/* Device code of the library's own: one kernel, whose one parameter is a struct. */
typedef struct own_kernel {
    const char *name, *cubins, *ptx; /* the cubins may be NULL */
} own_kernel;

typedef struct table_backend {
    ws_backend id;
    const char *absence; /* why this build lacks it, in which case it has no calls; or NULL */
    ws_status (*attach)(attachment *at); /* undone by detach, even if it failed */
    void (*detach)(attachment *at);
    ws_status (*allocate)(attachment *at, size_t bytes, ws_memory kind, void **zeroed);
    void (*release)(attachment *at, void *memory, ws_memory kind);
    /* All of an allocation, which holds about so many keys. */
    ws_status (*zero)(attachment *at, void *memory, size_t bytes, uint64_t keys);
    ws_status (*copy)(attachment *at, void *to, const void *from, size_t bytes);
    ws_status (*wait)(attachment *at, void *stream);
    ws_status (*wait_for_all)(attachment *at); /* that may be using the table */
    /* Whether work on the stream would go into a graph, to be run later. NULL on the CPU. */
    ws_status (*is_capturing)(attachment *at, void *stream, bool *is_so);
    ws_status (*time)(attachment *at, void *stream, ws_status (*work)(void *), void *context,
                      double *seconds);
    ws_status (*run)(attachment *at, const ws_view *view, const ws_batch *batch, run_mode mode,
                     batch_outcome *outcome); /* which starts at 0 */
    /* Runs `work` on as many threads as so many keys keep busy, and waits for them. It must take
     * its shares from a common supply. NULL on CUDA. */
    void (*share_out)(attachment *at, uint64_t keys, void (*work)(void *context), void *context);
    /* May lower `*end`, to what it can do at once. */
    ws_status (*export_range)(attachment *at, const ws_view *view, uint64_t first, uint64_t *end,
                              uint64_t *keys, uint64_t *values, uint64_t *count);
    /* These two are NULL on the CPU. The table's later calls come after the launch. */
    ws_status (*is_on_device)(attachment *at, const void *pointer, bool *is_so);
    ws_status (*launch_own)(attachment *at, const own_kernel *kernel, uint64_t threads,
                            void *parameter);
    /* As ws_link(). NULL on the CPU. */
    ws_kernel *(*link)(attachment *at, const void *image, size_t bytes, const char *name);
} table_backend;

extern const table_backend cpu_backend, cuda_backend;

/* Whether the CUDA driver, if it has been tried, gave reason to think that there is a GPU. */
bool cuda_has_seen_a_gpu(void);

/* A share is long enough to fill the prefetch pipeline, and short enough to even out the end. */
enum { SHARE = 4096 };

static inline void lower_to(int32_t *worst, ws_status status)
{
    int32_t seen = __atomic_load_n(worst, __ATOMIC_RELAXED);
    while (status < seen && !__atomic_compare_exchange_n(worst, &seen, status, true,
                                                         __ATOMIC_RELAXED, __ATOMIC_RELAXED))
        continue;
}

static inline bool is_only(const ws_batch *batch, ws_op op)
{
    return !batch->ops && batch->op == op;
}

static inline bool has_answers(const ws_batch *batch)
{
    return batch->ops || batch->op == WS_OP_QUERY || batch->reserved == WS_BATCH_FETCHES;
}

/* At most `most` operations of the batch, from `first`. */
static inline ws_batch batch_slice(const ws_batch *batch, uint64_t first, uint64_t most)
{
    ws_batch slice = *batch;
    slice.count = batch->count - first < most ? batch->count - first : most;
    slice.keys += first;
    slice.ops = batch->ops ? batch->ops + first : NULL;
    slice.values = batch->values ? batch->values + first : NULL;
    slice.answers = batch->answers ? batch->answers + first : NULL;
    slice.results = batch->results ? batch->results + first : NULL;
    return slice;
}

#endif
