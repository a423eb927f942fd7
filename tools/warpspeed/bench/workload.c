#include "tools/warpspeed/bench/workload.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "tools/common/cli.h"
#include "tools/common/line_reader.h"

static const char *const share_keys[REQUEST_KINDS] = {
    "readproportion", "updateproportion", "insertproportion", "readmodifywriteproportion"};

static double parse_share(const line_reader *lines, const char *key, const char *text)
{
    char *end;
    double share = strtod(text, &end);
    if (end == text || *end || !(share >= 0 && share <= 1e6))
        die_at_line(lines, "%s must be a proportion such as 0.95, not \"%.40s\"", key, text);
    return share;
}

static double parse_fraction(const line_reader *lines, const char *key, const char *text)
{
    double fraction = parse_share(lines, key, text);
    if (fraction > 1)
        die_at_line(lines, "%s must be from 0 to 1, not %.40s", key, text);
    return fraction;
}

static uint64_t parse_count(const line_reader *lines, const char *key, const char *text)
{
    uint64_t count;
    if (!parse_whole(text, &count) || count > WS_MAX_CAPACITY / 4)
        die_at_line(lines, "%s must be a whole number up to 2^42, not \"%.40s\"", key, text);
    return count;
}

static distribution parse_distribution(const line_reader *lines, const char *text)
{
    static const char *const names[] = {"uniform", "zipfian", "latest", "hotspot", "sequential"};
    for (unsigned i = 0; i < sizeof names / sizeof *names; i++)
        if (strcasecmp(text, names[i]) == 0)
            return (distribution)i;
    die_at_line(lines,
                "no requestdistribution \"%.40s\" here; there are: uniform, zipfian, latest, "
                "hotspot, sequential",
                text);
}

/* YCSB has many more properties, about fields and databases, that mean nothing to a hash table. */
static bool take_property(const line_reader *lines, workload *w, const char *key, const char *value)
{
    for (int kind = 0; kind < REQUEST_KINDS; kind++) {
        if (strcasecmp(key, share_keys[kind]) == 0) {
            w->shares[kind] = parse_share(lines, key, value);
            return true;
        }
    }
    if (strcasecmp(key, "scanproportion") == 0) {
        if (parse_share(lines, key, value) > 0)
            die_at_line(lines, "the workload scans ranges of keys, which a hash table cannot do");
    } else if (strcasecmp(key, "requestdistribution") == 0) {
        w->requests = parse_distribution(lines, value);
    } else if (strcasecmp(key, "hotspotdatafraction") == 0) {
        w->hot_records = parse_fraction(lines, key, value);
    } else if (strcasecmp(key, "hotspotopnfraction") == 0) {
        w->hot_requests = parse_fraction(lines, key, value);
    } else if (strcasecmp(key, "recordcount") == 0) {
        w->records = parse_count(lines, key, value);
    } else if (strcasecmp(key, "operationcount") == 0) {
        w->operations = parse_count(lines, key, value);
    } else if (strcasestr(key, "proportion")) {
        die_at_line(lines, "no property \"%.60s\"", key);
    } else {
        return false;
    }
    return true;
}

workload workload_read(const char *path)
{
    const char *slash = strrchr(path, '/');
    const char *name = slash ? slash + 1 : path;
    /* YCSB's defaults */
    workload w = {.shares = {0.95, 0.05}, .hot_records = 0.2, .hot_requests = 0.8};
    snprintf(w.name, sizeof w.name, "%s%s", name,
             strcmp(name, LOAD_PHASE) == 0 ? " (workload)" : "");
    mend_utf8(w.name);
    line_reader *lines = line_reader_open(path);
    bool says_anything = false;
    for (char *line; (line = read_content_line(lines, "#!"));) {
        char *key_end = line + strcspn(line, "=: \t"), *value = key_end + strspn(key_end, " \t");
        if (!*key_end)
            die_at_line(lines, "expected \"key=value\"");
        value += *value == '=' || *value == ':';
        *key_end = '\0';
        says_anything |= take_property(lines, &w, line, value + strspn(value, " \t"));
    }
    double sum = w.shares[READ] + w.shares[UPDATE] + w.shares[INSERT] + w.shares[READ_MODIFY_WRITE];
    if (!says_anything || sum <= 0)
        die_at_line(lines, "%s",
                    says_anything ? "every proportion is 0"
                                  : "this is not a YCSB workload: it has none of their properties");
    for (int kind = 0; kind < REQUEST_KINDS; kind++)
        w.shares[kind] /= sum;
    line_reader_close(lines);
    return w;
}

uint64_t draw_record(const workload *w, const zipfian *ages, random_source *random, uint64_t nth,
                     uint64_t records)
{
    if (w->requests == UNIFORM)
        return random_below(random, records);
    if (w->requests == SEQUENTIAL)
        return nth % ages->items;
    double fraction = random_fraction(random);
    if (w->requests == HOTSPOT) {
        uint64_t hot = (uint64_t)((double)ages->items * w->hot_records), cold = ages->items - hot;
        bool is_hot = cold == 0 || (hot > 0 && fraction < w->hot_requests);
        return is_hot ? random_below(random, hot) : hot + random_below(random, cold);
    }
    return w->requests == LATEST ? records - 1 - zipfian_rank(ages, fraction)
                                 : scrambled_zipfian(fraction, ages->items);
}
