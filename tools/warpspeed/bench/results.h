/* Everything that a run measured. A cell that is recorded again, by a repeat, keeps the median. */
#ifndef WS_BENCH_RESULTS_H
#define WS_BENCH_RESULTS_H

#include <stdbool.h>
#include <stdio.h>

enum { LABEL_BYTES = 64, MOST_REPEATS = 31 };

/* In the order of the CSV file's columns. X is empty where there is no sweep. */
typedef enum field { BENCHMARK, DESIGN, BACKEND, OPERATION, X, METRIC, FIELD_COUNT } field;

typedef struct cell {
    char labels[FIELD_COUNT][LABEL_BYTES];
    double samples[MOST_REPEATS];
    unsigned sample_count;
} cell;

/* Labels to match; NULL matches any. */
typedef struct selection {
    const char *labels[FIELD_COUNT];
} selection;

void results_add(selection where, double value);
const cell *results_find(selection where);
double median_of(const cell *c);

/* The `nth` different label of a field among the selected cells, in the order recorded, or NULL. */
const char *nth_label(selection where, field of, size_t nth);
size_t count_labels(selection where, field of);

/* A grid is what one table or chart shows: a row for each design, and a column for each label of
 * `columns`, which is X in a sweep and else OPERATION. */
typedef void (*grid_visitor)(void *context, selection where, field columns);
void for_each_grid(const char *benchmark, grid_visitor visit, void *context);

/* NaN where there is no such cell. */
double grid_value(selection where, const char *design, field columns, const char *column);
const char *metric_in_words(const char *metric);
int decimals_for(const char *metric);

void print_tables(const char *benchmark, const char *x_title);
void write_csv(FILE *file);

#endif
