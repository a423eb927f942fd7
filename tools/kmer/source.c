#include "tools/kmer/source.h"

#include <ctype.h>
#include <errno.h>
#include <string.h>
#include <sys/stat.h>

#include "tools/common/progress.h"

enum { STRIPE_BYTES = 1 << 14 };

/* A base's entry is one more than its code. */
enum { OTHER = 0, LAST_BASE = 4, BLANK = 5 };
static const uint8_t dna_symbols[256] = {
    ['A'] = 1, ['C'] = 2, ['G'] = 3, ['T'] = 4,     ['a'] = 1,
    ['c'] = 2, ['g'] = 3, ['t'] = 4, [' '] = BLANK, ['\t'] = BLANK};

kmer_source kmer_source_open(const kmer_options *options, text_list files, unsigned part,
                             unsigned parts)
{
    kmer_source source = {
        .options = options, .files = files, .is_quiet = part > 0, .part = part, .parts = parts};
    memcpy(source.symbols, dna_symbols, sizeof dna_symbols);
    if (options->reads_rna)
        source.symbols['U'] = source.symbols['u'] = dna_symbols['T'];
    bool is_size_known = true;
    for (size_t i = 0; i < files.count; i++) {
        struct stat about = {0};
        /* Now, and not after hours on the files before it. */
        if (strcmp(files.items[i], "-") != 0 && stat(files.items[i], &about) != 0)
            die("%s: %s", files.items[i], strerror(errno));
        is_size_known &= S_ISREG(about.st_mode);
        source.total_bytes += (uint64_t)about.st_size;
    }
    source.total_bytes = is_size_known ? source.total_bytes : 0;
    return source;
}

/* 0 if the size of the input is unknown. */
static double share_read(const kmer_source *source)
{
    uint64_t done =
        source->finished_bytes + (source->reader.lines ? bytes_consumed(source->reader.lines) : 0);
    return source->total_bytes ? (double)done / (double)source->total_bytes : 0;
}

void show_progress(const kmer_source *source, uint64_t kmers)
{
    if (source->total_bytes)
        progress("%.1f million k-mers, %.0f%% of the input", (double)kmers / 1e6,
                 100 * share_read(source));
    else
        progress("%.1f million k-mers", (double)kmers / 1e6);
}

size_t slide_window(kmer_source *source, const char *text, size_t length, uint64_t *keys)
{
    unsigned k = source->options->kind.k, top = 2 * (k - 1);
    uint64_t mask = UINT64_MAX >> (64 - 2 * k);
    uint64_t never_smaller = source->options->kind.forward_only ? UINT64_MAX : 0;
    kmer_window window = source->window;
    size_t count = 0;
    for (size_t i = 0; i < length; i++) {
        uint64_t symbol = source->symbols[(unsigned char)text[i]], code = symbol - 1;
        if (code >= LAST_BASE) {
            window.valid_bases = symbol == OTHER ? 0 : window.valid_bases;
            continue;
        }
        window.forward = (window.forward << 2 | code) & mask;
        window.reverse = window.reverse >> 2 | (code ^ 3) << top;
        uint64_t rival = window.reverse | never_smaller;
        keys[count] = window.forward < rival ? window.forward : rival;
        count += ++window.valid_bases >= k;
    }
    source->window = window;
    return count;
}

/* Of another part's text, only the last bases matter: they begin k-mers that may be ours. */
static void skip_text(kmer_source *source)
{
    sequence_text text = source->unread;
    size_t start = text.length;
    for (unsigned kept = 0; start > 0 && kept < source->options->kind.k; start--)
        kept += !is_sequence_blank(text.text[start - 1]);
    for (uint64_t unwanted; start < text.length; start++)
        slide_window(source, text.text + start, 1, &unwanted);
    source->unread.length = 0;
}

bool parse_kmer(const kmer_options *options, const char *text, uint64_t *key)
{
    uint64_t keys[MOST_K];
    kmer_source source = kmer_source_open(options, (text_list){0}, 0, 1);
    bool is_one =
        strlen(text) == options->kind.k && slide_window(&source, text, strlen(text), keys) == 1;
    *key = is_one ? keys[0] : 0;
    return is_one;
}

/* Assemblies have long runs of N, so only most of a file's being N is odd. */
static void warn_of_other_letters(const kmer_source *source)
{
    const uint64_t *seen = source->letters;
    uint64_t all = 0, others = 0, unknown = seen['N'] + seen['n'];
    for (int letter = 0; letter < 256; letter++) {
        all += isalpha(letter) ? seen[letter] : 0;
        others += isalpha(letter) && source->symbols[letter] == OTHER ? seen[letter] : 0;
    }
    if (20 * (others - unknown) <= all && 2 * others <= all)
        return;
    bool is_rna = !source->options->reads_rna && 2 * (seen['U'] + seen['u']) > others;
    warn_user("warning: %.0f%% of the letters in %s are not bases, and no k-mer spans one%s",
              100 * (double)others / (double)all, file_name(source->reader.lines),
              is_rna                 ? "; for RNA, give --rna"
              : 2 * unknown > others ? ""
                                     : "; is it protein?");
}

void kmer_source_close(kmer_source *source)
{
    if (source->reader.lines)
        line_reader_close(source->reader.lines);
    source->reader.lines = NULL;
}

static void finish_file(kmer_source *source)
{
    if (!source->is_quiet) {
        warn_if_empty(source->reader.lines);
        warn_of_other_letters(source);
    }
    memset(source->letters, 0, sizeof source->letters);
    source->finished_bytes += bytes_consumed(source->reader.lines);
    source->position = 0;
    kmer_source_close(source);
}

static bool read_text(kmer_source *source)
{
    while (!source->reader.lines || !read_sequence(&source->reader, &source->unread)) {
        if (source->reader.lines)
            finish_file(source);
        source->reader = (sequence_reader){.takes_lists = source->takes_lists};
        if (source->next_file == source->files.count)
            return false;
        const char *path = source->files.items[source->next_file++];
        source->is_stdin = strcmp(path, "-") == 0;
        if (!source->is_stdin || source->part == 0)
            source->reader.lines = line_reader_open(path);
    }
    for (size_t i = 0; !source->is_quiet && i < source->unread.length; i++)
        source->letters[(unsigned char)source->unread.text[i]]++;
    if (source->unread.starts_record)
        restart_window(source);
    uint64_t stripe = source->position / STRIPE_BYTES + source->next_file;
    source->position += source->unread.length;
    if (!source->is_stdin && stripe % source->parts != source->part)
        skip_text(source);
    return true;
}

bool read_source_text(kmer_source *source, sequence_text *text)
{
    bool has_text = read_text(source);
    *text = source->unread;
    return has_text;
}

size_t read_kmers(kmer_source *source, uint64_t *keys, size_t most)
{
    size_t count = 0;
    while (count < most && (source->unread.length > 0 || read_text(source))) {
        size_t length = source->unread.length < most - count ? source->unread.length : most - count;
        count += slide_window(source, source->unread.text, length, keys + count);
        source->unread.text += length;
        source->unread.length -= length;
    }
    return count;
}
