/* A table in the comparison, and what it is timed on. */
#ifndef WS_PEERS_CONTENDER_H
#define WS_PEERS_CONTENDER_H

#include <cstdint>
#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "tools/common/keys.h"

enum operation { INSERT, HIT, MISS, ADD, ZIPFIAN_ADD, ERASE, OPERATIONS };

constexpr bool is_add(operation op)
{
    return op == ADD || op == ZIPFIAN_ADD;
}

struct key_span {
    const uint64_t *keys;
    size_t count;
};

constexpr size_t KEYS_A_TURN = 1 << 21;

class contender
{
  public:
    virtual ~contender() = default;
    /* Returns the seconds that it took. */
    virtual double run(operation op, key_span span) = 0;
    /* How many keys that run inserted, found with the right value, added to or erased. */
    virtual uint64_t successes(operation, key_span)
    {
        return counted;
    }
    virtual bool can(operation) const
    {
        return true;
    }
    virtual bool is_a_table() const
    {
        return true;
    }

  protected:
    uint64_t counted = 0;

    /* Splits the span evenly over threads, and counts what `part` returns. The time that the
     * threads take to start is left out. */
    double in_parallel(unsigned threads, key_span span,
                       const std::function<uint64_t(key_span)> &part);

    template <class Call>
    double each(unsigned threads, key_span span, Call call)
    {
        return in_parallel(threads, span, [&](key_span part) {
            uint64_t done = 0;
            for (size_t i = 0; i < part.count; i++)
                done += call(part.keys[i]);
            return done;
        });
    }
};

struct entrant {
    std::string name;
    /* The table has room for the keys, and its pages are touched. */
    std::function<std::unique_ptr<contender>()> open;
};

struct conditions {
    uint64_t keys;
    unsigned threads;
};

/* For a `Map` with insert(), find(), add() and erase(), each true if it did as expected. */
template <class Map>
class peer : public contender
{
  protected:
    Map map;
    unsigned threads;

  public:
    explicit peer(conditions c) : map(c.keys), threads(c.threads)
    {
    }

    double run(operation op, key_span span) override
    {
        if (op == INSERT)
            return each(threads, span, [&](uint64_t key) { return map.insert(key); });
        if (is_add(op))
            return each(threads, span, [&](uint64_t key) { return map.add(key); });
        if (op == ERASE)
            return each(threads, span, [&](uint64_t key) { return map.erase(key); });
        return each(threads, span, [&](uint64_t key) { return map.find(key); });
    }
};

struct good_hash {
    using is_avalanching = std::true_type; /* so Boost does not mix it again */
    size_t operator()(uint64_t key) const
    {
        return nth_key(1, key);
    }
    static size_t hash(uint64_t key)
    {
        return nth_key(1, key);
    }
    static bool equal(uint64_t a, uint64_t b)
    {
        return a == b;
    }
};

constexpr const char *LIMIT = "the limit", *BOOST = "Boost", *BOOST_IN_BULK = "Boost, bulk visits",
                     *IN_SINGLE_CALLS = ", single calls";

/* A value is its key, so that a wrong one shows. */
void add_boost(std::vector<entrant> &entrants, conditions c);
void add_peers(std::vector<entrant> &entrants, conditions c);
entrant memory_limit(conditions c);
entrant our_batches(const std::string &name, const std::string &design, conditions c,
                    const char *isa, uint32_t flags);
entrant our_single_calls(const std::string &design, conditions c);

#endif
