/* ws-peers: our tables, other libraries' and the memory's limit, in one process. */
#include <algorithm>
#include <cstdio>
#include <cstring>
#include <regex>
#include <unistd.h>

#include "tools/peers/rounds.h"
extern "C" {
#include "tools/common/cli.h"
#include "tools/common/machine.h"
}

namespace
{

std::vector<entrant> gather_entrants(const ws_info &info, uint64_t keys, const char *only)
{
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
#if HAS_BOOST
    add_boost(entrants, c);
#endif
    add_peers(entrants, c);
    for (const std::string &design : designs)
        entrants.push_back(our_batches(design, design, c, nullptr, 0));
    std::string chosen = info.design;
    entrants.push_back(our_single_calls(chosen, c));
    entrants.push_back(our_batches(chosen + ", 1 thread", chosen, {keys, 1}, nullptr, 0));
    entrants.push_back(our_batches(chosen + ", phased", chosen, c, nullptr, WS_FLAG_PHASED));
    if (strcmp(info.processor, "avx512") == 0)
        entrants.push_back(our_batches(chosen + ", AVX2", chosen, c, "avx2", 0));
    auto is_left_out = [&](const entrant &e) {
        return only && !std::regex_search(e.name, std::regex(only));
    };
    entrants.erase(std::remove_if(entrants.begin(), entrants.end(), is_left_out), entrants.end());
    return entrants;
}

void compare(const table_options &options, uint64_t keys, uint64_t repeats, const char *only)
{
    ws_config config = options.config;
    config.backend = WS_BACKEND_CPU;
    auto *sample = (ws_table *)must_exist(ws_open(options.design, &config));
    ws_info info = WS_INFO_INIT;
    must(ws_get_info(sample, &info));
    char machine[256];
    describe_machine(&info, machine, sizeof machine);
    printf("%s; %llu keys\n", machine, (unsigned long long)keys);

    std::vector<entrant> entrants = gather_entrants(info, keys, only);
    if (keys * 28 * entrants.size() > available_memory())
        die("these tables do not fit in memory together; give fewer --keys, or --only some");
    print_report(run_rounds(entrants, keys, repeats), info.design);
    ws_close(sample);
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
        "Compares CPU tables. All are open at once, in about 500 bytes of memory a key.\n\n"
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
    compare(options, keys, repeats, only);
    return finish_output();
} catch (const std::exception &fault) {
    die("%s", fault.what());
}
