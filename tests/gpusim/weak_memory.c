#include "weak_memory.h"

#include <assert.h>
#include <inttypes.h>
#include <string.h>

#include "arithmetic.h"

enum { GRANULE = 16 };

typedef struct past_access {
    uint64_t time;
    uint32_t thread;
    uint8_t start, bytes;
} past_access;

typedef struct granule_history {
    past_access write, read;
    char before_write[GRANULE];
} granule_history;

static_assert(sizeof(granule_history) <= (size_t)GRANULE * HISTORY_BYTES_A_BYTE,
              "history must fit");

static uint64_t now, changes;

uint64_t memory_now(void)
{
    return now;
}

uint64_t memory_changes(void)
{
    return changes;
}

bool memory_locate(uint64_t address, uint32_t bytes, memory_access *access)
{
    access->in = allocation_at(address);
    if (!access->in || address + bytes > access->in->address + access->in->bytes)
        return fault("out-of-bounds access of %u bytes at %#" PRIx64, bytes, address);
    access->offset = address - access->in->address;
    access->bytes = bytes;
    return address % bytes == 0 ||
           fault("misaligned access of %u bytes at %#" PRIx64, bytes, address);
}

static granule_history *history_of(const memory_access *access)
{
    return (granule_history *)access->in->history + access->offset / GRANULE;
}

static bool is_unordered(const lane_memory *lane, past_access past)
{
    return past.time > lane->horizon && past.thread != (uint32_t)lane->thread;
}

static bool check_widths(const lane_memory *lane, const memory_access *access, past_access past)
{
    uint32_t start = access->offset % GRANULE;
    bool overlaps = start < (uint32_t)past.start + past.bytes && past.start < start + access->bytes;
    if (overlaps && past.bytes != access->bytes && is_unordered(lane, past))
        return fault(
            "racing accesses of different widths, %u and %u bytes, by threads %u and %" PRIu64,
            past.bytes, access->bytes, past.thread, lane->thread);
    return true;
}

static past_access stamp(lane_memory *lane, const memory_access *access)
{
    lane->last_access = ++now;
    return (past_access){now, (uint32_t)lane->thread, access->offset % GRANULE,
                         (uint8_t)access->bytes};
}

static bool write_now(lane_memory *lane, const memory_access *access)
{
    granule_history *history = history_of(access);
    char *place = access->in->contents + access->offset;
    if (!check_widths(lane, access, history->write) || !check_widths(lane, access, history->read))
        return false;
    changes += memcmp(place, access->data, access->bytes) != 0;
    memcpy(history->before_write, place - access->offset % GRANULE, GRANULE);
    memcpy(place, access->data, access->bytes);
    history->write = stamp(lane, access);
    return true;
}

static bool drain_at(lane_memory *lane, uint32_t index)
{
    memory_access leaving = lane->buffer[index];
    lane->buffer[index] = lane->buffer[--lane->buffered];
    return write_now(lane, &leaving);
}

bool memory_drain_one(lane_memory *lane)
{
    return lane->buffered == 0 || drain_at(lane, random_below(lane->buffered));
}

bool memory_drain(lane_memory *lane)
{
    while (lane->buffered > 0)
        if (!drain_at(lane, 0))
            return false;
    return true;
}

/* A lane sees its own accesses to one place in order; a release orders all of them. */
static bool drain_before(lane_memory *lane, const memory_access *access, unsigned order)
{
    for (uint32_t i = lane->buffered; i-- > 0;)
        if (((order & RELEASE) || history_of(&lane->buffer[i]) == history_of(access)) &&
            !drain_at(lane, i))
            return false;
    return true;
}

bool memory_load(lane_memory *lane, memory_access *access, unsigned order)
{
    granule_history *history = history_of(access);
    if (!drain_before(lane, access, order) || !check_widths(lane, access, history->write))
        return false;
    bool is_stale = order == WEAK && is_unordered(lane, history->write) && random_below(2);
    access->data[0] = 0;
    memcpy(access->data,
           is_stale ? history->before_write + access->offset % GRANULE
                    : access->in->contents + access->offset,
           access->bytes);
    if ((order & ACQUIRE) && history->write.time > lane->horizon)
        lane->horizon = history->write.time;
    history->read = stamp(lane, access);
    return true;
}

bool memory_store(lane_memory *lane, const memory_access *access, unsigned order)
{
    /* A release holds back nothing after it, so it too may wait once the buffer is empty. */
    if (!drain_before(lane, access, order) ||
        (lane->buffered == STORE_BUFFER && !memory_drain_one(lane)))
        return false;
    lane->buffer[lane->buffered++] = *access;
    return true;
}

bool memory_atomic(lane_memory *lane, memory_access *access, const instruction *in, uint64_t b,
                   uint64_t c)
{
    if (!memory_load(lane, access, in->order))
        return false;
    memory_access update = *access;
    update.data[0] = compute(in->atomic_op, in, access->data[0], b, c, 0);
    return write_now(lane, &update);
}
