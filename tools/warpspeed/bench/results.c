#include "tools/warpspeed/bench/results.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "tools/common/cli.h"

enum { MOST_COLUMNS = 11, MOST_LABELS = 1024 };

static cell *cells;
static size_t cell_count;

static bool matches(const cell *c, selection where)
{
    for (int f = 0; f < FIELD_COUNT; f++)
        if (where.labels[f] && strncmp(c->labels[f], where.labels[f], LABEL_BYTES - 1) != 0)
            return false;
    return true;
}

static size_t find_index(selection where)
{
    size_t i = 0;
    while (i < cell_count && !matches(&cells[i], where))
        i++;
    return i;
}

const cell *results_find(selection where)
{
    size_t i = find_index(where);
    return i < cell_count ? &cells[i] : NULL;
}

void results_add(selection where, double value)
{
    size_t index = find_index(where);
    if (index == cell_count) {
        cells = reallocate(cells, ++cell_count, sizeof *cells);
        cells[index].sample_count = 0;
        for (int f = 0; f < FIELD_COUNT; f++)
            snprintf(cells[index].labels[f], LABEL_BYTES, "%s", where.labels[f]);
    }
    cell *c = &cells[index];
    if (c->sample_count == MOST_REPEATS)
        return;
    unsigned place = c->sample_count++;
    for (; place > 0 && c->samples[place - 1] > value; place--)
        c->samples[place] = c->samples[place - 1];
    c->samples[place] = value;
}

double median_of(const cell *c)
{
    return (c->samples[(c->sample_count - 1) / 2] + c->samples[c->sample_count / 2]) / 2;
}

const char *nth_label(selection where, field of, size_t nth)
{
    const char *seen[MOST_LABELS];
    size_t count = 0;
    for (const cell *c = cells; c < cells + cell_count && count < MOST_LABELS; c++) {
        if (!matches(c, where))
            continue;
        size_t i = 0;
        while (i < count && strcmp(seen[i], c->labels[of]) != 0)
            i++;
        if (i == count && count == nth)
            return c->labels[of];
        if (i == count)
            seen[count++] = c->labels[of];
    }
    return NULL;
}

size_t count_labels(selection where, field of)
{
    size_t count = 0;
    while (nth_label(where, of, count))
        count++;
    return count;
}

void for_each_grid(const char *benchmark, grid_visitor visit, void *context)
{
    selection all = {{[BENCHMARK] = benchmark}}, of_metric = all;
    for (size_t m = 0; (of_metric.labels[METRIC] = nth_label(all, METRIC, m)); m++) {
        if (count_labels(of_metric, X) == 1) {
            visit(context, of_metric, OPERATION);
            continue;
        }
        selection of_operation = of_metric;
        for (size_t o = 0; (of_operation.labels[OPERATION] = nth_label(of_metric, OPERATION, o));
             o++)
            visit(context, of_operation, X);
    }
}

double grid_value(selection where, const char *design, field columns, const char *column)
{
    where.labels[DESIGN] = design;
    where.labels[columns] = column;
    const cell *c = results_find(where);
    return c ? median_of(c) : (double)NAN;
}

static const struct {
    const char *metric, *words;
    int decimals;
} metrics[] = {
    {"mops", "million operations a second", 1},
    {"operations", "operations run and checked (this device has no clock)", 0},
    {"lines", "distinct 128-byte lines an operation", 2},
    {"atomics", "atomics an operation", 2},
    {"bytes_per_key", "bytes a key", 2},
    {"overhead_percent", "percent more time than in a phased table", 1},
    {"hit_percent", "percent of requests that hit", 1},
    {"duplicates", "buckets left with a duplicate, or otherwise wrong", 0},
    {"speedup", "speed, over that of the default design", 2},
    {"times", "the one's time over the other's", 2},
    {"time_ratio", "times as long as with the right capacity", 2},
    {"peak_ratio", "peak memory, over that of the table that it ends as", 2},
    {"longest_ms", "milliseconds for the longest batch", 1},
    {"races", "races run", 0},
};

static size_t metric_row(const char *metric)
{
    size_t row = sizeof metrics / sizeof *metrics - 1;
    while (row > 0 && strcmp(metrics[row].metric, metric) != 0)
        row--;
    return row;
}

const char *metric_in_words(const char *metric)
{
    return metrics[metric_row(metric)].words;
}

int decimals_for(const char *metric)
{
    return metrics[metric_row(metric)].decimals;
}

/* With no design, the heading. A long sweep shows every other column, up to its last. */
static void print_row(selection where, field columns, const char *design, const char *heading)
{
    size_t count = count_labels(where, columns), step = count > MOST_COLUMNS + 4 ? 2 : 1;
    printf("  %-14s", design ? design : heading);
    for (size_t i = (count - 1) % step; i < count; i += step) {
        const char *column = nth_label(where, columns, i);
        int width = strlen(column) > 6 ? (int)strlen(column) : 6;
        double value = design ? grid_value(where, design, columns, column) : (double)NAN;
        if (isnan(value))
            printf(" %*s", width, design ? "-" : column);
        else
            printf(" %*.*f", width, decimals_for(where.labels[METRIC]), value);
    }
    putchar('\n');
}

static void print_grid(void *x_title, selection where, field columns)
{
    printf("\n%s%s%s: %s\n", where.labels[BENCHMARK], columns == X ? ", " : "",
           columns == X ? where.labels[OPERATION] : "", metric_in_words(where.labels[METRIC]));
    print_row(where, columns, NULL, columns == X ? *(const char **)x_title : "");
    const char *design;
    for (size_t i = 0; (design = nth_label(where, DESIGN, i)); i++)
        print_row(where, columns, design, NULL);
}

void print_tables(const char *benchmark, const char *x_title)
{
    for_each_grid(benchmark, print_grid, &x_title);
    fflush(stdout);
}

/* A name may be a user's, and a spreadsheet would run one that looks like a formula. */
static void write_csv_text(FILE *file, const char *text)
{
    bool is_formula = text[0] && strchr("=+-@\t\r", text[0]),
         is_quoted = is_formula || strpbrk(text, ",\"\r\n");
    fputs(is_formula ? "\"'" : is_quoted ? "\"" : "", file);
    for (; *text; text++) {
        if (*text == '"')
            fputc('"', file);
        fputc(*text, file);
    }
    fputs(is_quoted ? "\"," : ",", file);
}

void write_csv(FILE *file)
{
    fputs("benchmark,design,backend,operation,x,metric,value\n", file);
    for (const cell *c = cells; c < cells + cell_count; c++) {
        for (int f = 0; f < FIELD_COUNT; f++)
            write_csv_text(file, c->labels[f]);
        fprintf(file, "%.10g\n", median_of(c));
    }
}
