#include "counters.h"

#include <inttypes.h>
#include <stdio.h>

gpusim_counts counts;
bool counts_in_detail;

typedef struct address_range {
    uint64_t start, bytes;
} address_range;

static address_range watched, keys;

/* Launches that overlap are counted as one. */
static uint32_t launches_running, longest_chain;
static gpusim_counts at_launch;
static bool prints;

/* A set of 64-bit fingerprints. Those of an earlier era count as absent. */
typedef struct fingerprint {
    uint64_t bits, era;
} fingerprint;

static fingerprint *seen;
static size_t seen_places, seen_count;
static uint64_t era = 1;

static bool insert(uint64_t bits)
{
    size_t place = (bits >> 32) % seen_places;
    while (seen[place].era == era && seen[place].bits != bits)
        place = (place + 1) % seen_places;
    bool is_new = seen[place].era != era;
    seen[place] = (fingerprint){bits, era};
    return is_new;
}

static uint64_t mixed(uint64_t a, uint64_t b)
{
    a *= UINT64_C(0x9e3779b97f4a7c15);
    return ((a ^ a >> 29) + b) * UINT64_C(0xd6e8feb86659fd93);
}

static bool is_first(uint64_t group, uint64_t member)
{
    if (2 * seen_count >= seen_places) {
        fingerprint *old = seen;
        size_t old_places = seen_places;
        seen_places = 2 * seen_places + 1021;
        seen = map_zeroed(seen_places * sizeof *seen);
        for (size_t i = 0; i < old_places; i++)
            if (old[i].era == era)
                insert(old[i].bits);
        unmap(old);
    }
    bool is_new = insert(mixed(group, member));
    seen_count += is_new;
    return is_new;
}

enum { LINES = 1, TOUCHED_BLOCKS, DIRTIED_BLOCKS }; /* groups */
enum { ITS_ISSUE, ITS_REQUEST };                    /* members of a request, beside its sectors */

static uint32_t deeper(uint32_t a, uint32_t b)
{
    return a > b ? a : b;
}

static uint32_t depth_of_sources(const lane_tally *tally, const instruction *in)
{
    uint32_t depth = tally->depths[in->guard];
    for (int i = in->results; i < MOST_OPERANDS; i++)
        depth = deeper(depth, in->operand[i] > REG_SINK ? tally->depths[in->operand[i]] : 0);
    return in->modifiers & READS_CARRY ? deeper(depth, tally->depths[REG_CARRY]) : depth;
}

static void set_depth_of_results(lane_tally *tally, const instruction *in, uint32_t depth)
{
    for (int i = 0; i < in->results; i++)
        tally->depths[in->operand[i]] = depth;
    tally->depths[in->modifiers & WRITES_CARRY ? REG_CARRY : in->predicate_out] = depth;
}

void tally_instruction(lane_tally *tally, const instruction *in, int32_t index, bool is_skipped)
{
    instruction_runs *runs = &tally->runs[index];
    *runs = (instruction_runs){tally->turn, runs->turn == tally->turn ? runs->count + 1 : 1};
    tally->request = mixed(mixed(tally->warp, tally->turn), (uint64_t)index << 32 | runs->count);
    counts.warp_instructions += is_first(tally->request, ITS_ISSUE);

    uint32_t guard = tally->depths[in->guard];
    if (in->op == OP_BRA || in->op == OP_RET)
        tally->waited = deeper(tally->waited, guard);
    for (int i = 0; is_skipped && i < in->results; i++)
        tally->depths[in->operand[i]] = deeper(tally->depths[in->operand[i]], guard);
    if (is_skipped)
        return;
    if (in->order & RELEASE) {
        counts.fences++;
        tally->waited = deeper(tally->waited, tally->issued);
    }
    /* The results of an access or a meeting come later. */
    if (in->op < OP_BRA || (in->op == OP_LD && in->space != GLOBAL && in->space != GENERIC))
        set_depth_of_results(tally, in, depth_of_sources(tally, in));
}

void tally_access(lane_tally *tally, const instruction *in, uint64_t address)
{
    bool is_watched = address - watched.start < watched.bytes;
    bool is_new_sector = is_first(tally->request, address / 32);
    bool is_new_line = is_first(LINES, address / 128);
    counts.requests += is_first(tally->request, ITS_REQUEST);
    counts.sectors += is_new_sector;
    counts.lines += is_new_line;
    tally->turn += in->op == OP_LD && address - keys.start < keys.bytes;

    uint32_t depth = deeper(tally->waited, depth_of_sources(tally, in)) + is_watched;
    set_depth_of_results(tally, in, depth);
    if (in->order & ACQUIRE)
        tally->waited = depth;
    if (!is_watched)
        return;
    counts.watched_sectors += is_new_sector;
    counts.watched_lines += is_new_line;
    counts.watched_atomics += in->op == OP_ATOM;
    counts.moved += is_first(TOUCHED_BLOCKS, address / 64);
    counts.moved += in->op != OP_LD && is_first(DIRTIED_BLOCKS, address / 64);
    tally->issued = deeper(tally->issued, depth);
    longest_chain = deeper(longest_chain, depth);
}

void tally_arrival(meeting_tally *meeting, const lane_tally *tally, const instruction *in)
{
    meeting->waited = deeper(meeting->waited, deeper(tally->waited, depth_of_sources(tally, in)));
    meeting->issued = deeper(meeting->issued, tally->issued);
    meeting->turn = larger(meeting->turn, tally->turn);
}

void tally_departure(const meeting_tally *meeting, lane_tally *tally, const instruction *in,
                     bool is_whole_warp)
{
    set_depth_of_results(tally, in, meeting->waited);
    tally->waited = meeting->waited;
    tally->issued = meeting->issued; /* a fence waits for the requests of the whole warp */
    tally->turn = is_whole_warp ? meeting->turn + 1 : tally->turn;
}

void counters_copy(uint64_t to, uint64_t from)
{
    counts.watched_copies +=
        to - watched.start < watched.bytes || from - watched.start < watched.bytes;
}

void counters_watch(const void *start, size_t bytes)
{
    watched = (address_range){(uintptr_t)start, bytes};
    counts_in_detail = true;
}

void counters_watch_keys(const void *start, size_t bytes)
{
    keys = (address_range){(uintptr_t)start, bytes};
}

gpusim_counts counters_take(void)
{
    gpusim_counts taken = counts;
    counts = (gpusim_counts){0};
    return taken;
}

void counters_begin_launch(void)
{
    prints = setting("GPUSIM_COUNTS", 0) != 0;
    counts_in_detail |= prints;
    if (launches_running++ == 0)
        at_launch = counts;
    counts.launches++;
}

void counters_end_launch(const char *kernel_name)
{
    if (--launches_running > 0)
        return;
    counts.chain += longest_chain;
    longest_chain = 0;
    seen_count = 0;
    era++;
    if (prints)
        fprintf(stderr,
                "gpusim: %s: %" PRIu64 " warp instructions, %" PRIu64 " atomics, %" PRIu64
                " fences, %" PRIu64 " sectors, %" PRIu64 " lines\n",
                kernel_name, counts.warp_instructions - at_launch.warp_instructions,
                counts.atomics - at_launch.atomics, counts.fences - at_launch.fences,
                counts.sectors - at_launch.sectors, counts.lines - at_launch.lines);
}
