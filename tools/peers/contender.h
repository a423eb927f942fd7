/* A table in the comparison, and what it is timed on. */
#ifndef WS_PEERS_CONTENDER_H
#define WS_PEERS_CONTENDER_H

#include <cstdint>
#include <functional>
#include <memory>
#include <string>
#include <vector>

enum operation { INSERT, HIT, MISS, ZIPFIAN_ADD, ERASE, OPERATIONS };

struct key_span {
    const uint64_t *keys;
    size_t count;
};

constexpr size_t KEYS_A_TURN = 1 << 21;

/* Splits the span evenly over threads, and sums what `part` returns. */
uint64_t in_parallel(unsigned threads, key_span span,
                     const std::function<uint64_t(key_span)> &part);

class contender
{
  public:
    virtual ~contender() = default;
    virtual void run(operation op, key_span span) = 0;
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

    template <class Call>
    void each(unsigned threads, key_span span, Call call)
    {
        counted = in_parallel(threads, span, [&](key_span part) {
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

/* A value is its key, so that a wrong one shows. */
void add_peers(std::vector<entrant> &entrants, conditions c);
entrant memory_limit(conditions c);
entrant our_batches(const std::string &name, const std::string &design, conditions c,
                    const char *isa, uint32_t flags);
entrant our_single_calls(const std::string &design, conditions c);

#endif
