/* The sequence text of a FASTA or FASTQ file. Either may have wrapped lines. */
#ifndef WS_KMER_SEQUENCE_READER_H
#define WS_KMER_SEQUENCE_READER_H

#include "tools/common/line_reader.h"

typedef enum line_kind {
    BETWEEN_RECORDS,
    IN_NAME,
    IN_COMMENT,
    IN_BASES,
    IN_LIST,
    IN_SEPARATOR,
    IN_QUALITY
} line_kind;

typedef struct sequence_reader {
    line_reader *lines;
    bool takes_lists; /* in which each line is a record, with no name */
    line_kind kind;
    bool is_fastq, is_line_classified, starts_record;
    uint64_t bases, qualities; /* of the FASTQ record so far */
} sequence_reader;

typedef struct sequence_text {
    const char *text; /* may have blanks in it */
    size_t length;
    bool starts_record;
} sequence_text;

/* False at the end, or when the lines await more. Dies on a malformed or cut-off file. */
bool read_sequence(sequence_reader *reader, sequence_text *sequence);

static inline bool is_sequence_blank(char c)
{
    return c == ' ' || c == '\t';
}

#endif
