#include <dlfcn.h>

#include "support/chosen_design.h"
#include "support/support.h"
#include "support/tiers.h"

enum { MOST_TARGETS = 256 };

const char *const isas[ISA_COUNT] = {"portable", VECTOR_ISAS};

typedef struct target_list {
    const char *suite, *test;
    unsigned where;
    size_t designs, count;
    size_t found;    /* counting those of the other tier */
    bool is_in_tier; /* of the design that is being added */
    target *all;
} target_list;

void behaviour_failed(const char *message)
{
    cr_assert_fail("%s", message);
    abort();
}

bool has_isa(const char *design, const char *isa)
{
    setenv("WARPSPEED_ISA", isa, 1);
    ws_table *table = ws_open(
        design, &(ws_config){.flags = EVERY_PROMISE, .capacity = 1, .backend = WS_BACKEND_CPU});
    unsetenv("WARPSPEED_ISA");
    bool is_available = table && strcmp(info_of(table).processor, isa) == 0;
    ws_close(table);
    return is_available;
}

static void add(target_list *list, const char *design, const char *processor)
{
    list->found++;
    if (!list->is_in_tier)
        return;
    if (list->count == MOST_TARGETS)
        die("too many designs to test");
    target *added = &list->all[list->count++];
    snprintf(added->design, sizeof added->design, "%s", design);
    snprintf(added->processor, sizeof added->processor, "%s", processor);
}

static void add_design(void *context, const ws_design *design)
{
    target_list *list = context;
    if (design->refusal)
        die("%s", design->refusal);
    if ((list->where & ONLY_BUILT_IN) && !strstr(design->file, "/lib/warpspeed/"))
        return;
    list->designs++;
    if (is_left_out(design->name) ||
        (is_general(design->limits) ? list->where & ONLY_SPECIALISED
                                    : !(list->where & (ON_ANY_DESIGN | ONLY_SPECIALISED))))
        return;
    unsigned needs = list->where >> NEEDS_SHIFT, where = list->where;
    if (unmet_need(needs, design->limits, WS_BACKEND_CPU))
        where &= ~(unsigned)(ON_BEST_CPU | ON_EVERY_ISA);
    if (unmet_need(needs, design->limits, WS_BACKEND_CUDA))
        where &= ~(unsigned)ON_CUDA;
    /* It stands for the rest in the quick tier. */
    bool is_foremost =
        list->where & ONLY_SPECIALISED ? strcmp(design->name, "flat") == 0 : design->is_default;
    list->is_in_tier = is_in_chosen_tier(list->suite, list->test, is_foremost);
    /* A thinned run takes each design on one instruction set, and all else on the default design.
     */
    size_t first = list->found;
    bool is_thinned = getenv("WS_TEST_QUICK") && !chosen_design();
    for (size_t i = 0; (where & ON_EVERY_ISA) && i < ISA_COUNT; i++) {
        const char *isa = isas[(list->designs + i) % ISA_COUNT];
        if (!(is_thinned && list->found > first) && has_isa(design->name, isa))
            add(list, design->name, isa);
    }
    if (is_thinned && !is_foremost)
        return;
    if (where & ON_BEST_CPU)
        add(list, design->name, "");
    if ((where & ON_CUDA) && (design->capabilities & WS_CAN_CUDA))
        add(list, design->name, "cuda");
}

static void free_targets(struct criterion_test_params *params)
{
    cr_free(params->params);
}

struct criterion_test_params targets(const char *suite, const char *test, unsigned where)
{
    target_list list = {suite, test, where, .all = cr_calloc(MOST_TARGETS, sizeof(target))};
    must(ws_list_all_designs(add_design, &list));
    /* A test with no parameters would pass. */
    bool may_be_empty = chosen_design() || !(HAS_KERNELS || (where & (ON_BEST_CPU | ON_EVERY_ISA)));
    if (list.designs < 8 || (list.found == 0 && !may_be_empty))
        die("found %zu designs, and %zu targets to test", list.designs, list.found);
    return cr_make_param_array(target, list.all, list.count, free_targets);
}

subject subject_of(const target *t)
{
    bool on_cuda = strcmp(t->processor, "cuda") == 0;
    const char *seed = getenv("WS_TEST_SEED");
    if (on_cuda)
        need_device();
    else
        setenv("WARPSPEED_ISA", t->processor, 1);
    return (subject){t->design, false, on_cuda ? WS_BACKEND_CUDA : WS_BACKEND_CPU,
                     seed ? whole_option("WS_TEST_SEED", seed, 1, UINT64_MAX) : 1};
}

void need_device(void)
{
    if (!HAS_KERNELS)
        cr_skip_test("built without CUDA");
    cr_assert_gt(ws_device_count(), 0, "%s; put the simulator's folder in LD_LIBRARY_PATH",
                 ws_last_error());
}

const gpusim_controls *find_simulator(void)
{
    void *driver = dlopen("libcuda.so.1", RTLD_NOW);
    return driver ? dlsym(driver, "gpusim") : NULL;
}

const gpusim_controls *need_simulator(void)
{
    need_device();
    const gpusim_controls *controls = find_simulator();
    if (!controls)
        cr_skip_test("this is a real driver");
    return controls;
}
