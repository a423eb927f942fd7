/* SVG charts. */
#include <math.h>
#include <string.h>

#include "tools/warpspeed/bench/report.h"

enum { WIDTH = 640, HEIGHT = 340, LEFT = 56, RIGHT = 505, TOP = 14, BOTTOM = 290, MOST_TICKS = 10 };

/* Okabe and Ito's, which stay apart for colour-blind readers. */
static const char *const colours[] = {"#0072b2", "#56b4e9", "#009e73", "#8fce9b",
                                      "#d55e00", "#e69f00", "#cc79a7", "#333333"};
#define COLOUR_COUNT (sizeof colours / sizeof *colours)

typedef struct chart {
    FILE *page;
    selection where;
    field columns;
    size_t design_count, column_count;
    double low, high, tick;
    bool has_lines;
} chart;

void write_escaped(FILE *page, const char *text)
{
    for (; *text; text++) {
        if (strchr("<>&\"'", *text))
            fprintf(page, "&#%d;", *text);
        else
            fputc(*text, page);
    }
}

static double value_at(const chart *c, size_t design, size_t column)
{
    return grid_value(c->where, nth_label(c->where, DESIGN, design), c->columns,
                      nth_label(c->where, c->columns, column));
}

/* The axis always includes 0, and ends on round numbers. Lines need every design at every x. */
static void fit_axis(chart *c)
{
    for (size_t d = 0; d < c->design_count; d++) {
        for (size_t i = 0; i < c->column_count; i++) {
            double value = value_at(c, d, i);
            c->has_lines &= !isnan(value);
            c->low = fmin(c->low, value);
            c->high = fmax(c->high, value);
        }
    }
    c->high = c->high > c->low ? c->high : 1;
    double rough = (c->high - c->low) / 6, power = pow(10, floor(log10(rough)));
    c->tick = power * (rough <= power ? 1 : rough <= 2 * power ? 2 : rough <= 5 * power ? 5 : 10);
    c->low = floor(c->low / c->tick) * c->tick;
    c->high = ceil(c->high / c->tick) * c->tick;
}

static double y_of(const chart *c, double value)
{
    return BOTTOM - (value - c->low) / (c->high - c->low) * (BOTTOM - TOP);
}

static double x_of(const chart *c, double column)
{
    return LEFT + (column + 0.5) / (double)c->column_count * (RIGHT - LEFT);
}

static void write_text(const chart *c, double x, double y, const char *anchor, const char *text)
{
    fprintf(c->page, "<text x=\"%.1f\" y=\"%.1f\" text-anchor=\"%s\">", x, y, anchor);
    write_escaped(c->page, text);
    fputs("</text>", c->page);
}

static void write_axes(const chart *c, const char *x_title)
{
    for (long tick = lround(c->low / c->tick); tick <= lround(c->high / c->tick); tick++) {
        char label[32];
        double y = y_of(c, (double)tick * c->tick);
        snprintf(label, sizeof label, "%.9g", (double)tick * c->tick);
        fprintf(c->page, "<path d=\"M%d %.1fH%d\" stroke=\"%s\"/>", LEFT, y, RIGHT,
                tick ? "#e3e7eb" : "#66717d");
        write_text(c, LEFT - 6, y + 4, "end", label);
    }
    size_t step = c->has_lines ? (c->column_count + MOST_TICKS - 1) / MOST_TICKS : 1;
    bool staggers = !c->has_lines && c->column_count > 5;
    for (size_t i = (c->column_count - 1) % step; i < c->column_count; i += step)
        write_text(c, x_of(c, (double)i), BOTTOM + 16 + (staggers && i % 2 ? 13 : 0), "middle",
                   nth_label(c->where, c->columns, i));
    write_text(c, (LEFT + RIGHT) / 2.0, HEIGHT - 5, "middle", x_title);
}

static void write_line(const chart *c, size_t design)
{
    fprintf(c->page, "<polyline fill=\"none\" stroke-width=\"2\" stroke=\"%s\" %spoints=\"",
            colours[design % COLOUR_COUNT],
            design >= COLOUR_COUNT ? "stroke-dasharray=\"5 3\" " : "");
    for (size_t i = 0; i < c->column_count; i++)
        fprintf(c->page, "%.1f,%.1f ", x_of(c, (double)i), y_of(c, value_at(c, design, i)));
    fputs("\"/>", c->page);
}

static void write_bars(const chart *c, size_t design)
{
    double share = 0.8 / (double)c->design_count;
    for (size_t i = 0; i < c->column_count; i++) {
        double value = value_at(c, design, i),
               x = x_of(c, (double)i - 0.4 + share * (double)design);
        if (!isnan(value))
            fprintf(c->page,
                    "<rect x=\"%.1f\" y=\"%.1f\" width=\"%.1f\" height=\"%.1f\" "
                    "fill=\"%s\"><title>%.2f</title></rect>",
                    x, y_of(c, fmax(value, 0)), x_of(c, share) - x_of(c, 0),
                    fabs(y_of(c, value) - y_of(c, 0)), colours[design % COLOUR_COUNT], value);
    }
}

void write_chart(FILE *page, selection where, field columns, const char *x_title)
{
    chart c = {page, where, columns, count_labels(where, DESIGN), count_labels(where, columns), 0,
               0,    0,     false};
    c.has_lines = columns == X
    &&c.column_count > 2 && !strchr(nth_label(where, X, 0), 'x');
    fit_axis(&c);
    fprintf(page,
            "<svg xmlns=\"http://www.w3.org/2000/svg\" viewBox=\"0 0 %d %d\" role=\"img\" "
            "aria-label=\"%s\" font-family=\"sans-serif\" font-size=\"12\" fill=\"#1d232b\"><rect "
            "width=\"100%%\" height=\"100%%\" fill=\"#fff\"/>",
            WIDTH, HEIGHT, metric_in_words(where.labels[METRIC]));
    write_axes(&c, x_title);
    for (size_t d = 0; d < c.design_count; d++) {
        double y = TOP + 10 + 19 * (double)d;
        if (c.has_lines)
            write_line(&c, d);
        else
            write_bars(&c, d);
        fprintf(page, "<rect x=\"%d\" y=\"%.0f\" width=\"11\" height=\"11\" fill=\"%s\"/>",
                RIGHT + 14, y - 10, colours[d % COLOUR_COUNT]);
        write_text(&c, RIGHT + 30, y, "start", nth_label(where, DESIGN, d));
    }
    fputs("</svg>\n", page);
}
