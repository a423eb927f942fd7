/* The k-mers of some files in order, for one thread: a query's, or an MPI rank's. */
#ifndef WS_KMER_SOURCE_H
#define WS_KMER_SOURCE_H

#include "tools/kmer/letters.h"
#include "tools/kmer/sequence_reader.h"
#include "tools/kmer/window.h"

enum { KMER_BATCH = 1 << 18 };

typedef struct kmer_source {
    const kmer_options *options;
    text_list files;
    bool takes_lists;     /* which the caller may set, before it reads */
    letter_tally letters; /* of this file */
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

/* Returns how many of the next `most` keys there were; fewer only at the end. */
size_t read_kmers(kmer_source *source, uint64_t *keys, size_t most);

/* In place of read_kmers(), for a caller that must see the text. False at the end. */
bool read_source_text(kmer_source *source, sequence_text *text);

void show_progress(const kmer_source *source, uint64_t kmers);
void show_share_counted(uint64_t kmers, uint64_t bytes, uint64_t total_bytes);

/* 0 if it is unknown. It dies if one is missing: now, and not after hours on those before it. */
uint64_t size_of_files(text_list files);

#endif
