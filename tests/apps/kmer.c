#include "apps/inputs.h"

SCRATCH_SUITE(kmer);

#define KMER "ws-kmer --backend cpu "
/* ACG CGT GTA TAC ACG, then GGG: the N, and the end of a record, break the rest. */
#define FASTA ">one two\nACGT\nACG\n>three\nTTNGGG\n"
#define FASTQ "@one\nACGTACG\n+\n@>+IIII\n@three\nTTNGGG\n+three\nIIIIII\n"
#define COUNTS "distinct 3\ntotal 6\nsingletons 1\nmax 3\n"

TEST_EACH(kmer, genome_has_jellyfishs_counts, ON_BEST_CPU | AND_SPECIALISED(NEEDS_WIDE_VALUES))
{
    const char *command = text(KMER "--design %s %s", t->design, genome());
    expect_output(command, GENOME_31);
    expect_output(text("%s -k 21", command), GENOME_21);
    expect_output(text("%s -k 32 --forward", command), GENOME_32_FORWARD);
}

TEST_EACH(kmer, cuda_gives_the_cpus_counts, ON_CUDA | AND_SPECIALISED(NEEDS_VALUES))
{
    need_device();
    write_sequence("s.fa", 10000);
    expect_output(text("for on in cpu cuda; do ws-kmer -k 7 --design %s --backend $on s.fa --dump "
                       "- 2>&1 | sort >$on; done; cmp cpu cuda && grep -c total cuda",
                       t->design),
                  "1\n");
}

Test(kmer, a_design_that_is_too_narrow_is_refused)
{
    write_text("s.fa", FASTA);
    expect_output(KMER "-k 3 --stats s.fa | grep design", "design flat\n");
    expect_output(KMER "-k 3 --design flat32 s.fa", COUNTS);
    expect_refusal(KMER "-k 17 --design flat32 s.fa", "k can be at most 16");
    expect_refusal(KMER "--design flat_set s.fa", "flat_set cannot hold counts");
    /* Each pass doubles the counts, of which the largest then passes 2^31. */
    expect_output(KMER "-k 3 s.fa --save 0.wsk >/dev/null; for i in $(seq 30); do " KMER
                       "--design flat32 --load $((i - 1)).wsk --load $((i - 1)).wsk --save $i.wsk "
                       ">out; done; grep max out",
                  "max 3221225472\n");
    expect_refusal(KMER "--design flat32 --load 30.wsk --load 30.wsk", "a count is too large");
}

Test(kmer, outputs_are_in_jellyfishs_formats)
{
    write_text("s.fa", FASTA);
    expect_output(KMER "-k 3 s.fa --dump d --histogram h", COUNTS);
    expect_output("sort d; cat h", "ACG 3\nCCC 1\nGTA 2\n1 1\n2 1\n3 1\n");
    expect_output(KMER "-k 3 --forward s.fa --dump - 2>/dev/null | sort",
                  "ACG 2\nCGT 1\nGGG 1\nGTA 1\nTAC 1\n");
    expect_output("printf '>a\\n%020000d' 0 | tr 0 T | " KMER
                  "-k 32 --forward --histogram - 2>/dev/null",
                  "10001 1\n");
}

Test(kmer, files_as_people_have_them_give_the_clean_result)
{
    write_text("s.fa", FASTA);
    write_text("s.fq", FASTQ);
    for (const char *const *filter = ways_of_saving; *filter; filter++) {
        expect_output(text("{ %s; } <s.fa >v; " KMER "-k 3 v", *filter), COUNTS);
        expect_output(text("{ %s; } <s.fq | " KMER "-k 3 -", *filter), COUNTS);
    }
    expect_output("tr ACGT acgt <s.fa | " KMER "-k 3", COUNTS);
    write_text("wrapped.fq",
               "@one\nACGT\nACG\n+\n@>+I\n@II\n@empty\n\n+\n\n@three\nTTNGGG\n+\n+IIIII");
    expect_output(KMER "-k 3 wrapped.fq", COUNTS);
    expect_output("head -3 s.fa >a; tail -2 s.fa >b; : >c; " KMER "-k 3 a c b",
                  "ws-kmer: warning: c is empty\n" COUNTS);
}

Test(kmer, one_very_long_line_equals_wrapped_ones)
{
    write_sequence("s.fa", 3000000);
    expect_output("{ echo '>x'; tail -n +2 s.fa | tr -d '\\n'; } >long.fa; " KMER "s.fa >a; " KMER
                  "long.fa >b; cmp a b && grep total b",
                  "total 2999970\n");
}

Test(kmer, a_bad_file_gets_its_line_and_leaves_no_output)
{
    static const char *const faults[][2] = {
        {"printf 'ACGT\\n'", "bad:1: expected a record"},
        {"printf '@a\\nACGT\\n+\\nII'", "bad:4: the file is cut off"},
        {"printf '@a\\nACGT\\n'", "bad:2: the file is cut off"},
        {"printf '@a\\nACGT\\n+\\nIIIII\\n'", "bad:4: the record has 4 bases"},
        {"printf '@a\\nACGT\\n@b\\n'", "bad:3: the FASTQ record before this one has no + line"},
        {"printf '>a\\nAC\\000GT\\n'", "bad:2: a NUL byte"},
        {"gzip <s.fa | head -c -4", "the gzip data is cut off"},
        {"gzip <s.fa | head -c -8; printf 12345678", "the gzip data is corrupt"},
        {"printf 'BZh91AY'", "the bzip2 data is cut off"},
        {"printf '>a\\nAA>b\\nCC\\n'", "bad:2: a > inside a sequence line"},
        {"printf '>a\\nAA@b\\nCC\\n+\\nCC\\n'", "bad:2: a @ inside a sequence line"},
    };
    write_text("s.fa", FASTA);
    write_text("old", "kept");
    for (size_t i = 0; i < sizeof faults / sizeof *faults; i++) {
        expect_refusal(
            text("{ %s; } >bad; " KMER "-k 3 s.fa bad --dump old --histogram new", faults[i][0]),
            faults[i][1]);
        expect_output("ls -A; cat old", "bad\nold\ns.fa\nkept");
    }
}

Test(kmer, letters_that_are_not_bases_get_a_warning)
{
    write_text("rna.fa", ">a\nACGuACG\n>b\nUUNGGG\n");
    expect_output(KMER "-k 3 --rna rna.fa", COUNTS);
    EXPECT_TEXT(shell(KMER "-k 3 rna.fa")->output,
                "31% of the letters in rna.fa are not bases, and no k-mer spans one; for RNA, give "
                "--rna\ndistinct");
    EXPECT_TEXT(shell("printf '>a\\nMEEPQSDGATVE\\n' | " KMER)->output, "is it protein?");
    EXPECT_TEXT(shell("printf '>a\\nNNNNA\\n' | " KMER)->output, "80% of the letters");
}

Test(kmer, dumps_are_filtered_and_compressed_and_histograms_cut)
{
    write_text("s.fa", FASTA);
    expect_output(KMER "-k 3 s.fa -L 2 -U 2 --dump d.gz --histogram h --upper-bin 1", COUNTS);
    expect_output("gzip -d <d.gz; cat h", "GTA 2\n1 1\n2 2\n");
    expect_output(KMER "-k 3 s.fa -L 3 --dump - 2>/dev/null", "ACG 3\n");
    expect_refusal(KMER "s.fa -L 2", "give that too");
    expect_refusal(KMER "s.fa -L 3 -U 2 --dump d", "-L is more than -U");
}

static uint64_t table_bytes(const char *command)
{
    const char *output = shell(text("%s --design double_meta --stats", command))->output;
    EXPECT_TEXT(output, "distinct 999970\n");
    return strtoull(strstr(output, "bytes ") + strlen("bytes "), NULL, 10);
}

Test(kmer, the_table_is_sized_by_a_hint_or_a_first_pass)
{
    write_sequence("s.fa", 1000000);
    expect_output(KMER "s.fa --save s.wsk >/dev/null; gzip -1 <s.fa >s.gz", "");
    cr_assert_lt(table_bytes(KMER "--size 1m <s.fa"), 21000000);
    cr_assert_lt(table_bytes(KMER "s.fa s.gz"), 21000000);
    cr_assert_lt(table_bytes(KMER "--load s.wsk --load s.wsk"), 21000000);
    cr_assert_gt(table_bytes(KMER "-s 10 s.fa"), 16000000);
    expect_refusal(KMER "-s 5X s.fa", "--size must be");
}

Test(kmer, bad_command_lines_are_refused)
{
    write_text("s.fa", FASTA);
    expect_refusal(KMER "none.fa", "none.fa: No such file");
    expect_refusal(KMER ".", ".: Is a directory");
    expect_refusal(KMER "-k 33 s.fa", "-k must be a whole number from 1 to 32");
    expect_refusal(KMER "s.fa -k", "-k needs a value");
    expect_refusal(KMER "--fast s.fa", "no option --fast");
    expect_refusal(KMER "--design nope s.fa", "no design \"nope\"");
    expect_refusal(KMER "s.fa --dump s.fa", "is an input");
    expect_refusal(KMER "s.fa --dump no/d", "cannot write no/d");
    expect_refusal(KMER "-k 3 s.fa --dump /dev/full", "No space left");
    expect_refusal(KMER "s.fa --dump d --histogram ./d", "named for two outputs");
    EXPECT_TEXT(shell("ws-kmer --help")->output, "--histogram");
}

TEST_EACH(kmer, first_example_runs_every_design_by_name, ON_BEST_CPU)
{
    expect_output(text("ws-first %s", t->design), "5 came up 3 times; 6 keys are left\n");
    expect_output("ldd \"$BUILD/bin/ws-first\" \"$BUILD/bin/ws-kmer\" | grep -Ei "
                  "'cuda|jit|ws_|mpi[.]so' | grep '=>'; true",
                  "");
}
