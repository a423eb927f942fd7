/* Inputs that the applications' tests share. */
#ifndef WS_TESTS_INPUTS_H
#define WS_TESTS_INPUTS_H

#include "support/support.h"

/* E. coli 536, from Debian's bowtie-examples, and its counts by Jellyfish 2.3.0. */
#define GENOME_31 "distinct 4848261\ntotal 4938890\nsingletons 4807909\nmax 32\n"
#define GENOME_21 "distinct 4836681\ntotal 4938900\nsingletons 4789765\nmax 57\n"
#define GENOME_32_FORWARD "distinct 4872729\ntotal 4938889\nsingletons 4837988\nmax 21\n"

/* $WS_TEST_GENOME; skips the test if it is not there. */
const char *genome(void);

/* A file under $WS_TEST_DATA; skips the test if it is not there. */
const char *outside_data(const char *name);

void write_sequence(const char *path, size_t bases);

/* Compresses a file in blocks of so many bytes, up to 60,000, and adds the end marker. */
void write_bgzf(const char *from, const char *to, size_t block_bytes);

/* Shell filters that change a text file but not its meaning, ending in NULL. */
extern const char *const ways_of_saving[];

#endif
