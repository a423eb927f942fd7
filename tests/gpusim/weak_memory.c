#include "weak_memory.h"

#include <assert.h>
#include <string.h>

#include "arithmetic.h"
#include "floats.h"

enum { GRANULE = 16, KEPT_WRITES = 1 << 16, LONGEST_UNDO = 8 };

typedef struct past_access {
    uint64_t time;
    uint32_t thread;
    uint8_t start, bytes;
} past_access;

typedef struct granule_history {
    past_access write, read;
} granule_history;

static_assert(sizeof(granule_history) == (size_t)GRANULE * HISTORY_BYTES_A_BYTE, "its size");

/* A write is named by its time. */
typedef struct kept_write {
    uint64_t previous; /* in its granule */
    uint64_t published_at;
    stamps released;
    uint64_t released_in_any_block; /* what atomics of several blocks have passed on */
    uint32_t block;
    uint8_t start, bytes;
    bool is_atomic;
    char before[GRANULE];
} kept_write;

static kept_write writes[KEPT_WRITES];
static uint64_t now = KEPT_WRITES, changes;

uint64_t memory_now(void)
{
    return now;
}

uint64_t memory_changes(void)
{
    return changes;
}

/* NULL if it is too old to be kept. */
static kept_write *write_at(uint64_t time)
{
    return time + KEPT_WRITES > now ? &writes[time % KEPT_WRITES] : NULL;
}

static bool is_known(const knowledge *knows, uint64_t time)
{
    const kept_write *w = write_at(time);
    if (!w || w->published_at <= knows->horizon)
        return true;
    for (uint32_t i = 0; i < knows->seen_count; i++)
        if (knows->seen[i] == time)
            return true;
    return false;
}

/* With no room for more, the lane learns its oldest write by way of its horizon. */
static void see(knowledge *knows, uint64_t time)
{
    if (is_known(knows, time))
        return;
    uint64_t *place = &knows->seen[knows->seen_count < MOST_SEEN ? knows->seen_count : 0];
    if (knows->seen_count < MOST_SEEN) {
        knows->seen_count++;
    } else {
        for (uint64_t *other = knows->seen; other < knows->seen + MOST_SEEN; other++)
            place = *other < *place ? other : place;
        kept_write *oldest = write_at(*place);
        if (oldest)
            oldest->published_at = *place;
        knows->horizon = larger(knows->horizon, *place);
    }
    *place = time;
}

static uint64_t publish(const knowledge *knows)
{
    now++;
    for (uint32_t i = 0; i < knows->seen_count; i++) {
        kept_write *w = write_at(knows->seen[i]);
        if (w && w->published_at > now)
            w->published_at = now;
    }
    return now;
}

static void learn_until(knowledge *knows, uint64_t time)
{
    knows->horizon = larger(knows->horizon, time);
    knows->ordered_until = larger(knows->ordered_until, time);
}

void memory_start_lane(lane_memory *lane, uint32_t block, uint64_t launch_time)
{
    static uint32_t threads;
    *lane = (lane_memory){.thread = ++threads, .block = block};
    lane->staleness = is_calm ? 0 : 1 + 3 * random_below(3);
    learn_until(&lane->knows, launch_time);
}

void memory_end_lane(lane_memory *lane)
{
    publish(&lane->knows);
}

static granule_history *history_of(const memory_access *access)
{
    return (granule_history *)access->in->history + access->offset / GRANULE;
}

static char *granule_of(const memory_access *access)
{
    return access->in->contents + access->offset / GRANULE * GRANULE;
}

static unsigned class_of(const memory_access *access)
{
    return (unsigned)((access->in->address + access->offset) % PLACE_CLASSES);
}

static bool overlaps(const memory_access *access, uint32_t start, uint32_t bytes)
{
    uint32_t own_start = access->offset % GRANULE;
    return own_start < start + bytes && start < own_start + access->bytes;
}

static bool check_widths(const lane_memory *lane, const memory_access *access, past_access past)
{
    if (past.bytes != access->bytes && past.time > lane->knows.ordered_until &&
        past.thread != lane->thread && overlaps(access, past.start, past.bytes))
        return fault("racing accesses of different widths, %u and %u bytes", past.bytes,
                     access->bytes);
    return true;
}

static past_access as_past(const lane_memory *lane, const memory_access *access, uint64_t time)
{
    return (past_access){time, lane->thread, access->offset % GRANULE, (uint8_t)access->bytes};
}

/* Fills in the data, having undone each unknown write with odds of `staleness` in 8. Gives the
 * write that it came from; one that is out of reach counts as released to all. */
static kept_write read_past(lane_memory *lane, memory_access *access, uint32_t staleness)
{
    char granule[GRANULE];
    memcpy(granule, granule_of(access), GRANULE);
    uint64_t time = history_of(access)->write.time;
    const kept_write *w = write_at(time);
    for (int steps = 1; w; steps++) {
        if (overlaps(access, w->start, w->bytes)) {
            if (steps == LONGEST_UNDO || is_known(&lane->knows, time) ||
                random_below(8) >= staleness)
                break;
            memcpy(granule + w->start, w->before + w->start, w->bytes);
        }
        time = w->previous;
        w = steps < LONGEST_UNDO ? write_at(time) : NULL;
    }
    access->data[0] = 0;
    memcpy(access->data, granule + access->offset % GRANULE, access->bytes);
    if (!w)
        return (kept_write){.released_in_any_block = time};
    see(&lane->knows, time);
    return *w;
}

/* What a read of the write lets this lane acquire, at each scope. */
static stamps stamps_for(const lane_memory *lane, const kept_write *w)
{
    uint64_t block =
        larger(w->released_in_any_block, w->block == lane->block ? w->released.block : 0);
    return (stamps){block, larger(block, w->released.device)};
}

static void acquire_from(lane_memory *lane, const memory_access *access, const instruction *in,
                         const kept_write *w)
{
    stamps offered = stamps_for(lane, w);
    if (in->modifiers & BLOCK_SCOPE)
        offered.device = offered.block;
    lane->unacquired.block = larger(lane->unacquired.block, offered.block);
    lane->unacquired.device = larger(lane->unacquired.device, offered.device);
    uint64_t *at_place = &lane->read_at[class_of(access)];
    *at_place = larger(*at_place, offered.device);
    if (in->order & ACQUIRE)
        learn_until(&lane->knows, *at_place);
}

bool memory_load(lane_memory *lane, memory_access *access, const instruction *in)
{
    granule_history *history = history_of(access);
    if (!check_widths(lane, access, history->write))
        return false;
    history->read = as_past(lane, access, now + 1);
    memory_access first_look = *access;
    bool may_tear = in->order == WEAK && access->bytes == GRANULE;
    if (may_tear)
        read_past(lane, &first_look, lane->staleness);
    kept_write source = read_past(lane, access, lane->staleness);
    if (may_tear)
        access->data[1] = first_look.data[1];
    if (in->order != WEAK)
        acquire_from(lane, access, in, &source);
    return true;
}

static stamps release_for(lane_memory *lane, const memory_access *access, const instruction *in)
{
    if (in->order == WEAK)
        return (stamps){0, 0};
    uint64_t *at_place = &lane->released_at[class_of(access)];
    if (in->order & RELEASE)
        *at_place = publish(&lane->knows);
    uint64_t device = in->modifiers & BLOCK_SCOPE ? 0 : larger(lane->fenced.device, *at_place);
    return (stamps){larger(lane->fenced.block, *at_place), device};
}

static kept_write *write_now(lane_memory *lane, const memory_access *access, stamps released)
{
    granule_history *history = history_of(access);
    char *place = access->in->contents + access->offset;
    kept_write *w = write_at(++now);
    *w = (kept_write){.previous = history->write.time,
                      .published_at = UINT64_MAX,
                      .released = released,
                      .block = lane->block,
                      .start = access->offset % GRANULE,
                      .bytes = (uint8_t)access->bytes};
    memcpy(w->before, granule_of(access), GRANULE);
    changes += memcmp(place, access->data, access->bytes) != 0;
    memcpy(place, access->data, access->bytes);
    history->write = as_past(lane, access, now);
    see(&lane->knows, now);
    return w;
}

static bool may_write(const lane_memory *lane, const memory_access *access)
{
    const granule_history *history = history_of(access);
    return check_widths(lane, access, history->write) && check_widths(lane, access, history->read);
}

/* The store then comes just before that write in the order of its place, so nobody reads it. */
static bool is_overtaken(lane_memory *lane, const memory_access *access)
{
    uint64_t time = history_of(access)->write.time;
    const kept_write *last = write_at(time);
    if (!last || last->is_atomic || last->start != access->offset % GRANULE ||
        last->bytes != access->bytes || is_known(&lane->knows, time) ||
        random_below(16) >= lane->staleness)
        return false;
    see(&lane->knows, time);
    return true;
}

bool memory_store(lane_memory *lane, const memory_access *access, const instruction *in)
{
    if (!may_write(lane, access))
        return false;
    stamps released = release_for(lane, access, in);
    if (!is_overtaken(lane, access))
        write_now(lane, access, released);
    return true;
}

bool memory_atomic(lane_memory *lane, memory_access *access, const instruction *in, uint64_t b,
                   uint64_t c)
{
    if (!may_write(lane, access))
        return false;
    kept_write source = read_past(lane, access, 0);
    if (!(in->modifiers & NO_RESULT))
        acquire_from(lane, access, in, &source);
    stamps released = release_for(lane, access, in);
    memory_access update = *access;
    update.data[0] = in->type.is_float ? compute_float(in, access->data[0], b, 0)
                                       : compute(in->inner_op, in, access->data[0], b, c, 0);
    kept_write *w = write_now(lane, &update, released);
    w->is_atomic = true;
    /* Atomics pass on the releases before them. */
    w->released.device = larger(released.device, source.released.device);
    w->released_in_any_block = source.released_in_any_block;
    uint64_t *passed_on =
        source.block == lane->block ? &w->released.block : &w->released_in_any_block;
    *passed_on = larger(*passed_on, source.released.block);
    return true;
}

void memory_fence(lane_memory *lane, const instruction *in)
{
    bool is_local = in->modifiers & BLOCK_SCOPE;
    learn_until(&lane->knows, is_local ? lane->unacquired.block : lane->unacquired.device);
    lane->fenced.block = publish(&lane->knows);
    lane->fenced.device = is_local ? lane->fenced.device : now;
    if (!(in->order & SEQUENTIAL))
        return;
    static uint64_t last_in_block[64];
    uint64_t *last = &last_in_block[lane->block % COUNT(last_in_block)];
    learn_until(&lane->knows, is_local ? *last : now);
    *last = now;
}

knowledge memory_new_pool(void)
{
    return (knowledge){.ordered_until = ++now};
}

void memory_add_to_pool(knowledge *pool, const lane_memory *lane)
{
    pool->horizon = larger(pool->horizon, lane->knows.horizon);
    for (uint32_t i = 0; i < lane->knows.seen_count; i++)
        see(pool, lane->knows.seen[i]);
}
