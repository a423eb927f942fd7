/* What the batch kernels do for one operation, by the counts of docs/gpu-costs.md. */
#include "support/support.h"

SCRATCH_SUITE(gpu_costs);

enum { INSERT, HIT, MISS, ERASE, OPERATIONS };

static const struct {
    const char *design;
    double moved, chain[OPERATIONS];
} most[] = {{"double", 13, {7.5, 2.5, 5, 6}},           {"cuckoo", 13, {7.5, 2.5, 5, 6}},
            {"iceberg", 15, {7.5, 2.5, 5, 6}},          {"p2", 15, {7.5, 2.5, 5, 6}},
            {"chaining", 12, {7.5, 2.5, 5, 6}},         {"double_meta", 11.5, {5.3, 2.1, 1.2, 5.3}},
            {"iceberg_meta", 12.4, {6, 2.3, 1.6, 5.6}}, {"p2_meta", 12.1, {6, 2.3, 1.6, 5.6}}};

static double figure(const char *csv, int operation, const char *metric)
{
    static const char *const names[] = {"insert", "hit", "miss", "erase"};
    const char *row = text(",%s,%s,", names[operation], metric), *found = strstr(csv, row);
    cr_assert_not_null(found, "no %s in %s", row, csv);
    return strtod(found + strlen(row), NULL);
}

TEST_EACH(gpu_costs, stay_within_their_limits, ON_CUDA | ONLY_BUILT_IN)
{
    need_simulator();
    const char *csv =
        shell(text("'" SOURCE_DIR "/tests/programs/gpu_costs.sh' \"$BUILD\" costs.csv 6000 "
                   "\"$BUILD/lib/warpspeed/ws_%s.so\" >table.md && cat costs.csv",
                   t->design))
            ->output;
    EXPECT_TEXT(csv, text("design,operation,metric,value\n%s,insert,moved,", t->design));
    size_t row = 0;
    while (row < 7 && strcmp(most[row].design, t->design) != 0)
        row++;
    double moved = 0;
    for (int op = 0; op < OPERATIONS; op++) {
        bool writes = op == INSERT || op == ERASE;
        double chain = figure(csv, op, "chain");
        cr_expect(chain >= 1 && chain <= most[row].chain[op], "%s", csv);
        cr_expect_leq(figure(csv, op, "fences"), writes ? 1.3 : 0, "%s", csv);
        if (writes && strcmp(t->design, "double") == 0)
            cr_expect_leq(figure(csv, op, "moved"), 4.1, "%s", csv);
        moved += figure(csv, op, "moved");
    }
    cr_expect(moved >= 6 && moved <= most[row].moved, "%s", csv);
}
