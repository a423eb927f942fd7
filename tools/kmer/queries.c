/* A FASTA or FASTQ record is a sequence, and each of its k-mers is answered. A list is of words,
 * and people pair its words with the answers by position. So a word that was meant as a k-mer gets
 * one answer even if it is none, and whatever upsets that pairing is warned of. */
#include "tools/kmer/queries.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "tools/common/tables.h"
#include "tools/kmer/report.h"

#define BETWEEN_WORDS " \t,;\""

/* A longer word can only be a sequence, and is not kept. */
enum { LONGEST_WORD = 4 * MOST_K, QUERY_BATCH = 1 << 16 };

typedef struct oddity {
    uint64_t count;
    char first[LONGEST_WORD + 1];
} oddity;

struct kmer_queries {
    const kmer_options *options;
    kmer_source source;
    ws_table *table;
    size_t waiting; /* keys that are yet to be looked up */
    uint64_t keys[QUERY_BATCH], counts[QUERY_BATCH];
    /* Of the record or line in hand: */
    bool is_in_record, is_in_comment, has_answer;
    char word[LONGEST_WORD + 1];
    uint64_t word_length;
    oddity no_kmers, sequences;
    uint64_t unanswered_records;
};

kmer_queries *queries_open(const kmer_options *options)
{
    uint64_t unwanted;
    for (size_t i = 0; i < options->queries.count; i++)
        if (!parse_kmer(options, options->queries.items[i], &unwanted))
            die("a query must be %u bases, as k is, not \"%.100s\"", options->kind.k,
                options->queries.items[i]);
    kmer_queries *q = allocate(1, sizeof *q);
    q->options = options;
    q->source = kmer_source_open(options, options->query_files, 0, 1);
    q->source.takes_lists = true;
    return q;
}

static void answer_waiting(kmer_queries *q)
{
    must(ws_query_batch(q->table, q->waiting, q->keys, q->counts, NULL));
    for (size_t i = 0; i < q->waiting; i++)
        write_kmer(stdout, q->options->kind.k, q->keys[i], ' ', q->counts[i]);
    q->waiting = 0;
}

/* Asks about the k-mers that end in this text, and returns how many there are. */
static size_t ask(kmer_queries *q, const char *text, size_t length)
{
    size_t asked = 0;
    for (size_t part; length > 0; text += part, length -= part) {
        part = length < QUERY_BATCH - q->waiting ? length : QUERY_BATCH - q->waiting;
        size_t count = slide_window(&q->source.window, text, part, q->keys + q->waiting);
        asked += count;
        if ((q->waiting += count) == QUERY_BATCH)
            answer_waiting(q);
    }
    q->has_answer |= asked > 0;
    return asked;
}

static void note(oddity *odd, const char *word)
{
    if (odd->count++ == 0)
        memcpy(odd->first, word, strlen(word) + 1);
}

/* Other words are counts, names and headings. */
static bool is_meant_as_bases(const char *word)
{
    size_t bases = 0;
    for (const char *letter = word; *letter; letter++)
        bases += strchr("ACGTUNacgtun", *letter) != NULL;
    return 2 * bases > strlen(word) && strncasecmp(word, "count", strlen("count")) != 0;
}

static void end_word(kmer_queries *q)
{
    uint64_t length = q->word_length;
    q->word[length < LONGEST_WORD ? length : LONGEST_WORD] = '\0';
    q->word_length = 0;
    bool is_query = length <= LONGEST_WORD && is_meant_as_bases(q->word);
    if (is_query && ask(q, q->word, length) == 0) {
        answer_waiting(q);
        printf("%s 0\n", q->word);
        note(&q->no_kmers, q->word);
        q->has_answer = true;
    } else if (length > (is_query ? q->options->kind.k : LONGEST_WORD)) {
        note(&q->sequences, q->word);
    }
    restart_window(&q->source.window);
}

static void take_list_text(kmer_queries *q, sequence_text text)
{
    for (const char *at = text.text; at < text.text + text.length && !q->is_in_comment; at++) {
        q->is_in_comment = *at == '#';
        if (q->is_in_comment || strchr(BETWEEN_WORDS, *at)) {
            end_word(q);
        } else if (q->word_length++ < LONGEST_WORD) {
            q->word[q->word_length - 1] = *at;
        } else {
            if (q->word_length == LONGEST_WORD + 1)
                ask(q, q->word, LONGEST_WORD);
            ask(q, at, 1);
        }
    }
}

static void end_record(kmer_queries *q)
{
    restart_window(&q->source.window);
    end_word(q);
    q->unanswered_records += q->is_in_record && !q->has_answer;
    q->is_in_record = q->is_in_comment = q->has_answer = false;
}

static void warn_of_oddities(const kmer_queries *q)
{
    unsigned k = q->options->kind.k;
    if (q->no_kmers.count)
        warn_user(
            "warning: listed queries that are not %u bases, as k is, were answered with 0: %" PRIu64
            ", from \"%.40s\" on",
            k, q->no_kmers.count, q->no_kmers.first);
    if (q->sequences.count)
        warn_user("warning: listed queries that are longer than k, %u, got an answer for each of "
                  "their k-mers: %" PRIu64 ", from \"%.40s\" on",
                  k, q->sequences.count, q->sequences.first);
    if (q->unanswered_records)
        warn_user(
            "warning: records or lines of the queries that have no k-mer got no answer: %" PRIu64,
            q->unanswered_records);
}

void answer_queries(kmer_queries *q, ws_table *table)
{
    q->table = table;
    for (size_t i = 0; i < q->options->queries.count; i++) {
        ask(q, q->options->queries.items[i], q->options->kind.k);
        end_record(q);
    }
    for (sequence_text text; read_source_text(&q->source, &text); q->is_in_record = true) {
        if (text.starts_record)
            end_record(q);
        if (q->source.reader.kind == IN_LIST)
            take_list_text(q, text);
        else
            ask(q, text.text, text.length);
    }
    end_record(q);
    answer_waiting(q);
    warn_of_oddities(q);
    free(q);
}
