/* What Criterion's own summary leaves out: each suite's time, and which tests were skipped and why.
 */
#include <criterion/hooks.h>
#include <criterion/stats.h>

#include "support/support.h"

enum { MOST_ROWS = 128 };

/* A suite, or a reason for skipping. */
typedef struct row {
    char name[256];
    size_t tests;
    double seconds;
} row;

typedef struct tally {
    row rows[MOST_ROWS];
    size_t count, tests;
} tally;

static tally suites, skips;

/* Once the rows run out, the last takes every new name. */
static void add_to(tally *to, const char *name, double seconds)
{
    size_t i = 0;
    while (i < to->count && i < MOST_ROWS - 1 &&
           strncmp(to->rows[i].name, name, sizeof to->rows->name - 1) != 0)
        i++;
    if (i == to->count)
        snprintf(to->rows[to->count++].name, sizeof to->rows->name, "%s", name);
    to->rows[i].tests++;
    to->rows[i].seconds += seconds;
    to->tests++;
}

ReportHook(POST_TEST)(struct criterion_test_stats *stats)
{
    const char *suite = stats->test->category;
    if (stats->test_status == CR_STATUS_SKIPPED)
        add_to(&skips, text("%s: %s", suite, stats->message ? stats->message : "no reason given"),
               0);
    else
        add_to(&suites, suite, stats->elapsed_time);
}

static int slowest_first(const void *a, const void *b)
{
    double first = ((const row *)a)->seconds, second = ((const row *)b)->seconds;
    return (first < second) - (first > second);
}

ReportHook(POST_ALL)(struct criterion_global_stats *stats)
{
    (void)stats;
    qsort(suites.rows, suites.count, sizeof *suites.rows, slowest_first);
    if (suites.count > 0)
        fprintf(stderr, "%-18s %6s %8s\n", "suite", "tests", "seconds");
    for (const row *suite = suites.rows; suite < suites.rows + suites.count; suite++)
        fprintf(stderr, "%-18s %6zu %8.1f\n", suite->name, suite->tests, suite->seconds);
    fprintf(stderr, "%zu skipped\n", skips.tests);
    for (const row *skip = skips.rows; skip < skips.rows + skips.count; skip++)
        fprintf(stderr, "  %zu in %s\n", skip->tests, skip->name);
}
