/* What batches and device calls do for one operation, by the counts of docs/gpu-costs.md. */
#include "support/support.h"

SCRATCH_SUITE(gpu_costs);

enum { INSERT, HIT, MISS, ERASE, OPERATIONS };

static const struct {
    const char *design;
    double moved[OPERATIONS], chain[OPERATIONS], chain_of_32_hits;
} most[] = {{"double", {3.92, 1.47, 2.05, 3.87}, {7.5, 2.5, 5, 6}, 4.5},
            {"cuckoo", {3.94, 1.48, 2.27, 3.86}, {7.5, 2.5, 5, 6}, 6},
            {"iceberg", {4.28, 1.73, 2.56, 4.15}, {7.5, 2.5, 5, 6}, 4},
            {"p2", {4.29, 1.60, 2.30, 4.16}, {7.5, 2.5, 5, 6}, 4},
            {"chaining", {3.91, 1.30, 2.55, 3.51}, {7.5, 2.5, 5, 6}, 4.5},
            {"double_meta", {4.09, 2.05, 1.08, 4.09}, {5.3, 2.1, 1.2, 5.3}, 3.5},
            {"iceberg_meta", {4.32, 2.15, 1.40, 4.26}, {6, 2.3, 1.6, 5.6}, 3.5},
            {"p2_meta", {4.34, 2.13, 1.21, 4.24}, {6, 2.3, 1.6, 5.6}, 3.5}};

static const char *const names[] = {"insert", "hit", "miss", "erase"};

static double figure(const char *csv, const char *operation, const char *metric)
{
    const char *row = text(",%s,%s,", operation, metric), *found = strstr(csv, row);
    cr_assert_not_null(found, "no %s in %s", row, csv);
    return strtod(found + strlen(row), NULL);
}

/* A relaxed thread waits as a batch's tile does, and an ordered one for at most a request more. */
static void expect_cheap_calls(const char *csv)
{
    for (int op = 0; op < OPERATIONS; op++) {
        double in_a_batch = figure(csv, names[op], "chain");
        const char *relaxed = text("relaxed thread %s", names[op]);
        cr_expect_leq(figure(csv, relaxed, "chain"), in_a_batch + 0.05, "%s", csv);
        cr_expect_leq(figure(csv, relaxed, "fences"), figure(csv, names[op], "fences"), "%s", csv);
    }
    cr_expect_leq(figure(csv, "ordered thread hit", "chain"), figure(csv, "hit", "chain") + 1, "%s",
                  csv);
}

static void expect_the_defaults_calls(const char *csv)
{
    static const struct {
        const char *operation;
        double chain, fences;
    } limits[] = {{"relaxed thread hit", 2.2, 0},    {"relaxed thread miss", 1.2, 0},
                  {"relaxed thread insert", 5.3, 1}, {"relaxed insert-only thread add", 3.2, 0},
                  {"ordered thread hit", 3.2, 1},    {"ordered thread miss", 2.3, 2}};
    for (size_t i = 0; i < sizeof limits / sizeof *limits; i++) {
        cr_expect_leq(figure(csv, limits[i].operation, "chain"), limits[i].chain, "%s", csv);
        cr_expect_eq(figure(csv, limits[i].operation, "fences"), limits[i].fences, "%s", csv);
    }
}

static void expect_promises_pay(const char *design, const char *csv)
{
    static const char *const metrics[] = {"moved", "chain", "fences", "atomics"};
    for (size_t i = 0; i < sizeof metrics / sizeof *metrics; i++)
        cr_expect_leq(figure(csv, "promised bulk insert", metrics[i]),
                      figure(csv, "insert", metrics[i]), "%s", csv);
    /* These two still fence when they link a node or move a key. */
    bool reshapes = strcmp(design, "chaining") == 0 || strcmp(design, "cuckoo") == 0;
    cr_expect_leq(figure(csv, "promised phased insert", "fences"), reshapes ? 0.1 : 0, "%s", csv);
}

/* Of its plain batches, and of the callers whose names contain `callers`. */
static const char *costs_of(const char *design, const char *callers)
{
    need_simulator();
    setenv("WS_COSTS_OF", callers, 1);
    return shell(text("'" SOURCE_DIR "/tests/programs/gpu_costs.sh' \"$BUILD\" costs.csv 6000 "
                      "\"$BUILD/lib/warpspeed/ws_%s.so\" >table.md && cat costs.csv",
                      design))
        ->output;
}

TEST_EACH(gpu_costs, stay_within_their_limits, ON_CUDA | ONLY_BUILT_IN)
{
    const char *csv = costs_of(t->design, "no other");
    EXPECT_TEXT(csv, text("design,operation,metric,value\n%s,insert,moved,", t->design));
    size_t row = 0;
    while (row < 7 && strcmp(most[row].design, t->design) != 0)
        row++;
    for (int op = 0; op < OPERATIONS; op++) {
        bool writes = op == INSERT || op == ERASE;
        double chain = figure(csv, names[op], "chain");
        cr_expect(chain >= 1 && chain <= most[row].chain[op], "%s", csv);
        cr_expect_leq(figure(csv, names[op], "fences"), writes ? 1.3 : 0, "%s", csv);
        double moved = figure(csv, names[op], "moved");
        cr_expect(moved >= 1 && moved <= most[row].moved[op], "%s", csv);
    }
    double together = figure(csv, "hit", "chain of 32");
    cr_expect(together >= 1 && together <= most[row].chain_of_32_hits, "%s", csv);
    /* Lanes that each read their own header would ask for every sector twice. */
    if (strcmp(t->design, "double_meta") == 0)
        cr_expect_leq(figure(csv, "hit", "sectors"), 3.2, "%s", csv);
}

TEST_EACH(gpu_costs, of_inserts_fall_with_promises, ON_CUDA | ONLY_BUILT_IN)
{
    expect_promises_pay(t->design, costs_of(t->design, "promised"));
}

TEST_EACH(gpu_costs, of_flat_designs_are_one_block_and_no_fence, ON_CUDA | ONLY_SPECIALISED)
{
    static const struct {
        double half_full[ERASE], moved[ERASE], chain;
    } limits[] = {{{2.1, 1.1, 1.3}, {2.55, 1.55, 4.3}, 3.6},
                  {{2.1, 1.1, 1.2}, {2.35, 1.35, 3.1}, 2.5}};
    const char *csv = costs_of(t->design, "half-full");
    size_t row = strcmp(t->design, "flat") != 0;
    for (int op = 0; op < ERASE; op++) {
        const char *half_full = text("half-full %s", names[op]);
        cr_expect_leq(figure(csv, half_full, "moved"), limits[row].half_full[op], "%s", csv);
        cr_expect_leq(figure(csv, names[op], "moved"), limits[row].moved[op], "%s", csv);
        cr_expect_geq(figure(csv, names[op], "moved"), 1, "%s", csv);
        cr_expect_eq(figure(csv, names[op], "fences") + figure(csv, half_full, "fences"), 0, "%s",
                     csv);
    }
    cr_expect_leq(figure(csv, "insert", "chain"), limits[row].chain, "%s", csv);
    cr_expect_eq(figure(csv, "add", "fences"), 0, "%s", csv);
}

Test(gpu_costs, of_device_calls_without_tags)
{
    expect_cheap_calls(costs_of("double", "thread"));
}

Test(gpu_costs, of_device_calls_with_tags)
{
    const char *csv = costs_of("double_meta", "thread");
    expect_cheap_calls(csv);
    expect_the_defaults_calls(csv);
}

static uint64_t fences_of_an_insert(ws_table *table, uint64_t key)
{
    const gpusim_controls *simulator = need_simulator();
    simulator->watch(&key, sizeof key);
    simulator->take_counts();
    EXPECT_EQ(ws_upsert(table, key, 1, WS_MERGE_ADD), WS_INSERTED);
    return simulator->take_counts().fences;
}

Test(gpu_costs, a_batch_releases_its_claim_only_beside_ordered_calls)
{
    need_simulator();
    for (uint32_t flags = 0; flags <= WS_FLAG_RELAXED; flags += WS_FLAG_RELAXED) {
        ws_table *table =
            open_subject(&(subject){"double_meta", false, WS_BACKEND_CUDA, 1}, 10, flags);
        ws_view view;
        EXPECT_EQ(fences_of_an_insert(table, 1), 1);
        must(ws_get_view(table, &view));
        EXPECT_EQ(fences_of_an_insert(table, 2), flags ? 1 : 2);
        must(ws_rehash(table, 100));
        EXPECT_EQ(fences_of_an_insert(table, 3), flags ? 1 : 2);
        ws_close(table);
    }
}
