/* WarpSpeed's tables at 90% load, through the public API. */
#include <cstdlib>
#include <stdexcept>
#include <warpspeed/warpspeed.h>

#include "tools/peers/contender.h"
extern "C" {
#include "tools/common/cli.h"
#include "tools/common/progress.h"
}

namespace
{

class our_table : public contender
{
  protected:
    ws_table *table;
    conditions given;

  public:
    our_table(const std::string &design, conditions c, const char *isa, uint32_t flags) : given(c)
    {
        ws_config config = WS_CONFIG_INIT;
        config.capacity = c.keys;
        config.load_factor = 0.9;
        config.backend = WS_BACKEND_CPU;
        config.threads = c.threads;
        config.flags = flags;
        if (isa)
            setenv("WARPSPEED_ISA", isa, 1);
        table = ws_open(design.c_str(), &config);
        if (isa)
            unsetenv("WARPSPEED_ISA");
        if (!table)
            throw std::runtime_error(ws_last_error());
        /* Enough keys to touch every page, so that clearing keeps them. */
        for (uint64_t key = 0; key < c.keys / 10; key++)
            must(ws_upsert(table, key, key, WS_MERGE_KEEP));
        must(ws_clear(table));
    }
    our_table(const our_table &) = delete;
    our_table &operator=(const our_table &) = delete;
    ~our_table() override
    {
        ws_close(table);
    }
};

class batches : public our_table
{
    /* Shared, and made before any table, so that they are not counted as a table's memory. */
    std::vector<uint64_t> &answers;
    std::vector<int8_t> &results;
    bool is_phased;

  public:
    batches(const std::string &design, conditions c, const char *isa, uint32_t flags,
            std::vector<uint64_t> &a, std::vector<int8_t> &r)
        : our_table(design, c, isa, flags), answers(a), results(r),
          is_phased(flags & WS_FLAG_PHASED)
    {
    }

    /* The keys of adds repeat within a batch, which a phased table forbids. */
    bool can(operation op) const override
    {
        return !is_add(op) || !is_phased;
    }

    double run(operation op, key_span span) override
    {
        ws_batch batch = WS_BATCH_INIT;
        batch.op = op == ERASE ? WS_OP_ERASE : op == HIT || op == MISS ? WS_OP_QUERY : WS_OP_UPSERT;
        batch.merge = WS_MERGE_ADD;
        batch.count = span.count;
        batch.keys = span.keys;
        batch.values = op == INSERT ? span.keys : nullptr;
        batch.value = 1;
        batch.answers = answers.data();
        batch.results = results.data();
        double start = seconds_now();
        if (ws_submit(table, &batch) != WS_OK)
            throw std::runtime_error(ws_last_error());
        return seconds_now() - start;
    }

    uint64_t successes(operation op, key_span span) override
    {
        uint64_t count = 0;
        for (size_t i = 0; i < span.count; i++)
            count += results[i] == (op == INSERT ? WS_INSERTED : WS_OK) &&
                     (op != HIT || answers[i] == span.keys[i]);
        return count;
    }
};

class single_calls : public our_table
{
  public:
    using our_table::our_table;

    double run(operation op, key_span span) override
    {
        ws_table *t = table;
        if (op == INSERT)
            return each(given.threads, span, [=](uint64_t key) {
                return ws_upsert(t, key, key, WS_MERGE_KEEP) == WS_INSERTED;
            });
        if (is_add(op))
            return each(given.threads, span,
                        [=](uint64_t key) { return ws_upsert(t, key, 1, WS_MERGE_ADD) == WS_OK; });
        if (op == ERASE)
            return each(given.threads, span,
                        [=](uint64_t key) { return ws_erase(t, key) == WS_OK; });
        return each(given.threads, span, [=](uint64_t key) {
            uint64_t value;
            return ws_query(t, key, &value) == WS_OK && value == key;
        });
    }
};

} // namespace

entrant our_batches(const std::string &name, const std::string &design, conditions c,
                    const char *isa, uint32_t flags)
{
    static std::vector<uint64_t> answers(KEYS_A_TURN, 1);
    static std::vector<int8_t> results(KEYS_A_TURN, 1);
    return {name,
            [=] { return std::make_unique<batches>(design, c, isa, flags, answers, results); }};
}

entrant our_single_calls(const std::string &design, conditions c)
{
    return {design + IN_SINGLE_CALLS,
            [=] { return std::make_unique<single_calls>(design, c, nullptr, 0); }};
}
