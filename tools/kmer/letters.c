#include "tools/kmer/letters.h"

#include <string.h>

typedef unsigned char byte_vector __attribute__((vector_size(16)));

static uint64_t sum_of_bytes(byte_vector counts)
{
    uint64_t sum = 0;
    for (size_t i = 0; i < sizeof counts; i++)
        sum += counts[i];
    return sum;
}

/* Of at most 255 vectors, since each count is a byte. */
static void tally_vectors(letter_tally *tally, const char *text, size_t vectors)
{
    byte_vector letters = {0}, bases = {0}, unknown = {0}, uracil = {0}, c;
    for (size_t i = 0; i < vectors; i++) {
        memcpy(&c, text + i * sizeof c, sizeof c);
        c |= 0x20; /* to lower case; and a comparison gives -1 where it holds */
        letters -= (byte_vector)((c >= 'a') & (c <= 'z'));
        bases -= (byte_vector)((c == 'a') | (c == 'c') | (c == 'g') | (c == 't'));
        unknown -= (byte_vector)(c == 'n');
        uracil -= (byte_vector)(c == 'u');
    }
    add_tally(tally, (letter_tally){sum_of_bytes(letters), sum_of_bytes(letters - bases),
                                    sum_of_bytes(unknown), sum_of_bytes(uracil)});
}

void tally_letters(letter_tally *tally, const char *text, size_t length)
{
    char last[sizeof(byte_vector)] = {0};
    for (size_t vectors; (vectors = length / sizeof last) > 0;) {
        vectors = vectors < UINT8_MAX ? vectors : UINT8_MAX;
        tally_vectors(tally, text, vectors);
        text += vectors * sizeof last;
        length -= vectors * sizeof last;
    }
    tally_vectors(tally, memcpy(last, text, length), 1);
}

void add_tally(letter_tally *sum, letter_tally more)
{
    sum->all += more.all;
    sum->not_dna += more.not_dna;
    sum->unknown += more.unknown;
    sum->uracil += more.uracil;
}

/* Assemblies have long runs of N, so only most of a file's being N is odd. */
void warn_of_odd_file(const kmer_options *options, const line_reader *lines, letter_tally tally)
{
    uint64_t others = tally.not_dna - (options->reads_rna ? tally.uracil : 0);
    warn_if_empty(lines);
    if (20 * (others - tally.unknown) <= tally.all && 2 * others <= tally.all)
        return;
    bool is_rna = !options->reads_rna && 2 * tally.uracil > others;
    warn_user("warning: %.0f%% of the letters in %s are not bases, and no k-mer spans one%s",
              100 * (double)others / (double)tally.all, file_name(lines),
              is_rna                       ? "; for RNA, give --rna"
              : 2 * tally.unknown > others ? ""
                                           : "; is it protein?");
}
