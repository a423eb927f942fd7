/* Boost's concurrent_flat_map, by single calls and by bulk visits. */
#include <boost/unordered/concurrent_flat_map.hpp>

#include "tools/peers/contender.h"

namespace
{

struct boost_map {
    boost::concurrent_flat_map<uint64_t, uint64_t, good_hash> map;
    /* Reserving touches only its metadata, so put a few keys in every page. */
    explicit boost_map(uint64_t keys)
    {
        map.reserve(keys);
        for (uint64_t key = 0; key < keys / 10; key++)
            map.emplace(key, key);
        map.clear();
    }
    bool insert(uint64_t key)
    {
        return map.emplace(key, key);
    }
    bool find(uint64_t key) const
    {
        uint64_t value = 0;
        return map.cvisit(key, [&](const auto &pair) { value = pair.second; }) && value == key;
    }
    bool add(uint64_t key)
    {
        return !map.try_emplace_or_visit(key, 1, [](auto &pair) { pair.second++; });
    }
    bool erase(uint64_t key)
    {
        return map.erase(key) != 0;
    }
};

/* It inserts and erases only one key at a time. Its add cannot insert, but here need not. */
class bulk_visits : public peer<boost_map>
{
  public:
    using peer::peer;

    double run(operation op, key_span span) override
    {
        if (op == INSERT || op == ERASE)
            return peer::run(op, span);
        return in_parallel(threads, span, [&](key_span part) -> uint64_t {
            const uint64_t *end = part.keys + part.count;
            if (is_add(op))
                return map.map.visit(part.keys, end, [](auto &pair) { pair.second++; });
            uint64_t right = 0;
            map.map.cvisit(part.keys, end,
                           [&](const auto &pair) { right += pair.second == pair.first; });
            return right;
        });
    }
};

} // namespace

void add_boost(std::vector<entrant> &entrants, conditions c)
{
    entrants.push_back({BOOST, [=] { return std::make_unique<peer<boost_map>>(c); }});
    entrants.push_back({BOOST_IN_BULK, [=] { return std::make_unique<bulk_visits>(c); }});
}
