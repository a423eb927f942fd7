/* The keys of a trace's requests. Each call dies on a fault. */
#ifndef WS_CACHE_TRACE_H
#define WS_CACHE_TRACE_H

#include "tools/cache/string_keys.h"
#include "tools/cache/trace_layout.h"

typedef struct trace {
    line_reader *lines;
    trace_layout layout;
    string_keys strings;
    bool has_warned;
} trace;

trace trace_open(const char *path, trace_options options, const char *design);
void trace_close(trace *t);

/* Returns how many of the next `most` there were. */
size_t read_requests(trace *t, uint64_t *keys, size_t most);

#endif
