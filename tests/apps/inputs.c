#include "apps/inputs.h"

#include <zlib.h>

const char *const ways_of_saving[] = {
    "cat",
    "sed 's/$/\\r/'",
    "tr '\\n' '\\r'",
    "printf '\\357\\273\\277'; cat",
    "iconv -t UTF-16",
    "iconv -t UTF-16BE",
    "sed 's/$/ \\t/'",
    "sed 's/^/  /'",
    "tr ' ' '\\t'",
    "sed G",
    "head -c -1",
    "gzip",
    "gzip; head -c 70000 /dev/zero",
    "bzip2 </dev/null; bzip2",
    "xz </dev/null; head -c 4 /dev/zero; xz",
    "printf 'P*M\\030\\0\\0\\0\\0'; zstd; zstd </dev/null",
    "iconv -t UTF-16 | xz",
    "cat >whole; head -c 9 whole | gzip; tail -c +10 whole | gzip; rm whole",
    NULL};

const char *genome(void)
{
    const char *path = getenv("WS_TEST_GENOME");
    return need_outside_file(path ? path : "genome: WS_TEST_GENOME is not set");
}

const char *outside_data(const char *name)
{
    const char *folder = getenv("WS_TEST_DATA");
    return need_outside_file(text("%s/%s", folder ? folder : "$WS_TEST_DATA", name));
}

void write_sequence(const char *path, size_t bases)
{
    random_source random = {1, 0};
    FILE *file = fopen(path, "w");
    cr_assert_not_null(file);
    fputs(">random", file);
    for (size_t i = 0; i < bases; i++)
        fprintf(file, "%s%c", i % 70 ? "" : "\n", "ACGT"[random_below(&random, 4)]);
    cr_assert_eq(fclose(file), 0);
}

void write_bgzf(const char *from, const char *to, size_t block_bytes)
{
    static unsigned char plain[1 << 16], block[1 << 16], extra[] = {'B', 'C', 2, 0, 0, 0};
    FILE *in = fopen(from, "r"), *out = fopen(to, "w");
    cr_assert(in && out);
    for (size_t count = 1; count > 0;) {
        count = fread(plain, 1, block_bytes, in);
        gz_header header = {.extra = extra, .extra_len = sizeof extra};
        z_stream stream = {.next_in = plain,
                           .avail_in = (uInt)count,
                           .next_out = block,
                           .avail_out = sizeof block};
        EXPECT_EQ(deflateInit2(&stream, 1, Z_DEFLATED, MAX_WBITS + 16, 8, Z_DEFAULT_STRATEGY),
                  Z_OK);
        deflateSetHeader(&stream, &header);
        EXPECT_EQ(deflate(&stream, Z_FINISH), Z_STREAM_END);
        block[16] = (unsigned char)(stream.total_out - 1);
        block[17] = (unsigned char)((stream.total_out - 1) >> 8);
        fwrite(block, 1, stream.total_out, out);
        deflateEnd(&stream);
    }
    fclose(in);
    cr_assert_eq(fclose(out), 0);
}
