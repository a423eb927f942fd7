#include "tools/kmer/parsing.h"

#include <string.h>

/* The line reader tells a file's kind and encoding from its first bytes. */
enum { TELLING_BYTES = SEGMENT_BYTES / 16 };

void parse_ahead(parsed_segment *s, bool is_first)
{
    s->clean = find_clean_lines(&s->raw, is_first ? TELLING_BYTES : 0, s->clean_text);
}

static bases_text parse_bytes(sequence_reader *reader, line_feed bytes, char *to)
{
    bases_text parsed = {to, 0};
    feed_lines(reader->lines, bytes);
    for (sequence_text some; read_sequence(reader, &some); parsed.length += some.length) {
        if (some.starts_record)
            to[parsed.length++] = RECORD_BREAK;
        memcpy(to + parsed.length, some.text, some.length);
    }
    return parsed;
}

static bool was_guess_right(const sequence_reader *reader, const clean_lines *clean)
{
    bool is_in_fasta = !reader->is_fastq && reader->kind != BETWEEN_RECORDS;
    return clean->lines > 0 && can_pass_over_lines(reader->lines) &&
           (clean->is_fastq ? reader->kind == BETWEEN_RECORDS : is_in_fasta);
}

void parse_in_turn(file_parser *parser, parsed_segment *s)
{
    sequence_reader *reader = &parser->reader;
    const segment *raw = &s->raw;
    bases_text *before = s->texts, *clean = before + 1, *after = clean + 1;
    size_t done = s->clean.lines > 0 ? s->clean.first : 0;
    *before = parse_bytes(reader, (line_feed){raw->bytes, done, true, NULL}, s->other_text);
    *clean = (bases_text){s->clean_text, 0};
    if (was_guess_right(reader, &s->clean)) {
        if (reader->starts_record)
            before->text[before->length++] = RECORD_BREAK;
        reader->starts_record = false;
        pass_over_lines(reader->lines, s->clean.lines);
        *clean = s->clean.bases;
        done = s->clean.end;
    }
    line_feed rest = {raw->bytes + done, raw->length - done, !raw->is_last,
                      raw->fault[0] ? raw->fault : NULL};
    *after = parse_bytes(reader, rest, before->text + before->length);
    s->window = parser->window;
    for (size_t i = 0; i < TEXTS_OF_A_SEGMENT; i++)
        skip_text(&parser->window, s->texts[i].text, s->texts[i].length);
}
