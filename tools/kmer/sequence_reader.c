#include "tools/kmer/sequence_reader.h"

#include <inttypes.h>
#include <string.h>

static size_t count_symbols(line_piece piece)
{
    size_t symbols = 0;
    for (size_t i = 0; i < piece.length; i++)
        symbols += !is_sequence_blank(piece.text[i]);
    return symbols;
}

static line_kind begin_record(sequence_reader *reader, char first)
{
    reader->is_fastq = first == '@';
    reader->starts_record = true;
    reader->bases = reader->qualities = 0;
    return IN_NAME;
}

/* What a line that begins with `first` is. A quality line may begin with anything, so only the
 * count of qualities ends a FASTQ record. */
static line_kind classify(sequence_reader *reader, char first)
{
    if (reader->kind == IN_SEPARATOR || reader->kind == IN_QUALITY)
        return IN_QUALITY;
    if (reader->kind == BETWEEN_RECORDS || reader->kind == IN_LIST) {
        reader->starts_record = true;
        if (reader->takes_lists && !strchr(">@;#", first))
            return IN_LIST;
        if (first != '>' && first != '@' && first != ';' && first != '#')
            die_at_line(reader->lines, "expected a record, beginning with > (FASTA) or @ (FASTQ)");
        return first == '>' || first == '@' ? begin_record(reader, first) : BETWEEN_RECORDS;
    }
    if (!reader->is_fastq && (first == '>' || first == '@'))
        return begin_record(reader, first);
    if (!reader->is_fastq)
        return first == ';' || first == '#' ? IN_COMMENT : IN_BASES;
    if (first == '@')
        die_at_line(reader->lines,
                    "the FASTQ record before this one has no + line and no qualities");
    return first == '+' ? IN_SEPARATOR : IN_BASES;
}

static void count_qualities(sequence_reader *reader, line_piece piece)
{
    if (reader->kind == IN_QUALITY)
        reader->qualities += count_symbols(piece);
    if (reader->qualities > reader->bases)
        die_at_line(reader->lines,
                    "the record has %" PRIu64 " bases, and its qualities do not match",
                    reader->bases);
    if (piece.ends_line && reader->qualities == reader->bases)
        reader->kind = BETWEEN_RECORDS;
}

static void refuse_name_among_bases(const sequence_reader *reader, line_piece piece)
{
    for (const char *mark = ">@"; *mark; mark++)
        if (memchr(piece.text, *mark, piece.length))
            die_at_line(reader->lines,
                        "a %c inside a sequence line, as when files are joined and the "
                        "first has no last newline",
                        *mark);
}

bool read_sequence(sequence_reader *reader, sequence_text *sequence)
{
    for (line_piece piece; read_piece(reader->lines, &piece);) {
        reader->is_line_classified &= !piece.starts_line;
        for (size_t i = 0; !reader->is_line_classified && i < piece.length; i++) {
            reader->is_line_classified = !is_sequence_blank(piece.text[i]);
            if (reader->is_line_classified)
                reader->kind = classify(reader, piece.text[i]);
        }
        bool has_bases = reader->kind == IN_BASES || reader->kind == IN_LIST;
        if (!reader->is_line_classified || (!has_bases && reader->kind != IN_QUALITY))
            limit_line(reader->lines);
        if (!reader->is_line_classified)
            continue;
        if (reader->kind == IN_SEPARATOR || reader->kind == IN_QUALITY)
            count_qualities(reader, piece);
        if (!has_bases)
            continue;
        refuse_name_among_bases(reader, piece);
        reader->bases += reader->is_fastq ? count_symbols(piece) : 0;
        *sequence = (sequence_text){piece.text, piece.length, reader->starts_record};
        reader->starts_record = false;
        return true;
    }
    if (reader->is_fastq && reader->kind != BETWEEN_RECORDS && !awaits_more(reader->lines))
        die_at_line(reader->lines,
                    "the file is cut off: its last record has %" PRIu64 " bases and %" PRIu64
                    " qualities",
                    reader->bases, reader->qualities);
    return false;
}
