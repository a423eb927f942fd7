#include "tools/kmer/source.h"

#include <errno.h>
#include <string.h>
#include <sys/stat.h>

#include "tools/common/progress.h"

enum { STRIPE_BYTES = 1 << 14 };

/* A base's entry is one more than its code. */
enum { OTHER = 0, LAST_BASE = 4, BLANK = 5 };
static const uint8_t symbols[256] = {
    ['A'] = 1, ['C'] = 2, ['G'] = 3, ['T'] = 4,     ['a'] = 1,
    ['c'] = 2, ['g'] = 3, ['t'] = 4, [' '] = BLANK, ['\t'] = BLANK};

kmer_source kmer_source_open(const kmer_options *options, unsigned part, unsigned parts)
{
    kmer_source source = {.options = options, .part = part, .parts = parts};
    bool is_size_known = true;
    for (size_t i = 0; i < options->file_count; i++) {
        struct stat about = {0};
        /* Now, and not after hours on the files before it. */
        if (strcmp(options->files[i], "-") != 0 && stat(options->files[i], &about) != 0)
            die("%s: %s", options->files[i], strerror(errno));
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

/* Slides the window over `length` symbols. Writes at most as many keys, and counts them. */
static size_t slide(kmer_source *source, const char *text, size_t length, uint64_t *keys)
{
    unsigned k = source->options->k, top = 2 * (k - 1);
    uint64_t mask = UINT64_MAX >> (64 - 2 * k);
    uint64_t never_smaller = source->options->forward_only ? UINT64_MAX : 0;
    kmer_window window = source->window;
    size_t count = 0;
    for (size_t i = 0; i < length; i++) {
        uint64_t symbol = symbols[(unsigned char)text[i]], code = symbol - 1;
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
    for (unsigned kept = 0; start > 0 && kept < source->options->k; start--)
        kept += !is_sequence_blank(text.text[start - 1]);
    for (uint64_t unwanted; start < text.length; start++)
        slide(source, text.text + start, 1, &unwanted);
    source->unread.length = 0;
}

static bool read_text(kmer_source *source)
{
    while (!source->reader.lines || !read_sequence(&source->reader, &source->unread)) {
        if (source->reader.lines) {
            source->finished_bytes += bytes_consumed(source->reader.lines);
            line_reader_close(source->reader.lines);
        }
        source->reader = (sequence_reader){0};
        source->position = 0;
        if (source->next_file == source->options->file_count)
            return false;
        const char *path = source->options->files[source->next_file++];
        source->is_stdin = strcmp(path, "-") == 0;
        if (!source->is_stdin || source->part == 0)
            source->reader.lines = line_reader_open(path);
    }
    if (source->unread.starts_record)
        source->window.valid_bases = 0;
    uint64_t stripe = source->position / STRIPE_BYTES + source->next_file;
    source->position += source->unread.length;
    if (!source->is_stdin && stripe % source->parts != source->part)
        skip_text(source);
    return true;
}

size_t read_kmers(kmer_source *source, uint64_t *keys, size_t most)
{
    size_t count = 0;
    while (count < most && (source->unread.length > 0 || read_text(source))) {
        size_t length = source->unread.length < most - count ? source->unread.length : most - count;
        count += slide(source, source->unread.text, length, keys + count);
        source->unread.text += length;
        source->unread.length -= length;
    }
    return count;
}
