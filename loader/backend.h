/* What a back end is: a place to keep a table's memory, and to run work on it. There are two, the
 * CPU and CUDA. A back end knows nothing of ws_table, growth or the registry, and is given only
 * arguments that have been checked. */
#ifndef WS_LOADER_BACKEND_H
#define WS_LOADER_BACKEND_H

#include "loader/batch.h"

/* One table's hold on a back end. Whatever it points to outlasts it. */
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
    ws_status worst;     /* the lowest error of any key, unless the batch was only enqueued */
    int64_t size_change; /* keys inserted less keys erased, if `is_counted` */
    bool is_counted;     /* a kernel counts its keys on the device, where the host cannot see */
} batch_outcome;

typedef enum run_mode {
    RUN_BLOCKING,
    RUN_SINGLE,   /* also blocking; its keys and results are on the caller's stack */
    RUN_SUBMITTED /* on the batch's stream, and only enqueued if that can be done */
} run_mode;

/* Work that idle threads may join. It may get no helper at all, so `run` must take its parts from a
 * common supply until that is empty. Set the first two fields, and leave the rest 0. */
typedef struct shared_work {
    void (*run)(void *context);
    void *context;
    struct shared_work *next;
    unsigned places, running;
    bool is_posted;
} shared_work;

/* Work of the library's own, in spans that are independent of each other. A CPU thread runs a span
 * by calling `run_span`, and a GPU runs a kernel with a warp for each span. */
typedef struct span_work {
    void (*run_span)(const void *parameter, uint64_t span);
    const char *kernel_name, *cubins, *ptx; /* the cubins may be NULL */
    void *parameter;                        /* points to the kernel's one parameter */
    uint64_t spans;
    uint64_t effort; /* it takes about as long as a batch of this many keys */
} span_work;

/* A copy of pairs into a table that nobody else is using yet. */
typedef struct pair_copy {
    const ws_view *from;
    ws_view to;
    bool may_repeat_keys;
    int32_t worst; /* the lowest error of any key */
} pair_copy;

typedef struct table_backend {
    ws_backend id;
    const char *absence; /* why this build lacks it, in which case it has no calls; or NULL */
    bool has_host_calls; /* the plugin's host entry points can reach a table's memory */
    ws_status (*attach)(attachment *at); /* undone by detach, even if it failed */
    void (*detach)(attachment *at);

    ws_status (*allocate)(attachment *at, size_t bytes, ws_memory kind, void **zeroed);
    void (*release)(attachment *at, void *memory, ws_memory kind);
    /* Zeroes a whole allocation. `keys` says about how much of it has been touched. */
    ws_status (*zero)(attachment *at, void *memory, size_t bytes, uint64_t keys);
    ws_status (*copy)(attachment *at, void *to, const void *from, size_t bytes);
    /* Whether run_spans() can use this memory where it is. */
    ws_status (*can_reach)(attachment *at, const void *pointer, bool *is_so);

    ws_status (*wait)(attachment *at, void *stream);
    ws_status (*wait_for_all)(attachment *at); /* all work that may be using the table */
    ws_status (*time)(attachment *at, void *stream, ws_status (*work)(void *), void *context,
                      double *seconds);

    /* Runs the batch on the calling thread, or as kernels. `outcome` starts at 0. */
    ws_status (*run)(attachment *at, const ws_view *view, const ws_batch *batch, run_mode mode,
                     batch_outcome *outcome);
    /* Lowers a batch's `status`, wherever that is, to `worst`. */
    ws_status (*lower_status)(attachment *at, int32_t *status, ws_status worst);
    /* Sums the table's ledger, which is exact if no write is in flight. */
    ws_status (*count_keys)(attachment *at, const ws_view *view, uint64_t *size);
    /* May lower `*end`, to what it can do at once. */
    ws_status (*export_range)(attachment *at, const ws_view *view, uint64_t first, uint64_t *end,
                              uint64_t *keys, uint64_t *values, uint64_t *count);
    /* Copies the pairs at positions [first, end), and stops early if a key does not fit. */
    ws_status (*copy_pairs)(attachment *at, pair_copy *copy, uint64_t first, uint64_t end);
    /* It need not block, but the table's later calls come after it. */
    ws_status (*run_spans)(attachment *at, const span_work *work);

    /* Only a back end with threads has these two. The first offers the work to as many threads as
     * so many keys keep busy, counting the caller, who then runs the work too. */
    void (*call_helpers)(attachment *at, shared_work *work, uint64_t keys);
    void (*await_helpers)(shared_work *work);

    /* Only a back end with kernels has the rest. */
    /* Whether run() would only enqueue this batch, if it were submitted. */
    ws_status (*can_enqueue)(attachment *at, const ws_batch *batch, bool *is_so);
    /* Whether work on the stream would go into a graph, to be run later. */
    ws_status (*is_capturing)(attachment *at, void *stream, bool *is_so);
    ws_kernel *(*link)(attachment *at, const void *image, size_t bytes, const char *name);
    ws_kernel *(*compile)(attachment *at, const char *source, const char *name,
                          const char *const *options);
    void (*lend_view)(attachment *at); /* from now on, users' kernels may run beside batches */
    ws_status (*run_as_current)(attachment *at, ws_status (*work)(void *), void *context);
} table_backend;

extern const table_backend cpu_backend, cuda_backend;

/* Whether the CUDA driver, if it has been tried, gave reason to think that there is a GPU. */
bool cuda_has_seen_a_gpu(void);

/* Runs `run` on this thread and on any helpers, and waits for them all. */
static inline void share_out(const table_backend *backend, attachment *at, uint64_t keys,
                             void (*run)(void *context), void *context)
{
    shared_work work = {.run = run, .context = context};
    backend->call_helpers(at, &work, keys);
    run(context);
    backend->await_helpers(&work);
}

/* Of a ledger in host memory. */
static inline uint64_t sum_of_ledger(const int64_t *ledger)
{
    int64_t sum = 0;
    for (size_t stripe = 0; stripe < WS_LEDGER_STRIPES; stripe++)
        sum += __atomic_load_n(&ledger[stripe * WS_LEDGER_STRIDE], __ATOMIC_RELAXED);
    return sum > 0 ? (uint64_t)sum : 0; /* an erase can be counted before its insert */
}

#endif
