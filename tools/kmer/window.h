/* From sequence text to k-mers, as keys of two bits a base: A, C, G, T. */
#ifndef WS_KMER_WINDOW_H
#define WS_KMER_WINDOW_H

#include "tools/kmer/options.h"

/* A base's symbol is one more than its code. */
enum { NO_BASE = 0, LAST_BASE = 4, BLANK = 5 };

typedef struct kmer_window {
    kmer_kind kind;
    const uint8_t *symbols; /* of each byte */
    uint64_t forward, reverse;
    uint64_t valid_bases; /* in a row, up to here */
} kmer_window;

kmer_window empty_window(const kmer_options *options);

/* Slides it over `length` bytes. Writes at most as many keys, and counts them. */
size_t slide_window(kmer_window *window, const char *text, size_t length, uint64_t *keys);

/* The same, for text whose k-mers are another's to count. It reads only the end. */
void skip_text(kmer_window *window, const char *text, size_t length);

/* No k-mer will span this point. */
static inline void restart_window(kmer_window *window)
{
    window->valid_bases = 0;
}

/* False unless the text is exactly one k-mer. */
bool parse_kmer(const kmer_options *options, const char *text, uint64_t *key);

#endif
