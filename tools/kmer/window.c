#include "tools/kmer/window.h"

#include <string.h>

#define DNA_SYMBOLS                                                                                \
    ['A'] = 1, ['C'] = 2, ['G'] = 3, ['T'] = 4, ['a'] = 1, ['c'] = 2, ['g'] = 3, ['t'] = 4,        \
    [' '] = BLANK, ['\t'] = BLANK

kmer_window empty_window(const kmer_options *options)
{
    static const uint8_t dna[256] = {DNA_SYMBOLS}, rna[256] = {DNA_SYMBOLS, ['U'] = 4, ['u'] = 4};
    return (kmer_window){options->kind, options->reads_rna ? rna : dna, 0, 0, 0};
}

size_t slide_window(kmer_window *window, const char *text, size_t length, uint64_t *keys)
{
    kmer_window w = *window;
    unsigned k = w.kind.k, top = 2 * (k - 1);
    uint64_t mask = UINT64_MAX >> (64 - 2 * k);
    uint64_t never_smaller = w.kind.forward_only ? UINT64_MAX : 0;
    const uint64_t complements[LAST_BASE] = {UINT64_C(3) << top, UINT64_C(2) << top,
                                             UINT64_C(1) << top, 0};
    size_t count = 0;
    for (size_t i = 0; i < length; i++) {
        uint64_t symbol = w.symbols[(unsigned char)text[i]], code = symbol - 1;
        if (__builtin_expect(code >= LAST_BASE, 0)) {
            w.valid_bases = symbol == NO_BASE ? 0 : w.valid_bases;
            continue;
        }
        w.forward = (4 * w.forward + code) & mask;
        w.reverse = w.reverse >> 2 | complements[code];
        uint64_t rival = w.reverse | never_smaller;
        keys[count] = w.forward < rival ? w.forward : rival;
        count += ++w.valid_bases >= k;
    }
    *window = w;
    return count;
}

void skip_text(kmer_window *window, const char *text, size_t length)
{
    size_t start = length;
    for (unsigned kept = 0; start > 0 && kept < window->kind.k; start--)
        kept += window->symbols[(unsigned char)text[start - 1]] != BLANK;
    for (uint64_t unwanted[MOST_K]; start < length; start += MOST_K)
        slide_window(window, text + start, length - start < MOST_K ? length - start : MOST_K,
                     unwanted);
}

bool parse_kmer(const kmer_options *options, const char *text, uint64_t *key)
{
    uint64_t keys[MOST_K];
    kmer_window window = empty_window(options);
    bool is_one =
        strlen(text) == options->kind.k && slide_window(&window, text, strlen(text), keys) == 1;
    *key = is_one ? keys[0] : 0;
    return is_one;
}
