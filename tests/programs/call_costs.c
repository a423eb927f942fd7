/* call_costs: a table of what whole calls on device arrays ask of a GPU, by the simulator's counts.
 * docs/gpu-costs.md has the method. */
#include <stdio.h>

#include "cuda/call_counts.h"

void behaviour_failed(const char *message)
{
    die("%s", message);
}

static void print_row(const char *call, workload w, call_counts counts)
{
    printf("| %s | %zu | %zu | %llu | %llu | %.3f |\n", call, w.rows, w.keys,
           (unsigned long long)counts.launches, (unsigned long long)counts.waits,
           (double)counts.atomics / (double)w.rows);
}

int main(void)
{
    static const size_t sizes[][2] = {{32768, 4},    {32768, 100},   {262144, 100},
                                      {32768, 1000}, {32768, 32768}, {262144, 262144}};
    puts("| call | rows | keys | launches | host waits | global atomics a row |");
    puts("| --- | --- | --- | --- | --- | --- |");
    for (size_t i = 0; i < sizeof sizes / sizeof *sizes; i++) {
        workload w = {"flat", WS_FLAG_OWN_WORK, sizes[i][0], sizes[i][1]};
        print_row("ws_group_batch", w, count_grouping(w, WS_TYPE_I64, WS_AGGREGATE_SUM));
        print_row("ws_number_new_keys", w, count_numbering(w));
        print_row("ws_index_build", w, count_index_build(w));
        print_row("ws_index_join", w, count_join(w));
        if (w.rows == w.keys) {
            print_row("ws_export_fast", w, count_export(w));
            print_row("ws_rehash", w, count_rehash(w));
        }
    }
    return finish_output();
}
