/* The k-mers of the input files, as keys of two bits a base: A, C, G, T. */
#ifndef WS_KMER_SOURCE_H
#define WS_KMER_SOURCE_H

#include "tools/kmer/options.h"
#include "tools/kmer/sequence_reader.h"

enum { KMER_BATCH = 1 << 18 };

typedef struct kmer_window {
    uint64_t forward, reverse;
    uint64_t valid_bases; /* in a row, up to here */
} kmer_window;

typedef struct kmer_source {
    const kmer_options *options;
    text_list files;
    bool is_quiet, takes_lists; /* which the caller may set, before it reads */
    uint8_t symbols[256];
    uint64_t letters[256]; /* how often this file has had each */
    unsigned part, parts;
    size_t next_file;
    bool is_stdin;
    sequence_reader reader;
    sequence_text unread;
    kmer_window window;
    uint64_t position; /* in the file's sequence text, which decides whose part a piece is */
    uint64_t total_bytes, finished_bytes;
} kmer_source;

/* Gives part `part` of `parts`. Standard input is all in part 0, since only one process has it. */
kmer_source kmer_source_open(const kmer_options *options, text_list files, unsigned part,
                             unsigned parts);
void kmer_source_close(kmer_source *source);

/* False unless the text is exactly one k-mer. */
bool parse_kmer(const kmer_options *options, const char *text, uint64_t *key);

/* Returns how many of the next `most` keys there were; fewer only at the end. */
size_t read_kmers(kmer_source *source, uint64_t *keys, size_t most);

/* In place of read_kmers(), for a caller that must see the text. False at the end. */
bool read_source_text(kmer_source *source, sequence_text *text);

/* Slides the window over `length` symbols. Writes at most as many keys, and counts them. */
size_t slide_window(kmer_source *source, const char *text, size_t length, uint64_t *keys);

/* No k-mer will span this point. */
static inline void restart_window(kmer_source *source)
{
    source->window.valid_bases = 0;
}

void show_progress(const kmer_source *source, uint64_t kmers);

#endif
