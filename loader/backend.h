/* What a back end is: a place to keep a table's memory, and to run work on it. There are two, the
 * CPU and CUDA. A back end knows nothing of ws_table, growth or the registry, and is given only
 * arguments that have been checked.
 *
 * A call that works "in order" need not wait. The same thread's later calls come after it, and
 * settle() waits for them all. On CUDA that order is a stream's; on the CPU all is done at once. */
#ifndef WS_LOADER_BACKEND_H
#define WS_LOADER_BACKEND_H

#include "loader/batch.h"
#include "loader/thread_state.h"

static inline uint64_t divide_up(uint64_t dividend, uint64_t divisor)
{
    return (dividend + divisor - 1) / divisor;
}

static inline uint64_t smaller_of(uint64_t a, uint64_t b)
{
    return a < b ? a : b;
}

static inline uint64_t larger_of(uint64_t a, uint64_t b)
{
    return a > b ? a : b;
}

/* One table's hold on a back end. Whatever it points to outlasts it. */
typedef struct attachment {
    const ws_plugin *plugin;
    const ws_host_entries *host;
    const char *host_isa_name;
    const ws_config *config; /* with the defaults filled in */
    /* On the CPU, scratch memory that calls have given back, if its owner has set `keeps_scratch`.
     * A block is taken or left with one atomic swap. */
    bool keeps_scratch;
    void *kept_scratch[4];
    /* Set by attach(): */
    char processor[128];
    uint32_t ledger_stripes; /* or left at WS_LEDGER_STRIPES */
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
    RUN_IN_ORDER, /* queries, which work in order if the back end can reach their arrays */
    RUN_SUBMITTED /* on the batch's stream, and only enqueued if that can be done */
} run_mode;

/* Work that idle threads may join. It may get no helper at all, so `run` must take its parts from a
 * common supply until that is empty. Set the first two fields, and leave the last 0. */
typedef struct shared_work {
    void (*run)(void *context);
    void *context;
    struct offer *offer; /* the pool's */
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
    uint64_t keys; /* how many there are, unless they may repeat */
    bool may_repeat_keys;
    int32_t worst; /* the lowest error of any key */
} pair_copy;

/* One call of an export. It gives at least one pair, unless it comes to the end. */
typedef struct export_page {
    uint64_t first, end; /* the plugin's positions that hold all the pairs */
    uint64_t at;         /* among them; it is moved past the pairs that are given */
    uint64_t room, count;
    uint64_t *keys, *values; /* each may be NULL */
} export_page;

typedef struct table_backend {
    ws_backend id;
    const char *absence; /* why this build lacks it, in which case it has no calls; or NULL */
    bool has_host_calls; /* the plugin's host entry points can reach a table's memory */
    ws_status (*attach)(attachment *at); /* undone by detach, even if it failed */
    void (*detach)(attachment *at);

    /* Device memory is zeroed in order. */
    ws_status (*allocate)(attachment *at, size_t bytes, ws_memory kind, void **zeroed);
    /* After all the work that may be using the table. */
    void (*release)(attachment *at, void *memory, ws_memory kind);
    /* Device memory for use in order, of which only the first `zeroed_bytes` are zeroed. */
    ws_status (*take_scratch)(attachment *at, size_t bytes, size_t zeroed_bytes, void **memory);
    void (*release_in_order)(attachment *at, void *memory); /* any device memory */
    /* How much of `wanted` bytes of scratch memory a call should take, if it can do with less. */
    uint64_t (*spare_bytes)(attachment *at, uint64_t wanted);
    /* Zeroes a whole allocation. `keys` says about how much of it has been touched. */
    ws_status (*zero)(attachment *at, void *memory, size_t bytes, uint64_t keys);
    ws_status (*copy)(attachment *at, void *to, const void *from, size_t bytes); /* it waits */
    /* It waits only if one side is host memory. */
    ws_status (*copy_in_order)(attachment *at, void *to, const void *from, size_t bytes);
    /* Brings at most 64 KiB of device memory to the host, with one wait. */
    ws_status (*read)(attachment *at, void *to, const void *from, size_t bytes);
    /* Whether run_spans() can use this memory where it is. */
    ws_status (*can_reach)(attachment *at, const void *pointer, bool *is_so);

    ws_status (*wait)(attachment *at, void *stream);
    ws_status (*settle)(attachment *at);
    /* For work that may be using the table, and that work in order would not come after. */
    ws_status (*wait_for_others)(attachment *at);
    ws_status (*time)(attachment *at, void *stream, ws_status (*work)(void *), void *context,
                      double *seconds);

    /* Runs the batch on the calling thread, or as kernels. `outcome` starts at 0. */
    ws_status (*run)(attachment *at, const ws_view *view, const ws_batch *batch, run_mode mode,
                     batch_outcome *outcome);
    /* Lowers a batch's `status`, wherever that is, to `worst`. */
    ws_status (*lower_status)(attachment *at, int32_t *status, ws_status worst);
    /* Sums the table's ledger, which is exact if no write is in flight. */
    ws_status (*count_keys)(attachment *at, const ws_view *view, uint64_t *size);
    ws_status (*export_page)(attachment *at, const ws_view *view, export_page *page);
    /* Copies the pairs at positions [first, end), and stops early if a key does not fit. */
    ws_status (*copy_pairs)(attachment *at, pair_copy *copy, uint64_t first, uint64_t end);
    ws_status (*run_spans)(attachment *at, const span_work *work); /* in order */

    /* Only a back end with threads has these three. The first offers the work to as many threads as
     * so many keys keep busy, counting the caller, who then runs the work too. */
    void (*call_helpers)(attachment *at, shared_work *work, uint64_t keys);
    void (*await_helpers)(shared_work *work);
    /* Gives a new table's memory its pages, if `keys` will touch nearly all. Each thread that calls
     * it takes parts by raising `*next_byte`, which starts at 0. */
    void (*populate)(char *memory, size_t bytes, uint64_t keys, size_t *next_byte);

    /* Only a back end with kernels has the rest. */
    /* Whether run() would only enqueue this batch, if it were submitted. */
    ws_status (*can_enqueue)(attachment *at, const ws_batch *batch, bool *is_so);
    /* Whether work on the stream would go into a graph, to be run later. */
    ws_status (*is_capturing)(attachment *at, void *stream, bool *is_so);
    void *(*stream)(attachment *at);                   /* as ws_get_stream() */
    ws_status (*follow)(attachment *at, void *stream); /* as ws_follow() */
    ws_kernel *(*link)(attachment *at, const void *image, size_t bytes, const char *name);
    ws_kernel *(*compile)(attachment *at, const char *source, const char *name,
                          const char *const *options);
    void (*lend_view)(attachment *at); /* from now on, users' kernels may run beside batches */
    ws_status (*run_as_current)(attachment *at, ws_status (*work)(void *), void *context);
} table_backend;

extern const table_backend cpu_backend, cuda_backend;

/* Whether the CUDA driver, if it has been tried, gave reason to think that there is a GPU. */
bool cuda_has_seen_a_gpu(void);

/* Whether this thread's public calls may leave work in order: see ws_set_stream(). */
static inline bool has_callers_stream(void)
{
    return own_thread_state()->stream != NULL;
}

/* For the end of a public call that has worked in order. */
static inline ws_status finish_call(const table_backend *backend, attachment *at)
{
    return has_callers_stream() ? WS_OK : backend->settle(at);
}

/* How many of the CPU's threads, counting this one, a batch of so many keys keeps busy. The caller
 * pays for waking the first helper, and the helpers wake each other. */
static inline uint32_t useful_threads(const attachment *at, uint64_t keys)
{
    if (keys < FEWEST_SHARED_KEYS)
        return 1;
    uint32_t limit = own_thread_state()->most_threads;
    return (uint32_t)smaller_of(smaller_of(at->config->threads, limit ? limit : WS_MAX_THREADS),
                                keys / SHORTEST_SHARE);
}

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
static inline uint64_t sum_of_ledger(const attachment *at, const int64_t *ledger)
{
    int64_t sum = 0;
    for (size_t stripe = 0; stripe < at->ledger_stripes; stripe++)
        sum += __atomic_load_n(&ledger[stripe * WS_LEDGER_STRIDE], __ATOMIC_RELAXED);
    return sum > 0 ? (uint64_t)sum : 0; /* an erase can be counted before its insert */
}

#endif
