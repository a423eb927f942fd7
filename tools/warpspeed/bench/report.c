#include "tools/warpspeed/bench/report.h"

#include <math.h>

static const char head[] =
    "<!doctype html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n"
    "<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n"
    "<title>WarpSpeed benchmarks</title>\n<style>\n"
    "body{font:16px/1.45 "
    "system-ui,sans-serif;color:#1d232b;background:#fff;max-width:1320px;margin:2em auto;padding:0 "
    "1em}\n"
    "h2{border-top:1px solid #d5dae0;padding-top:1em;margin-bottom:0}\n"
    "dt{font-weight:600}dd{margin:0 0 .5em;overflow-wrap:anywhere}\n"
    ".charts{display:grid;grid-template-columns:repeat(auto-fill,minmax(min(100%,560px),1fr));gap:"
    "1.5em}\n"
    "figure{margin:0;min-width:0}figcaption{font-weight:600}svg{width:100%;height:auto}\n"
    "details{overflow-x:auto;font-size:14px}summary{cursor:pointer;color:#4a5561}\n"
    "table{border-collapse:collapse}td,th{padding:.1em "
    ".6em;text-align:right}th:first-child{text-align:left}\n"
    "</style>\n<h1>WarpSpeed benchmarks</h1>\n";

void report_begin(FILE *page, const char *machine, const char *command)
{
    fputs(head, page);
    fputs("<dl><dt>Machine</dt><dd>", page);
    write_escaped(page, machine);
    fputs("</dd><dt>Command</dt><dd><code>", page);
    write_escaped(page, command);
    fprintf(page,
            "</code></dd><dt>Library</dt><dd>%s. Timed figures are medians over the "
            "repeats.</dd></dl>\n",
            ws_version());
}

static void write_heading_cell(FILE *page, const char *text)
{
    fputs("<th>", page);
    write_escaped(page, text);
    fputs("</th>", page);
}

static void write_numbers(FILE *page, selection where, field columns)
{
    const char *design, *column;
    fputs("<details><summary>The numbers</summary><table><tr><th>design</th>", page);
    for (size_t c = 0; (column = nth_label(where, columns, c)); c++)
        write_heading_cell(page, column);
    for (size_t d = 0; (design = nth_label(where, DESIGN, d)); d++) {
        fputs("</tr>\n<tr>", page);
        write_heading_cell(page, design);
        for (size_t c = 0; (column = nth_label(where, columns, c)); c++) {
            double value = grid_value(where, design, columns, column);
            if (isnan(value))
                fputs("<td></td>", page);
            else
                fprintf(page, "<td>%.*f</td>", decimals_for(where.labels[METRIC]), value);
        }
    }
    fputs("</tr></table></details>", page);
}

typedef struct section {
    FILE *page;
    const experiment *e;
} section;

static void write_figure(void *context, selection where, field columns)
{
    const section *s = context;
    fputs("<figure><figcaption>", s->page);
    write_escaped(s->page, columns == X ? where.labels[OPERATION] : s->e->name);
    fprintf(s->page, ": %s</figcaption>\n", metric_in_words(where.labels[METRIC]));
    write_chart(s->page, where, columns, columns == X ? s->e->x_title : "");
    write_numbers(s->page, where, columns);
    fputs("</figure>\n", s->page);
}

void report_experiment(FILE *page, const experiment *e, uint64_t size)
{
    fprintf(page, "<h2>%s</h2>\n<p>%s. Size: %" PRIu64 ".</p>\n<div class=\"charts\">\n", e->name,
            e->summary, size);
    for_each_grid(e->name, write_figure, &(section){page, e});
    fputs("</div>\n", page);
}

void report_end(FILE *page)
{
    fputs("</html>\n", page);
}
