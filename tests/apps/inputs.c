#include "apps/inputs.h"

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
