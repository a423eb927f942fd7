#include "tools/kmer/clean_lines.h"

#include <string.h>

typedef signed char byte_vector __attribute__((vector_size(16)));

enum { FASTQ_LINES = 4 };

/* The first byte that is at most `limit`, or is not ASCII. The segment's padding has one. */
static inline const char *first_up_to(const char *at, signed char limit)
{
    for (;; at += sizeof(byte_vector)) {
        byte_vector some;
        uint64_t halves[2];
        memcpy(&some, at, sizeof some);
        some = some <= limit;
        memcpy(halves, &some, sizeof halves);
        if (halves[0] | halves[1])
            return at +
                   (halves[0] ? __builtin_ctzll(halves[0]) : 64 + __builtin_ctzll(halves[1])) / 8;
    }
}

/* This and the next three give the next line's start, or NULL if the line is not as they expect. */
static inline const char *past_line_end(const char *at)
{
    at += *at == '\r';
    return *at == '\n' ? at + 1 : NULL;
}

static inline const char *past_name(const char *at)
{
    while (*(at = first_up_to(at, '\r')) != '\n' && *at != '\r' && *at != '\0')
        at++;
    return past_line_end(at);
}

/* Every byte with a meaning to the parser is at most '@'. */
static inline const char *past_bases(const char *at, size_t *count)
{
    *count = (size_t)(first_up_to(at, '@') - at);
    return past_line_end(at + *count);
}

static inline const char *past_qualities(const char *at, size_t count)
{
    return (size_t)(first_up_to(at, ' ') - at) == count ? past_line_end(at + count) : NULL;
}

static inline void append(bases_text *to, const char *bases, size_t count)
{
    memcpy(to->text + to->length, bases, count);
    to->length += count;
}

static const char *take_fastq_records(const char *at, clean_lines *found)
{
    for (;; found->lines += FASTQ_LINES) {
        size_t count = 0;
        const char *bases = *at == '@' ? past_name(at) : NULL;
        const char *separator = bases ? past_bases(bases, &count) : NULL;
        const char *qualities = separator && *separator == '+' ? past_name(separator) : NULL;
        const char *next = qualities ? past_qualities(qualities, count) : NULL;
        if (!next)
            return at;
        found->bases.text[found->bases.length++] = RECORD_BREAK;
        append(&found->bases, bases, count);
        at = next;
    }
}

static const char *take_fasta_lines(const char *at, clean_lines *found)
{
    for (;; found->lines++) {
        size_t count = 0;
        const char *next = *at == '>' ? past_name(at) : past_bases(at, &count);
        if (!next)
            return at;
        if (*at == '>')
            found->bases.text[found->bases.length++] = RECORD_BREAK;
        append(&found->bases, at, count);
        at = next;
    }
}

static const char *next_line(const segment *s, const char *at)
{
    const char *end = at ? memchr(at, '\n', (size_t)(s->bytes + s->length - at)) : NULL;
    return end ? end + 1 : NULL;
}

clean_lines find_clean_lines(const segment *s, size_t from, char *text)
{
    clean_lines found = {.is_fastq = true, .bases = {text, 0}};
    const char *first_line = from < s->length ? next_line(s, s->bytes + from) : NULL;
    if (!first_line)
        return found;
    const char *first = first_line, *end = first;
    for (int i = 0; i < FASTQ_LINES && first && (end = take_fastq_records(first, &found)) == first;
         i++)
        first = next_line(s, first);
    if (found.lines == 0) {
        found.is_fastq = false;
        end = take_fasta_lines(first = first_line, &found);
    }
    found.first = (size_t)(first - s->bytes);
    found.end = (size_t)(end - s->bytes);
    return found;
}
