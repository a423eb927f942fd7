/* growth_histories PLUGIN SEED: seeded interleavings on a growing table of an instrumented plugin.
 * A plain program, so that a mutant of the library can be put beneath it. */
#include <stdio.h>

#include "concurrency/interleaver.h"
#include "tools/warpspeed/check/history.h"

enum { TABLES = 10, ROUNDS = 30 };

void behaviour_failed(const char *message)
{
    die("%s", message);
}

int main(int argc, char **argv)
{
    EXPECT_EQ(argc, 3);
    subject s = {argv[1], true, WS_BACKEND_CPU,
                 TABLES * whole_option("the seed", argv[2], 1, UINT64_MAX)};
    for (int table = 0; table < TABLES; table++, s.seed++) {
        history *h = history_open_growing(&s);
        for (int round = 0; round < ROUNDS; round++) {
            history_plan_round(h);
            run_interleaved(h->table, &h->random, HISTORY_THREADS, history_run_every_way, h);
            if (!history_judge_round(h))
                die("%s", h->verdict);
        }
        history_close(h);
    }
    puts("linearizable");
    return 0;
}
