/* What a file is, from its first bytes after any decompression. */
#ifndef WS_COMMON_FILE_KINDS_H
#define WS_COMMON_FILE_KINDS_H

#include "tools/common/codecs.h"

#define SAVED_COUNTS_MAGIC "\x89WSKM\r\n\x1a"

/* Why it cannot be read as text, as in "a BAM file; ...", or NULL. */
const char *foreign_kind(byte_span start);

/* FASTA, FASTQ, or reads in another form. */
bool holds_sequences(byte_span start);

#endif
