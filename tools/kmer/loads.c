#include "tools/kmer/loads.h"

#include <stdlib.h>

#include "tools/common/byte_source.h"

static void require_kind(const char *path, kmer_kind found, kmer_kind wanted, const char *by)
{
    static const char *const strands[] = {"both strands as one", "the forward strand alone"};
    if (found.k != wanted.k)
        die("%s has k = %u, but %s has k = %u", path, found.k, by, wanted.k);
    if (found.forward_only != wanted.forward_only)
        die("%s counts %s, but %s counts %s", path, strands[found.forward_only], by,
            strands[wanted.forward_only]);
}

loads loads_open(text_list paths, kmer_kind *kind)
{
    loads l = {paths, allocate(paths.count, sizeof(counts_reader *)), 0, 0};
    for (size_t i = 0; i < paths.count; i++) {
        kmer_kind found;
        l.readers[i] = counts_reader_open(paths.items[i], &found);
        if (i == 0)
            *kind =
                (kmer_kind){kind->k ? kind->k : found.k, kind->forward_only || found.forward_only};
        require_kind(paths.items[i], found, *kind, i == 0 ? "the command line" : paths.items[0]);
        /* Thousands may be merged, so one that can be opened again holds nothing until its turn. */
        if (can_read_twice(paths.items[i])) {
            counts_reader_close(l.readers[i]);
            l.readers[i] = NULL;
        }
    }
    kind->k = kind->k ? kind->k : DEFAULT_K;
    return l;
}

void loads_close(loads *l)
{
    for (; l->next < l->paths.count; l->next++)
        if (l->readers[l->next])
            counts_reader_close(l->readers[l->next]);
    free(l->readers);
}

size_t read_loads(loads *l, uint64_t *keys, uint64_t *counts, size_t most)
{
    for (; l->next < l->paths.count; l->next++) {
        counts_reader **reader = &l->readers[l->next];
        if (!*reader)
            *reader = counts_reader_open(l->paths.items[l->next], &(kmer_kind){0});
        size_t count = read_counts(*reader, keys, counts, most);
        for (size_t i = 0; i < count; i++)
            l->total += counts[i];
        if (count > 0)
            return count;
        counts_reader_close(*reader);
    }
    return 0;
}
