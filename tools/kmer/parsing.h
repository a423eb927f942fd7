/* Parsing one file's segments on several threads. Each finds the clean lines in its own segment.
 * They then take turns, in the file's order, to give the few bytes around those lines to the one
 * real parser. Its state shows whether the lines are what they seemed, and if not it reads them
 * too.
 */
#ifndef WS_KMER_PARSING_H
#define WS_KMER_PARSING_H

#include "tools/kmer/clean_lines.h"
#include "tools/kmer/sequence_reader.h"
#include "tools/kmer/window.h"

typedef struct file_parser {
    sequence_reader reader; /* whose lines are fed */
    kmer_window window;     /* at the end of the last segment */
} file_parser;

enum { TEXTS_OF_A_SEGMENT = 3 };

typedef struct parsed_segment {
    segment raw;
    clean_lines clean;
    /* Sliding this window over these texts gives the segment's k-mers. */
    kmer_window window;
    bases_text texts[TEXTS_OF_A_SEGMENT];
    char clean_text[SEGMENT_BYTES], other_text[2 * SEGMENT_BYTES]; /* UTF-16 may grow by half */
} parsed_segment;

/* For a segment that has been filled. */
void parse_ahead(parsed_segment *s, bool is_first);

/* For each segment in its turn, after parse_ahead(). Dies if the file is malformed. */
void parse_in_turn(file_parser *parser, parsed_segment *s);

#endif
