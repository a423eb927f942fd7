/* Fast path for parsing. Only the text before it tells what a line is, so a thread that is given
 * the middle of a file must guess. It looks for a stretch of lines as sequencers write them: FASTQ
 * records of four lines, or FASTA. Whether the guess was right is seen later, by parsing.h, and any
 * line that is odd or wrong is left to sequence_reader.h. */
#ifndef WS_KMER_CLEAN_LINES_H
#define WS_KMER_CLEAN_LINES_H

#include "tools/common/segments.h"

/* Stands between two records' bases. It is no base, so no k-mer spans it. */
#define RECORD_BREAK '\n'

typedef struct bases_text {
    char *text;
    size_t length;
} bases_text;

typedef struct clean_lines {
    size_t first,
        end; /* in the segment; both are just after a line's end, unless it has no lines */
    uint64_t lines;
    bool is_fastq;
    bases_text bases;
} clean_lines;

/* Looks from the byte `from` on. `text` has room for the segment. */
clean_lines find_clean_lines(const segment *s, size_t from, char *text);

#endif
