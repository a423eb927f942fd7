#include "counters.h"

#include <inttypes.h>
#include <stdio.h>

#include "common.h"

gpusim_counts counts;
bool counts_in_detail;

static gpusim_counts at_launch;
static uint64_t watched_start, watched_bytes;

/* A set of 64-bit fingerprints, emptied for each launch. */
static uint64_t *seen;
static size_t seen_places, seen_count;

static bool insert(uint64_t fingerprint)
{
    size_t place = fingerprint % seen_places;
    while (seen[place] && seen[place] != fingerprint)
        place = (place + 1) % seen_places;
    bool is_new = !seen[place];
    seen[place] = fingerprint;
    return is_new;
}

static bool is_first(uint64_t request, uint64_t place)
{
    if (2 * seen_count >= seen_places) {
        uint64_t *old = seen;
        size_t old_places = seen_places;
        seen_places = 4 * seen_places + 1021;
        seen = map_zeroed(seen_places * sizeof *seen);
        for (size_t i = 0; i < old_places; i++)
            if (old[i])
                insert(old[i]);
        unmap(old);
    }
    uint64_t mixed = request * UINT64_C(0x9e3779b97f4a7c15);
    bool is_new = insert(((mixed ^ mixed >> 29) + place) * UINT64_C(0xd6e8feb86659fd93) + 1);
    seen_count += is_new;
    return is_new;
}

void counters_add_access(uint64_t request, uint64_t address)
{
    bool is_watched = address - watched_start < watched_bytes;
    bool is_new_sector = is_first(request, address / 32),
         is_new_line = is_first(UINT64_MAX, address / 128);
    counts.requests += is_first(request, 0);
    counts.sectors += is_new_sector;
    counts.lines += is_new_line;
    counts.watched_sectors += is_new_sector && is_watched;
    counts.watched_lines += is_new_line && is_watched;
}

void counters_watch(const void *start, size_t bytes)
{
    watched_start = (uintptr_t)start;
    watched_bytes = bytes;
    counts_in_detail = true;
}

gpusim_counts counters_take(void)
{
    gpusim_counts taken = counts;
    counts = (gpusim_counts){0};
    return taken;
}

void counters_begin_launch(void)
{
    counts_in_detail |= setting("GPUSIM_COUNTS", 0) != 0;
    at_launch = counts;
    counts.launches++;
}

void counters_end_launch(const char *kernel_name)
{
    unmap(seen);
    seen = NULL;
    seen_places = seen_count = 0;
    if (setting("GPUSIM_COUNTS", 0))
        fprintf(stderr,
                "gpusim: %s: %" PRIu64 " instructions, %" PRIu64 " atomics, %" PRIu64
                " sectors, %" PRIu64 " lines\n",
                kernel_name, counts.instructions - at_launch.instructions,
                counts.atomics - at_launch.atomics, counts.sectors - at_launch.sectors,
                counts.lines - at_launch.lines);
}
