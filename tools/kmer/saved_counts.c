#include "tools/kmer/saved_counts.h"

#include <stdlib.h>
#include <string.h>
#include <zlib.h>

#include "tools/common/byte_source.h"
#include "tools/common/file_kinds.h"

enum { FORMAT_VERSION = 1, CHECKSUM_BYTES = 4, MOST_RECORD_BYTES = 18 };
enum {
    VERSION_AT = 8,
    K_AT = 12,
    STRAND_AT = 14,
    KMERS_AT = 16,
    CHECKSUM_AT = 24,
    HEADER_BYTES = 28
};
enum { BUFFER_BYTES = 1 << 16, MORE_FOLLOWS = 0x80 };

static unsigned key_bytes(kmer_kind kind)
{
    return (kind.k + 3) / 4;
}

static unsigned char *put_number(unsigned char *to, uint64_t number, unsigned bytes)
{
    for (unsigned i = 0; i < bytes; i++)
        to[i] = (unsigned char)(number >> 8 * i);
    return to + bytes;
}

static uint64_t number_at(const unsigned char *from, unsigned bytes)
{
    uint64_t number = 0;
    for (unsigned i = 0; i < bytes; i++)
        number |= (uint64_t)from[i] << 8 * i;
    return number;
}

static uint32_t checksum_on(uint32_t so_far, const unsigned char *from, const unsigned char *end)
{
    return (uint32_t)crc32_z(so_far, from, (size_t)(end - from));
}

counts_writer begin_saving(FILE *file, kmer_kind kind, uint64_t kmers)
{
    unsigned char header[HEADER_BYTES] = SAVED_COUNTS_MAGIC;
    put_number(header + VERSION_AT, FORMAT_VERSION, 4);
    put_number(header + K_AT, kind.k, 2);
    put_number(header + STRAND_AT, kind.forward_only, 2);
    put_number(header + KMERS_AT, kmers, 8);
    put_number(header + CHECKSUM_AT, checksum_on(0, header, header + CHECKSUM_AT), CHECKSUM_BYTES);
    fwrite(header, 1, sizeof header, file);
    return (counts_writer){file, kind, 0};
}

void save_counts(counts_writer *writer, const uint64_t *keys, const uint64_t *counts, size_t n)
{
    unsigned char buffer[BUFFER_BYTES], *end = buffer;
    for (size_t i = 0; i < n; i++) {
        end = put_number(end, keys[i], key_bytes(writer->kind));
        uint64_t count = counts[i];
        for (; count >= MORE_FOLLOWS; count >>= 7)
            *end++ = (unsigned char)(count | MORE_FOLLOWS);
        *end++ = (unsigned char)count;
        if (i + 1 == n || end > buffer + BUFFER_BYTES - MOST_RECORD_BYTES) {
            writer->checksum = checksum_on(writer->checksum, buffer, end);
            fwrite(buffer, 1, (size_t)(end - buffer), writer->file);
            end = buffer;
        }
    }
}

void end_saving(counts_writer *writer)
{
    unsigned char trailer[CHECKSUM_BYTES];
    put_number(trailer, writer->checksum, CHECKSUM_BYTES);
    fwrite(trailer, 1, sizeof trailer, writer->file);
}

struct counts_reader {
    byte_source *bytes;
    kmer_kind kind;
    uint64_t kmers_left;
    uint32_t checksum; /* of the records before the buffer */
    size_t at, end;
    unsigned char buffer[BUFFER_BYTES];
};

__attribute__((noreturn)) static void refuse(const counts_reader *reader, const char *cause)
{
    const char *fault = source_fault(reader->bytes);
    die("%s: %s", source_name(reader->bytes), fault ? fault : cause);
}

counts_reader *counts_reader_open(const char *path, kmer_kind *kind)
{
    counts_reader *reader = allocate(1, sizeof *reader);
    reader->bytes = byte_source_open(path);
    unsigned char header[HEADER_BYTES];
    byte_span start = {header, read_decoded(reader->bytes, header, sizeof header)};
    if (!has_bytes_at(start, 0, SAVED_COUNTS_MAGIC))
        refuse(reader, "these are not counts that ws-kmer's --save wrote");
    if (start.left < HEADER_BYTES)
        refuse(reader, "the saved counts are cut off");
    if (number_at(header + VERSION_AT, 4) > FORMAT_VERSION)
        refuse(reader, "the counts were saved in a newer format; upgrade ws-kmer");
    uint64_t k = number_at(header + K_AT, 2), strand = number_at(header + STRAND_AT, 2);
    if (number_at(header + CHECKSUM_AT, CHECKSUM_BYTES) !=
            checksum_on(0, header, header + CHECKSUM_AT) ||
        k < 1 || k > MOST_K || strand > 1)
        refuse(reader, "the saved counts' header is corrupt");
    *kind = reader->kind = (kmer_kind){(unsigned)k, strand == 1};
    reader->kmers_left = number_at(header + KMERS_AT, 8);
    return reader;
}

void counts_reader_close(counts_reader *reader)
{
    byte_source_close(reader->bytes);
    free(reader);
}

static void refill(counts_reader *reader)
{
    unsigned char *buffer = reader->buffer;
    reader->checksum = checksum_on(reader->checksum, buffer, buffer + reader->at);
    memmove(buffer, buffer + reader->at, reader->end -= reader->at);
    reader->at = 0;
    reader->end += read_decoded(reader->bytes, buffer + reader->end, BUFFER_BYTES - reader->end);
}

static uint64_t take_number(counts_reader *reader, unsigned bytes)
{
    if (reader->end - reader->at < bytes)
        refill(reader);
    if (reader->end - reader->at < bytes)
        refuse(reader, "the saved counts are cut off");
    reader->at += bytes;
    return number_at(reader->buffer + reader->at - bytes, bytes);
}

static uint64_t take_count(counts_reader *reader)
{
    uint64_t count = 0;
    for (unsigned shift = 0; shift < 64; shift += 7) {
        uint64_t byte = take_number(reader, 1);
        count |= (byte & ~(uint64_t)MORE_FOLLOWS) << shift;
        if (!(byte & MORE_FOLLOWS))
            return count;
    }
    return 0;
}

static void check_end(counts_reader *reader)
{
    refill(reader);
    if (take_number(reader, CHECKSUM_BYTES) != reader->checksum)
        refuse(reader, "the saved counts are corrupt");
    if (reader->at < reader->end || source_fault(reader->bytes))
        refuse(reader,
               "something follows the saved counts; to merge files, give each its own --load");
}

size_t read_counts(counts_reader *reader, uint64_t *keys, uint64_t *counts, size_t most)
{
    size_t n = reader->kmers_left < most ? reader->kmers_left : most;
    for (size_t i = 0; i < n; i++) {
        keys[i] = take_number(reader, key_bytes(reader->kind));
        counts[i] = take_count(reader);
        if (counts[i] == 0 || keys[i] >> (2 * reader->kind.k - 1) > 1)
            refuse(reader, "the saved counts are corrupt");
    }
    reader->kmers_left -= n;
    if (n == 0)
        check_end(reader);
    return n;
}
