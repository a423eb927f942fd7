/* Counting a file's letters, to warn of one that does not seem to be DNA. */
#ifndef WS_KMER_LETTERS_H
#define WS_KMER_LETTERS_H

#include "tools/common/line_reader.h"
#include "tools/kmer/options.h"

/* It starts as zeros. */
typedef struct letter_tally {
    uint64_t all, not_dna, unknown, uracil;
} letter_tally;

void tally_letters(letter_tally *tally, const char *text, size_t length);
void add_tally(letter_tally *sum, letter_tally more);

/* At the end of a file, which may also be empty. */
void warn_of_odd_file(const kmer_options *options, const line_reader *lines, letter_tally tally);

#endif
