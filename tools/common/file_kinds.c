#include "tools/common/file_kinds.h"

#include <string.h>

#define BY_SAMTOOLS "; convert it with `samtools fastq`"
#define AS_TEXT "; export it as text"
#define UNPACK "; unpack it first"

typedef struct file_kind {
    size_t offset;
    const char *magic, *name;
    bool has_sequences;
} file_kind;

static const file_kind *kind_of(byte_span start)
{
    static const file_kind kinds[] = {
        {0, "BAM\1", "a BAM file" BY_SAMTOOLS, true},
        {0, "CRAM\2", "a CRAM file" BY_SAMTOOLS, true},
        {0, "CRAM\3", "a CRAM file" BY_SAMTOOLS, true},
        {0, "@HD\tVN:", "a SAM file" BY_SAMTOOLS, true},
        {0, "@SQ\tSN:", "a SAM file" BY_SAMTOOLS, true},
        {0, "NCBI.sra", "an SRA archive; convert it with fasterq-dump", true},
        {0, "\x43\x27\x41\x1a", "a 2bit file; convert it with twoBitToFa", true},
        {0, "BCF\2", "a BCF file", false},
        {0, SAVED_COUNTS_MAGIC, "a file of saved k-mer counts, for ws-kmer's --load", false},
        {0, "\x89WSPD", "a snapshot of a table", false},
        {9, "{\"alignment\":", "a Jellyfish database", false},
        {0, "PK\3\4",
         "a zip archive, or a spreadsheet or .npz file" UNPACK ", or export it as text", false},
        {0, "7z\xbc\xaf", "a 7-Zip archive" UNPACK, false},
        {0, "Rar!\x1a", "a RAR archive" UNPACK, false},
        {0, "\x04\x22\x4d\x18", "compressed with LZ4" UNPACK, false},
        {0, "LZIP\1", "compressed with lzip" UNPACK, false},
        {0, "\x89LZO", "compressed with lzop" UNPACK, false},
        {0, "\x1f\x9d", "a .Z file" UNPACK, false},
        {0, "\xd0\xcf\x11\xe0", "an Excel or Word file" AS_TEXT, false},
        {0, "\x89HDF", "an HDF5 file" AS_TEXT, false},
        {0, "\x93NUMPY", "a NumPy .npy file" AS_TEXT, false},
        {0, "MATLAB 5.0 MAT", "a MATLAB file" AS_TEXT, false},
        {0, "MATLAB 7.3 MAT", "a MATLAB file" AS_TEXT, false},
        {0, "PAR1\x15", "a Parquet file" AS_TEXT, false},
        {0, "{\\rtf", "an RTF document" AS_TEXT, false},
        {0, "%PDF-", "a PDF document", false},
        {0, "\x89PNG", "a PNG image", false},
        {0, "\177ELF", "a program", false}};
    for (size_t i = 0; i < sizeof kinds / sizeof *kinds; i++)
        if (has_bytes_at(start, kinds[i].offset, kinds[i].magic))
            return &kinds[i];
    return NULL;
}

const char *foreign_kind(byte_span start)
{
    if (codec_of(start))
        return "compressed twice; unpack it once first";
    if (has_bytes_at(start, 257, "ustar") && memchr(start.at, 0, 257)) /* or it may be "mustard" */
        return "a tar archive" UNPACK;
    const file_kind *kind = kind_of(start);
    return kind ? kind->name : NULL;
}

bool holds_sequences(byte_span start)
{
    const file_kind *kind = kind_of(start);
    if (kind)
        return kind->has_sequences;
    bool is_in_comment = false;
    for (size_t i = 0; i < start.left; i++) {
        int byte = start.at[i];
        is_in_comment =
            byte != '\n' && byte != '\r' && (is_in_comment || byte == ';' || byte == '#');
        /* Blanks, byte-order marks, and the NULs of UTF-16. */
        if (!is_in_comment && !strchr(" \t\r\n\xef\xbb\xbf\xfe\xff", byte))
            return byte == '>' || byte == '@';
    }
    return false;
}
