/* One self-contained HTML page of a run's results. */
#ifndef WS_BENCH_REPORT_H
#define WS_BENCH_REPORT_H

#include "tools/warpspeed/bench/bench.h"

void report_begin(FILE *page, const char *machine, const char *command);
void report_experiment(FILE *page, const experiment *e, uint64_t size);
void report_end(FILE *page);

/* chart.c: an SVG element. A sweep over numbers gets lines, and anything else bars. */
void write_chart(FILE *page, selection where, field columns, const char *x_title);
void write_escaped(FILE *page, const char *text);

#endif
