/* ws-kmer on files that are long enough to be parsed in many segments. */
#include "apps/inputs.h"

SCRATCH_SUITE(kmer_threads);

#define KMER "ws-kmer --backend cpu --forward -k 6 "

enum { K = 6, KMERS = 1 << 2 * K, FILE_BYTES = 1500000 };

/* The ways to write a record. The qualities of a disguised one look like records of their own. */
typedef enum style { FASTQ, FASTA, WRAPPED_FASTQ, DISGUISED, SLOPPY_FASTA, STYLES } style;

typedef struct writer {
    FILE *file;
    random_source random;
    uint64_t counts[KMERS];
} writer;

/* It counts their k-mers too. */
static char *draw_bases(writer *w, size_t length)
{
    char *bases = allocate(length + 1, 1);
    for (size_t i = 0, kmer = 0, run = 0; i < length; i++) {
        uint64_t code = random_below(&w->random, 8),
                 is_unknown = random_below(&w->random, 200) == 0;
        bases[i] = "ACGTacgtN"[is_unknown ? 8 : code];
        kmer = (4 * kmer + code % 4) % KMERS;
        run = is_unknown ? 0 : run + 1;
        w->counts[kmer] += run >= K;
    }
    return bases;
}

static void write_wrapped(FILE *file, const char *line, int width, const char *end)
{
    for (size_t at = 0, length = strlen(line); at < length; at += (size_t)width)
        fprintf(file, "%.*s%s", width, line + at, end);
}

static void write_record(writer *w, style how, size_t length)
{
    length = how == DISGUISED ? 7 * length : length;
    char *bases = draw_bases(w, length), *qualities = allocate(length + 1, 1);
    for (size_t i = 0; i < length; i++)
        qualities[i] = "@>+AI#"[random_below(&w->random, 6)];
    if (how == FASTA || how == SLOPPY_FASTA) {
        fputs(how == FASTA ? ">a\tb\n" : "\xef\xbb\xbf> \xc3\xa9\n;ACGTACGT\n\n", w->file);
        write_wrapped(w->file, bases, how == FASTA ? 70 : 3, how == FASTA ? "\n" : " \n");
    } else if (how == DISGUISED) {
        fprintf(w->file, "@a\n%s\n+\n", bases);
        for (size_t i = 0; i < length / 14; i++)
            fputs("@\nAAAAAA\n+\nCCCCCC\n", w->file);
        fputs(length % 14 ? ">GGGGGG\n" : "", w->file);
    } else {
        int width = how == FASTQ ? INT32_MAX : 60;
        fputs("@a b\n", w->file);
        write_wrapped(w->file, bases, width, "\n");
        fputs("+\n", w->file);
        write_wrapped(w->file, qualities, width, "\n");
    }
    free(bases);
    free(qualities);
}

/* Writes "reads", in runs of records that are alike, and their sorted dump as "expected". */
static void write_reads(uint64_t seed, style only)
{
    writer *w = allocate(1, sizeof *w);
    w->random.seed = seed;
    cr_assert_not_null(w->file = fopen("reads", "w"));
    while (ftell(w->file) < FILE_BYTES) {
        style how = only < STYLES ? only : (style)random_below(&w->random, STYLES);
        uint64_t longest = random_below(&w->random, 4) ? 200 : how == DISGUISED ? 9000 : 300000;
        for (long end = ftell(w->file) + 100000; ftell(w->file) < end;)
            write_record(w, how, random_below(&w->random, longest));
    }
    cr_assert_eq(fclose(w->file), 0);
    cr_assert_not_null(w->file = fopen("expected", "w"));
    for (unsigned kmer = 0; kmer < KMERS; kmer++) {
        for (int base = K; base-- > 0;)
            fputc("ACGT"[kmer >> 2 * base & 3], w -> file);
        fprintf(w->file, " %llu\n", (unsigned long long)w->counts[kmer]);
    }
    cr_assert_eq(fclose(w->file), 0);
    free(w);
}

static void expect_the_counts(const char *command)
{
    expect_output(
        text("%s --dump - 2>log | LC_ALL=C sort | cmp - expected; sed -n /ws-kmer/p log", command),
        "");
}

Test(kmer_threads, records_of_every_style_give_a_plain_count)
{
    for (unsigned round = 0; round < STYLES + 4; round++) {
        write_reads(round, round < STYLES ? round : STYLES);
        expect_the_counts(text(KMER "--threads %u reads", 1 + round % 5));
        expect_the_counts("sed 's/$/\\r/' reads | " KMER "--threads 3");
    }
}

Test(kmer_threads, every_way_of_storing_gives_a_plain_count)
{
    write_reads(20, STYLES);
    expect_output("gzip -1 <reads >whole.gz; iconv -f UTF-8 -t UTF-16 reads >wide; mkdir none;"
                  " : >none/libisal.so.2",
                  "");
    write_bgzf("reads", "blocks.gz", 32768);
    write_bgzf("wide", "wide.gz", 9999);
    static const char *const ways[] = {"whole.gz", "blocks.gz", "<blocks.gz", "wide", "wide.gz"};
    for (size_t i = 0; i < sizeof ways / sizeof *ways; i++)
        expect_the_counts(text(KMER "--threads 4 %s", ways[i]));
    /* Where ISA-L cannot be loaded, zlib does its work. */
    expect_the_counts("LD_LIBRARY_PATH=none " KMER "whole.gz");
    expect_the_counts("LD_LIBRARY_PATH=none " KMER "blocks.gz");
    expect_refusal("{ head -c -8 whole.gz; printf 12345678; } | LD_LIBRARY_PATH=none " KMER,
                   "the gzip data is corrupt");
    expect_refusal("{ head -c 300000 blocks.gz; printf 1234; tail -c +300005 blocks.gz; } | " KMER,
                   "the gzip data is corrupt");
    expect_refusal("head -c -28 blocks.gz | " KMER, "it has no end marker");
    expect_refusal("head -c -1 wide | " KMER, "the UTF-16 text is cut off");
}

Test(kmer_threads, many_files_are_counted_together_and_warned_of_in_order)
{
    write_reads(30, FASTA);
    expect_output("awk '/^>/ && ++n % 5 == 1 { close(f); f = sprintf(\"p%04d\", n / 5 % 300) }"
                  " { print >>f }' reads && gzip p00*",
                  "");
    expect_the_counts("cat p0[1-9]* | " KMER "--threads 7 p00* -");
    expect_the_counts("ulimit -n 200; " KMER "--threads 7 p0*");
    expect_output(
        "{ cat reads; head -c 900000 /dev/zero | tr '\\0' X; } | gzip -1 >odd; : >a; " KMER
        "--threads 4 odd a - - <reads 2>&1 | grep -o 'odd\\|[a-z]* is empty'",
        "odd\na is empty\ninput is empty\n");
}

Test(kmer_threads, a_fault_deep_in_a_file_gets_its_line)
{
    static const struct {
        style how;
        unsigned line;
        const char *lines, *cause;
    } faults[] = {{FASTQ, 4, "@a\\nACGT\\n+\\nIIIII\\n", "the record has 4 bases"},
                  {FASTQ, 3, "@a\\nAC\\n@b\\n", "the FASTQ record before this one"},
                  {FASTQ, 1, "@\\000\\nAC\\n+\\nII\\n", "a NUL byte"},
                  {FASTQ, 1, "ACGT\\n", "expected a record"},
                  {FASTA, 1, "AC>GT\\n", "a > inside"}};
    for (size_t i = 0; i < sizeof faults / sizeof *faults; i++) {
        write_reads(40 + i, faults[i].how);
        unsigned long before = strtoul(shell("wc -l <reads")->output, NULL, 10);
        expect_refusal(text("{ cat reads; printf '%s'; cat reads; } >bad; " KMER "--threads 4 bad",
                            faults[i].lines),
                       text("bad:%lu: %s", before + faults[i].line, faults[i].cause));
    }
}
