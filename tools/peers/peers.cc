/* The other libraries' tables, and the memory's own limit. All get a good hash and huge pages. */
#include <absl/container/flat_hash_map.h>
#include <libcuckoo/cuckoohash_map.hh>
#include <tbb/concurrent_hash_map.h>

#include "tools/peers/contender.h"

namespace
{

/* Through malloc, which main() has set to use huge pages. */
using allocator = std::allocator<std::pair<const uint64_t, uint64_t>>;

struct cuckoo_map {
    libcuckoo::cuckoohash_map<uint64_t, uint64_t, good_hash, std::equal_to<>, allocator> map;
    explicit cuckoo_map(uint64_t keys) : map(keys)
    {
    }
    bool insert(uint64_t key)
    {
        return map.insert(key, key);
    }
    bool find(uint64_t key) const
    {
        uint64_t value;
        return map.find(key, value) && value == key;
    }
    bool add(uint64_t key)
    {
        return !map.upsert(
            key, [](uint64_t &value) { value++; }, 1);
    }
    bool erase(uint64_t key)
    {
        return map.erase(key);
    }
};

struct tbb_map {
    using map_type = tbb::concurrent_hash_map<uint64_t, uint64_t, good_hash, allocator>;
    map_type map;
    explicit tbb_map(uint64_t keys) : map(keys)
    {
    }
    bool insert(uint64_t key)
    {
        return map.insert({key, key});
    }
    bool find(uint64_t key) const
    {
        map_type::const_accessor at;
        return map.find(at, key) && at->second == key;
    }
    bool add(uint64_t key)
    {
        map_type::accessor at;
        bool is_new = map.insert(at, key);
        at->second++;
        return !is_new;
    }
    bool erase(uint64_t key)
    {
        return map.erase(key);
    }
};

struct abseil_map {
    absl::flat_hash_map<uint64_t, uint64_t, good_hash> map;
    /* Reserving touches only its control bytes, so put a few keys in every page. */
    explicit abseil_map(uint64_t keys)
    {
        map.reserve(keys);
        for (uint64_t key = 0; key < keys / 50; key++)
            map.emplace(key, key);
        for (uint64_t key = 0; key < keys / 50; key++)
            map.erase(key);
    }
    bool insert(uint64_t key)
    {
        return map.emplace(key, key).second;
    }
    bool find(uint64_t key) const
    {
        auto at = map.find(key);
        return at != map.end() && at->second == key;
    }
    bool add(uint64_t key)
    {
        return map[key]++ != 0;
    }
    bool erase(uint64_t key)
    {
        return map.erase(key) != 0;
    }
};

/* Where our batches prefetch past the caches, so does the limit. */
bool spares_caches()
{
#ifdef __x86_64__
    return __builtin_cpu_is("amd");
#else
    return false;
#endif
}

/* One random line for each key, prefetched: read for a hit, added to atomically for an insert. */
class limit : public contender
{
    static constexpr size_t WORDS_A_LINE = 8, AHEAD = 32;
    std::vector<uint64_t> words;
    unsigned threads;

    /* The keys are random already. */
    uint64_t *line_of(uint64_t key)
    {
        return &words
            [(size_t)(__extension__((unsigned __int128)key * (words.size() / WORDS_A_LINE)) >> 64) *
             WORDS_A_LINE];
    }

    template <bool adds, int locality>
    uint64_t touch(key_span part)
    {
        uint64_t sum = 0;
        for (size_t i = 0; i < part.count; i++) {
            if (i + AHEAD < part.count)
                __builtin_prefetch(line_of(part.keys[i + AHEAD]), 0, locality);
            sum += adds ? __atomic_fetch_add(line_of(part.keys[i]), 1, __ATOMIC_RELAXED)
                        : *line_of(part.keys[i]);
        }
        return sum;
    }

  public:
    explicit limit(conditions c) : words(c.keys * 19 / sizeof(uint64_t), 1), threads(c.threads)
    {
    }
    bool can(operation op) const override
    {
        return op == INSERT || op == HIT;
    }
    bool is_a_table() const override
    {
        return false;
    }

    double run(operation op, key_span span) override
    {
        return in_parallel(threads, span, [&](key_span part) {
            if (spares_caches())
                return op == INSERT ? touch<true, 0>(part) : touch<false, 0>(part);
            return op == INSERT ? touch<true, 2>(part) : touch<false, 2>(part);
        });
    }
};

} // namespace

void add_peers(std::vector<entrant> &entrants, conditions c)
{
    entrants.push_back({"libcuckoo", [=] { return std::make_unique<peer<cuckoo_map>>(c); }});
    entrants.push_back({"TBB", [=] { return std::make_unique<peer<tbb_map>>(c); }});
    entrants.push_back({"Abseil, 1 thread", [=] {
                            return std::make_unique<peer<abseil_map>>(conditions{c.keys, 1});
                        }});
}

entrant memory_limit(conditions c)
{
    return {LIMIT, [=] { return std::make_unique<limit>(c); }};
}
