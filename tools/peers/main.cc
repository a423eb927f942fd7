/* ws-peers: our tables, other libraries' and the memory's limit, in one process. All are open at
 * once and take turns a slice of the keys at a time, so that each sees the same machine. */
#include <algorithm>
#include <cstdio>
#include <cstring>
#include <fstream>
#include <malloc.h>
#include <numeric>
#include <regex>
#include <thread>
#include <unistd.h>

#include "tools/common/keys.h"
#include "tools/peers/contender.h"
extern "C" {
#include "tools/common/cli.h"
#include "tools/common/machine.h"
#include "tools/common/progress.h"
#include "tools/common/zipfian.h"
}

uint64_t in_parallel(unsigned threads, key_span span, const std::function<uint64_t(key_span)> &part)
{
    std::vector<uint64_t> sums(threads);
    std::vector<std::thread> helpers;
    auto run = [&](unsigned i) {
        size_t first = span.count * i / threads, end = span.count * (i + 1) / threads;
        sums[i] = part({span.keys + first, end - first});
    };
    for (unsigned i = 1; i < threads; i++)
        helpers.emplace_back(run, i);
    run(0);
    for (std::thread &helper : helpers)
        helper.join();
    return std::accumulate(sums.begin(), sums.end(), uint64_t{0});
}

namespace
{

const char *const operation_names[OPERATIONS] = {"insert", "hit", "miss", "zipf add", "erase"};

struct score {
    std::vector<double> speeds[OPERATIONS];
    double bytes_a_key = 0;
};

double resident_bytes()
{
    double pages = 0;
    std::ifstream("/proc/self/statm") >> pages >> pages;
    return pages * (double)sysconf(_SC_PAGESIZE);
}

/* Hits are drawn at random, and erases go in another order than the inserts. */
void make_keys(operation op, uint64_t first, uint64_t total, std::vector<uint64_t> &keys)
{
    random_source random = {first + op, 0};
    for (uint64_t i = 0; i < keys.size(); i++) {
        uint64_t number =
            op == HIT           ? random_below(&random, total)
            : op == ZIPFIAN_ADD ? scrambled_zipfian(random_fraction(&random), total)
            : op == MISS        ? total + first + i
            : op == ERASE
                ? (uint64_t)(__extension__((unsigned __int128)(first + i) * 10000000019 % total))
                : first + i;
        keys[i] = nth_key(7, number);
    }
}

double timed_turn(const entrant &e, contender &c, operation op, key_span span)
{
    double start = seconds_now();
    c.run(op, span);
    double seconds = seconds_now() - start;
    if (c.is_a_table() && c.successes(op, span) != (op == MISS ? 0 : span.count))
        die("%s gave wrong answers in %s", e.name.c_str(), operation_names[op]);
    return seconds;
}

void run_round(const std::vector<entrant> &entrants, std::vector<score> &scores, uint64_t total,
               bool measures_memory)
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
                    charged(i, [&] {
                        seconds[i] +=
                            timed_turn(entrants[i], *open[i], op, {keys.data(), keys.size()});
                    });
        }
        for (size_t i = 0; i < entrants.size(); i++)
            if (open[i]->can(op))
                scores[i].speeds[op].push_back((double)count / seconds[i] / 1e6);
        measures_memory = false;
    }
}

void print_scores(const std::vector<entrant> &entrants, std::vector<score> &scores)
{
    progress_end();
    printf("| million operations a second  |   insert |      hit |     miss | zipf add |    erase "
           "| bytes a key |\n"
           "| ---------------------------- | -------: | -------: | -------: | -------: | -------: "
           "| ----------: |\n");
    for (size_t i = 0; i < entrants.size(); i++) {
        printf("| %-28s |", entrants[i].name.c_str());
        for (std::vector<double> &speeds : scores[i].speeds) {
            std::sort(speeds.begin(), speeds.end());
            if (speeds.empty())
                printf("          |");
            else
                printf(" %8.1f |",
                       (speeds[(speeds.size() - 1) / 2] + speeds[speeds.size() / 2]) / 2);
        }
        printf(" %11.1f |\n", scores[i].bytes_a_key);
    }
}

std::vector<entrant> gather_entrants(const table_options &options, uint64_t keys, const char *only)
{
    ws_config config = options.config;
    config.backend = WS_BACKEND_CPU;
    auto *sample = (ws_table *)must_exist(ws_open(options.design, &config));
    ws_info info = WS_INFO_INIT;
    must(ws_get_info(sample, &info));
    char machine[256];
    describe_machine(&info, machine, sizeof machine);
    printf("%s; %llu keys\n\n", machine, (unsigned long long)keys);

    conditions c = {keys, info.threads};
    std::vector<std::string> designs;
    must(ws_list_designs(
        [](void *names, const ws_design *d) {
            if (!d->refusal)
                ((std::vector<std::string> *)names)->emplace_back(d->name);
        },
        &designs));
    std::vector<entrant> entrants = {memory_limit(c), memory_limit({keys, 1})};
    entrants.back().name += ", 1 thread";
    add_peers(entrants, c);
    for (const std::string &design : designs)
        entrants.push_back(our_batches(design, design, c, nullptr, 0));
    std::string chosen = info.design;
    entrants.push_back(our_single_calls(chosen, c));
    entrants.push_back(our_batches(chosen + ", 1 thread", chosen, {keys, 1}, nullptr, 0));
    entrants.push_back(our_batches(chosen + ", phased", chosen, c, nullptr, WS_FLAG_PHASED));
    if (strcmp(info.processor, "avx512") == 0)
        entrants.push_back(our_batches(chosen + ", AVX2", chosen, c, "avx2", 0));
    ws_close(sample);
    auto is_left_out = [&](const entrant &e) {
        return only && !std::regex_search(e.name, std::regex(only));
    };
    entrants.erase(std::remove_if(entrants.begin(), entrants.end(), is_left_out), entrants.end());
    return entrants;
}

/* glibc reads its tunables only at the start, and this is how the peers get huge pages. */
void restart_with_huge_pages(char **argv)
{
    if (getenv("GLIBC_TUNABLES"))
        return;
    setenv("GLIBC_TUNABLES", "glibc.malloc.hugetlb=1:glibc.malloc.top_pad=67108864", 1);
    execv("/proc/self/exe", argv);
}

} // namespace

int main(int argc, char **argv)
try {
    enum { OPTION_KEYS = FIRST_OWN_OPTION, OPTION_REPEATS, OPTION_ONLY };
    static const option long_options[] = {{"keys", required_argument, nullptr, OPTION_KEYS},
                                          {"repeats", required_argument, nullptr, OPTION_REPEATS},
                                          {"only", required_argument, nullptr, OPTION_ONLY},
                                          TABLE_OPTIONS_AND_END};
    static const command_syntax syntax = {
        "usage: ws-peers [OPTION]...\n"
        "Compares CPU tables. All are open at once, in about 420 bytes of memory a key.\n\n"
        "  --keys N          (default 30000000)\n"
        "  --repeats N       for a median (default 3)\n"
        "  --only REGEX      the rows to run\n"
        "  --design NAME     the one that also runs in other ways (default: the registry's)\n"
        "  --threads N       (default: all)\n",
        ":h", long_options};
    restart_with_huge_pages(argv);
    table_options options = {nullptr, WS_CONFIG_INIT};
    uint64_t keys = 30000000, repeats = 3;
    const char *only = nullptr;
    for (int found; (found = next_option(argc, argv, &syntax, &options)) != -1;) {
        if (found == OPTION_KEYS)
            keys = whole_option("--keys", optarg, 1000, 10000000000);
        else if (found == OPTION_REPEATS)
            repeats = whole_option("--repeats", optarg, 1, 100);
        else
            only = optarg;
    }
    std::vector<entrant> entrants = gather_entrants(options, keys, only);
    if (keys * 28 * entrants.size() > available_memory())
        die("these tables do not fit in memory together; give fewer --keys, or --only some");
    std::vector<score> scores(entrants.size());
    for (uint64_t repeat = 0; repeat < repeats; repeat++) {
        run_round(entrants, scores, keys, repeat == 0);
        malloc_trim(0);
    }
    print_scores(entrants, scores);
    return finish_output();
} catch (const std::exception &fault) {
    die("%s", fault.what());
}
