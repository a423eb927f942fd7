#include "tools/peers/rounds.h"

#include <fstream>
#include <malloc.h>
#include <unistd.h>

extern "C" {
#include "tools/common/cli.h"
#include "tools/common/progress.h"
#include "tools/common/zipfian.h"
}

namespace
{

const char *const operation_names[OPERATIONS] = {"insert", "hit",      "miss",
                                                 "add",    "zipf add", "erase"};

double resident_bytes()
{
    double pages = 0;
    std::ifstream("/proc/self/statm") >> pages >> pages;
    return pages * (double)sysconf(_SC_PAGESIZE);
}

/* Hits and plain adds are drawn evenly, and erases go in another order than the inserts. */
void make_keys(operation op, uint64_t first, uint64_t total, std::vector<uint64_t> &keys)
{
    random_source random = {first + op, 0};
    for (uint64_t i = 0; i < keys.size(); i++) {
        uint64_t number =
            op == HIT || op == ADD ? random_below(&random, total)
            : op == ZIPFIAN_ADD    ? scrambled_zipfian(random_fraction(&random), total)
            : op == MISS           ? total + first + i
            : op == ERASE
                ? (uint64_t)(__extension__((unsigned __int128)(first + i) * 10000000019 % total))
                : first + i;
        keys[i] = nth_key(7, number);
    }
}

double timed_turn(const entrant &e, contender &c, operation op, const std::vector<uint64_t> &keys)
{
    key_span span = {keys.data(), keys.size()};
    double seconds = c.run(op, span);
    if (c.is_a_table() && c.successes(op, span) != (op == MISS ? 0 : span.count))
        die("%s gave wrong answers in %s", e.name.c_str(), operation_names[op]);
    return seconds;
}

/* All are open at once, and take turns a slice of the keys at a time. */
void run_large_round(const std::vector<entrant> &entrants, std::vector<score> &scores,
                     uint64_t total, bool measures_memory)
{
    std::vector<std::unique_ptr<contender>> open;
    std::vector<uint64_t> keys(KEYS_A_TURN, 1);
    auto charged = [&](size_t i, auto &&work) {
        double before = measures_memory ? resident_bytes() : 0;
        work();
        scores[i].bytes_a_key += measures_memory ? (resident_bytes() - before) / (double)total : 0;
    };
    for (size_t i = 0; i < entrants.size(); i++)
        charged(i, [&] { open.push_back(entrants[i].open()); });
    for (int o = 0; o < OPERATIONS; o++) {
        auto op = (operation)o;
        uint64_t count = op == INSERT || op == ERASE ? total : (total + 2) / 3;
        std::vector<double> seconds(entrants.size());
        for (uint64_t first = 0; first < count; first += keys.size()) {
            progress("%s: %.0f%%", operation_names[op], 100.0 * (double)first / (double)count);
            keys.resize(std::min<uint64_t>(KEYS_A_TURN, count - first));
            make_keys(op, first, total, keys);
            for (size_t i = 0; i < entrants.size(); i++)
                if (open[i]->can(op))
                    charged(i, [&] { seconds[i] += timed_turn(entrants[i], *open[i], op, keys); });
        }
        for (size_t i = 0; i < entrants.size(); i++)
            if (open[i]->can(op))
                scores[i].speeds[op].push_back((double)count / seconds[i] / 1e6);
        measures_memory = false;
    }
}

/* Each has the caches to itself, for a new table's whole life. */
void run_small_rounds(const std::vector<entrant> &entrants, std::vector<score> &scores,
                      uint64_t total, uint64_t rounds)
{
    enum { VISITS_A_KEY = 4 };
    std::vector<uint64_t> keys[OPERATIONS];
    for (int op = 0; op < OPERATIONS; op++) {
        uint64_t count = op == INSERT || op == ERASE ? total : VISITS_A_KEY * total;
        keys[op].resize(std::min<uint64_t>(count, KEYS_A_TURN));
        make_keys((operation)op, 0, total, keys[op]);
    }
    for (uint64_t round = 0; round < rounds; round++) {
        progress("%.0f%%", 100.0 * (double)round / (double)rounds);
        for (size_t i = 0; i < entrants.size(); i++) {
            std::unique_ptr<contender> open = entrants[i].open();
            for (int op = 0; op < OPERATIONS; op++)
                if (open->can((operation)op))
                    scores[i].speeds[op].push_back(
                        (double)keys[op].size() / 1e6 /
                        timed_turn(entrants[i], *open, (operation)op, keys[op]));
        }
    }
}

} // namespace

std::vector<score> run_rounds(const std::vector<entrant> &entrants, uint64_t keys, uint64_t repeats)
{
    std::vector<score> scores(entrants.size());
    for (size_t i = 0; i < entrants.size(); i++)
        scores[i].name = entrants[i].name;
    if (keys <= KEYS_A_TURN)
        run_small_rounds(entrants, scores, keys,
                         repeats * std::min<uint64_t>(KEYS_A_TURN / keys, 20));
    for (uint64_t repeat = 0; keys > KEYS_A_TURN && repeat < repeats; repeat++) {
        run_large_round(entrants, scores, keys, repeat == 0);
        malloc_trim(0);
    }
    progress_end();
    return scores;
}
