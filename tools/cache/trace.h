/* A trace's requests, each as the number of its key. Each call dies on a fault. */
#ifndef WS_CACHE_TRACE_H
#define WS_CACHE_TRACE_H

#include "tools/cache/trace_layout.h"
#include "tools/common/cli.h"

typedef struct trace {
    line_reader *lines;
    trace_layout layout;
    ws_dictionary *items;
    char *text; /* the keys that are being read, unless they are numbers */
    size_t used, room;
    bool has_warned;
} trace;

trace trace_open(const char *path, trace_options options, const char *design);
void trace_close(trace *t);

/* Reads at most `most`, and returns how many; 0 at the end. */
size_t read_requests(trace *t, uint64_t *items, size_t most);

#endif
