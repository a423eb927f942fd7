/* warpspeed bench */
#include <math.h>
#include <string.h>

#include "tools/common/machine.h"
#include "tools/common/output_file.h"
#include "tools/common/progress.h"
#include "tools/warpspeed/bench/report.h"
#include "tools/warpspeed/bench/workload.h"
#include "tools/warpspeed/commands.h"

#define MILLION UINT64_C(1000000)

enum { MOST_DESIGNS = 64, SMALLEST_SIZE = 1000, CLOCKLESS_SIZE = 2000, CLOCKLESS_ROUNDS = 20 };

static const experiment experiments[] = {
    {"load", "Insert, query and erase from 5% to 90% load", "load, %", bench_load, 4 * MILLION,
     100 * MILLION, 32, true, NEEDS_NOTHING},
    {"aging", "Rounds of inserts, erases, hits and misses in 1% slices, at 85% load", "round",
     bench_aging, MILLION, 100 * MILLION, 32, true, NEEDS_GENERAL},
    {"scaling", "A fill to 90%, then queries, over three powers of ten", "slots", bench_scaling,
     10 * MILLION, 1000 * MILLION, 32, true, NEEDS_NOTHING},
    {"phased", "The cost of concurrency, against the bulk-synchronous mode", "", bench_phased,
     4 * MILLION, 100 * MILLION, 64, true, NEEDS_NOTHING},
    {"space", "Memory for each key held", "load, %", bench_space, 4 * MILLION, 100 * MILLION, 32,
     false, NEEDS_NOTHING},
    {"probes", "Memory touched by an operation, in a fresh table and an aged one", "", bench_probes,
     MILLION / 4, 100 * MILLION, 32, false, NEEDS_NOTHING},
    {"tiles", "A fill to 90%, then queries, for each bucket size and GPU tile", "bucket x tile",
     bench_tiles, 4 * MILLION, 100 * MILLION, 32, true, NEEDS_GENERAL},
    {"adversarial", "In every bucket, two inserts of one key race an erase", "", bench_adversarial,
     4 * MILLION, 100 * MILLION, 44, false, NEEDS_GENERAL},
    {"ycsb", "YCSB: a load, then workloads A, B and C or a given one", "", bench_ycsb, 3 * MILLION,
     500 * MILLION, 38, true, NEEDS_OVERLAP},
    {"cache", "Uniform requests to a FIFO cache of 1% to 70% of the data", "cache, % of data",
     bench_cache, MILLION / 2, 100 * MILLION, 36, true, NEEDS_GENERAL},
    {"growth", "A fill in batches of 65,536, of a growing table and of one of the right size", "",
     bench_growth, 30 * MILLION, 100 * MILLION, 108, true, NEEDS_NOTHING},
    {"joins", "Numbering beside adds, and an index of unique keys and of 10,000 copies", "keys",
     bench_joins, 20 * MILLION, 100 * MILLION, 72, true, NEEDS_VALUES},
    {"fill", "An insert-only table is filled to 50% or 90% load, and then probed", "load, %",
     bench_fill, 4 * MILLION, 100 * MILLION, 100, true, NEEDS_NOTHING},
};
#define EXPERIMENT_COUNT (sizeof experiments / sizeof *experiments)

enum {
    OPTION_DESIGNS = FIRST_OWN_OPTION,
    OPTION_SIZE,
    OPTION_ROUNDS,
    OPTION_REPEATS,
    OPTION_SEED,
    OPTION_PAPER,
    OPTION_WORKLOAD,
    OPTION_CSV,
    OPTION_REPORT
};

static const struct option long_options[] = {{"design", required_argument, NULL, OPTION_DESIGNS},
                                             {"size", required_argument, NULL, OPTION_SIZE},
                                             {"rounds", required_argument, NULL, OPTION_ROUNDS},
                                             {"repeats", required_argument, NULL, OPTION_REPEATS},
                                             {"seed", required_argument, NULL, OPTION_SEED},
                                             {"paper", no_argument, NULL, OPTION_PAPER},
                                             {"workload", required_argument, NULL, OPTION_WORKLOAD},
                                             {"csv", required_argument, NULL, OPTION_CSV},
                                             {"report", required_argument, NULL, OPTION_REPORT},
                                             {"backend", required_argument, NULL, OPTION_BACKEND},
                                             {"threads", required_argument, NULL, OPTION_THREADS},
                                             USUAL_OPTIONS_AND_END};

static const command_syntax syntax = {
    "usage: warpspeed bench EXPERIMENT... [OPTION]...\n"
    "Runs the paper's experiments, and checks every answer. They are: load, aging, scaling,\n"
    "phased, space, probes, tiles, adversarial, ycsb, cache, growth, joins, fill; or all.\n\n"
    "  --design A,B      designs from `warpspeed list` (default: all)\n"
    "  --backend NAME    cpu, cuda or auto (the default: a GPU if there is one)\n"
    "  --threads N       CPU threads (default: all)\n"
    "  --size N          slots of the table; in ycsb, cache, growth, fill, keys; in joins, rows\n"
    "  --paper           the paper's sizes\n"
    "  --rounds N        of aging (default 1000)\n"
    "  --repeats N       of each timed experiment, for a median (default 3)\n"
    "  --seed N          of the keys and the tables (default 1)\n"
    "  --workload FILE   for ycsb, one of YCSB's property files\n"
    "  --csv FILE        write every figure\n"
    "  --report FILE     write an HTML page of charts\n",
    ":h", long_options};

typedef struct plan {
    bench base;
    char designs[MOST_DESIGNS][LABEL_BYTES];
    ws_limits limits[MOST_DESIGNS];
    size_t design_count;
    bool are_designs_named;
    uint64_t repeats;
    const char *csv, *report;
    char *workload_path;
    workload workload;
    bool is_chosen[EXPERIMENT_COUNT], is_named[EXPERIMENT_COUNT];
} plan;

static void add_design(plan *p, const char *name)
{
    if (p->design_count == MOST_DESIGNS)
        die_of_usage("more designs than the limit of %d; choose some with --design", MOST_DESIGNS);
    snprintf(p->designs[p->design_count++], LABEL_BYTES, "%s", name);
}

static void add_listed_design(void *context, const ws_design *design)
{
    plan *p = context;
    uint32_t needed = p->base.table.config.backend == WS_BACKEND_CUDA ? WS_CAN_CUDA : WS_CAN_CPU;
    if (!design->refusal && (design->capabilities & needed))
        add_design(p, design->name);
}

static void take_option(plan *p, int option)
{
    switch (option) {
    case OPTION_DESIGNS:
        for (char *rest = optarg, *name; (name = strsep(&rest, ","));)
            add_design(p, name);
        break;
    case OPTION_SIZE:
        p->base.size = whole_option("--size", optarg, SMALLEST_SIZE, WS_MAX_CAPACITY / 4);
        break;
    case OPTION_ROUNDS:
        p->base.rounds = whole_option("--rounds", optarg, 1, MILLION);
        break;
    case OPTION_REPEATS:
        p->repeats = whole_option("--repeats", optarg, 1, MOST_REPEATS);
        break;
    case OPTION_SEED:
        p->base.table.config.seed = whole_option("--seed", optarg, 1, UINT64_MAX);
        break;
    case OPTION_PAPER:
        p->base.is_paper = true;
        break;
    case OPTION_WORKLOAD:
        p->workload = workload_read(p->workload_path = optarg);
        p->base.workload = &p->workload;
        break;
    default:
        *(option == OPTION_CSV ? &p->csv : &p->report) = optarg;
    }
}

static void choose_experiment(plan *p, const char *name)
{
    bool is_known = false;
    for (size_t i = 0; i < EXPERIMENT_COUNT; i++) {
        bool is_named = strcmp(name, experiments[i].name) == 0;
        p->is_named[i] |= is_named;
        if (is_named || strcmp(name, "all") == 0)
            is_known = p->is_chosen[i] = true;
    }
    if (!is_known)
        die_of_usage("no experiment \"%s\"", name);
}

static ws_status do_nothing(void *unused)
{
    (void)unused;
    return WS_OK;
}

static uint64_t size_for(const plan *p, const experiment *e)
{
    if (p->base.size || p->base.is_paper)
        return p->base.size ? p->base.size : e->paper_size;
    if (e->run == bench_ycsb && p->workload.records)
        return p->workload.records;
    if (p->base.has_clock || e->run == bench_probes)
        return e->default_size;
    return e->run == bench_scaling ? 10 * CLOCKLESS_SIZE : CLOCKLESS_SIZE;
}

static void check_fit(const plan *p, const experiment *e, ws_table *table)
{
    uint64_t bytes = size_for(p, e) * e->bytes_a_unit;
    bool on_gpu = p->base.table.config.backend == WS_BACKEND_CUDA && e->run != bench_probes;
    void *trial = on_gpu ? ws_alloc(table, bytes, WS_MEMORY_DEVICE) : NULL;
    if (on_gpu ? !trial : bytes > available_memory())
        die("%s at size %" PRIu64
            " needs up to %.1f GB, which the %s does not have free; give a smaller --size",
            e->name, size_for(p, e), (double)bytes / 1e9, on_gpu ? "device" : "machine");
    ws_free(table, trial, WS_MEMORY_DEVICE);
}

/* Settles the back end, and refuses now what would fail later. */
static void prepare(plan *p, char *machine, size_t room)
{
    p->are_designs_named = p->design_count > 0;
    if (!p->are_designs_named)
        must(ws_list_all_designs(add_listed_design, p));
    if (p->design_count == 0)
        die("there is no design for that back end; see `warpspeed list`");
    for (size_t d = 0; d < p->design_count; d++) {
        table_options options = {p->designs[d], p->base.table.config};
        p->limits[d] = limits_of_design(p->designs[d]);
        ws_table *table =
            open_table(&options, 1, flags_needed(p->limits[d], options.config.backend));
        ws_info info = info_of(table);
        double seconds = NAN;
        must(ws_time(table, NULL, do_nothing, NULL, &seconds));
        p->base.has_clock = !isnan(seconds);
        p->base.table.config.backend = info.backend;
        describe_machine(&info, machine, room);
        for (size_t i = 0; d == 0 && i < EXPERIMENT_COUNT; i++)
            if (p->is_chosen[i])
                check_fit(p, &experiments[i], table);
        ws_close(table);
    }
}

/* Why the design cannot run the experiment, or NULL. */
static const char *obstacle(const plan *p, const experiment *e, size_t d)
{
    const char *unmet = unmet_need(e->needs, p->limits[d], p->base.table.config.backend);
    if (!unmet && size_for(p, e) > largest_key(p->limits[d]) / 4)
        return "its keys are too narrow for that size";
    return unmet;
}

static void run_each_design(const plan *p, const experiment *e, bench b)
{
    for (size_t d = 0; d < p->design_count; d++) {
        b.table.design = p->designs[d];
        b.limits = p->limits[d];
        if (!obstacle(p, e, d))
            e->run(&b);
    }
}

/* The designs take turns within each repeat, so that a slow spell falls on all of them. */
static void run_experiment(const plan *p, const experiment *e)
{
    bench b = p->base;
    bool is_timed = e->is_timed && b.has_clock;
    b.name = e->name;
    b.size = size_for(p, e);
    b.size_is_given = p->base.size || b.is_paper;
    if (!b.rounds)
        b.rounds = b.has_clock || e->run == bench_probes ? 1000 : CLOCKLESS_ROUNDS;
    bench warm_up = b;
    warm_up.is_warming_up = true;
    warm_up.size = b.size < 200000 ? b.size : 200000;
    warm_up.rounds = 10;
    for (size_t d = 0; p->are_designs_named && d < p->design_count; d++)
        if (obstacle(p, e, d))
            fprintf(stderr, "%s is left out of %s: %s\n", p->designs[d], e->name,
                    obstacle(p, e, d));
    if (is_timed)
        run_each_design(p, e, warm_up);
    for (uint64_t repeat = 0; repeat < (is_timed ? p->repeats : 1); repeat++)
        run_each_design(p, e, b);
    progress_end();
}

static void quote_command(int argc, char **argv, char *text, size_t room)
{
    snprintf(text, room, "warpspeed");
    for (int i = 0; i < argc; i++) {
        bool is_plain = argv[i][0] && !strpbrk(argv[i], " \t\n\"'\\$`;&|<>()*?[]{}#~!");
        strncat(text, is_plain ? " " : " '", room - strlen(text) - 1);
        for (const char *c = argv[i]; *c; c++)
            strncat(text, *c == '\'' ? "'\\''" : (char[]){*c, '\0'}, room - strlen(text) - 1);
        strncat(text, is_plain ? "" : "'", room - strlen(text) - 1);
    }
    mend_utf8(text);
}

static bool suits_a_design(const plan *p, const experiment *e)
{
    for (size_t d = 0; d < p->design_count; d++)
        if (!obstacle(p, e, d))
            return true;
    return false;
}

/* An experiment that had nothing to run on, or a race that left a duplicate, is a failure. */
static bool went_well(const plan *p, const experiment *e)
{
    selection where = {{[BENCHMARK] = e->name, [METRIC] = "duplicates"}};
    for (size_t d = 0; d < p->design_count; d++)
        if (grid_value(where, p->designs[d], OPERATION, NULL) > 0)
            return false;
    return results_find((selection){{[BENCHMARK] = e->name}}) != NULL;
}

int bench_command(int argc, char **argv)
{
    static plan p = {.base.table.config = {.size = sizeof(ws_config), .seed = 1}, .repeats = 3};
    char command[4096], machine[512];
    quote_command(argc, argv, command, sizeof command);
    for (int option; (option = next_option(argc, argv, &syntax, &p.base.table)) != -1;)
        take_option(&p, option);
    if (optind == argc)
        die_of_usage("name an experiment, or all");
    for (int i = optind; i < argc; i++)
        choose_experiment(&p, argv[i]);
    prepare(&p, machine, sizeof machine);
    FILE *csv = output_open(p.csv, "csv txt", &p.workload_path, p.workload_path != NULL);
    FILE *page = output_open(p.report, "html htm", &p.workload_path, p.workload_path != NULL);
    bool prints = csv != stdout && page != stdout, succeeded = true;

    if (prints)
        printf("%s\n", machine);
    if (page)
        report_begin(page, machine, command);
    for (const experiment *e = experiments; e < experiments + EXPERIMENT_COUNT; e++) {
        if (!p.is_chosen[e - experiments])
            continue;
        run_experiment(&p, e);
        if (!p.is_named[e - experiments] && !suits_a_design(&p, e))
            continue;
        succeeded &= went_well(&p, e);
        if (prints)
            print_tables(e->name, e->x_title);
        if (page)
            report_experiment(page, e, size_for(&p, e));
    }
    if (page)
        report_end(page);
    if (csv)
        write_csv(csv);
    outputs_commit();
    finish_output();
    return succeeded ? EXIT_SUCCESS : EXIT_FAILURE;
}
