#include "tools/kmer/source.h"

#include <errno.h>
#include <string.h>
#include <sys/stat.h>

#include "tools/common/progress.h"

enum { STRIPE_BYTES = 1 << 14 };

uint64_t size_of_files(text_list files)
{
    bool is_known = true;
    uint64_t bytes = 0;
    for (size_t i = 0; i < files.count; i++) {
        struct stat about = {0};
        if (strcmp(files.items[i], "-") != 0 && stat(files.items[i], &about) != 0)
            die("%s: %s", files.items[i], strerror(errno));
        is_known &= S_ISREG(about.st_mode);
        bytes += (uint64_t)about.st_size;
    }
    return is_known ? bytes : 0;
}

kmer_source kmer_source_open(const kmer_options *options, text_list files, unsigned part,
                             unsigned parts)
{
    return (kmer_source){.options = options,
                         .files = files,
                         .part = part,
                         .parts = parts,
                         .window = empty_window(options),
                         .total_bytes = size_of_files(files)};
}

void show_share_counted(uint64_t kmers, uint64_t bytes, uint64_t total_bytes)
{
    if (total_bytes)
        progress("%.1f million k-mers, %.0f%% of the input", (double)kmers / 1e6,
                 100 * (double)bytes / (double)total_bytes);
    else
        progress("%.1f million k-mers", (double)kmers / 1e6);
}

void show_progress(const kmer_source *source, uint64_t kmers)
{
    uint64_t of_this_file = source->reader.lines ? bytes_consumed(source->reader.lines) : 0;
    show_share_counted(kmers, source->finished_bytes + of_this_file, source->total_bytes);
}

void kmer_source_close(kmer_source *source)
{
    if (source->reader.lines)
        line_reader_close(source->reader.lines);
    source->reader.lines = NULL;
}

static void finish_file(kmer_source *source)
{
    if (source->part == 0)
        warn_of_odd_file(source->options, source->reader.lines, source->letters);
    source->letters = (letter_tally){0};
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
    if (source->part == 0)
        tally_letters(&source->letters, source->unread.text, source->unread.length);
    if (source->unread.starts_record)
        restart_window(&source->window);
    uint64_t stripe = source->position / STRIPE_BYTES + source->next_file;
    source->position += source->unread.length;
    if (!source->is_stdin && stripe % source->parts != source->part) {
        skip_text(&source->window, source->unread.text, source->unread.length);
        source->unread.length = 0;
    }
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
        count += slide_window(&source->window, source->unread.text, length, keys + count);
        source->unread.text += length;
        source->unread.length -= length;
    }
    return count;
}
