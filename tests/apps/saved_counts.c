#include "apps/inputs.h"

SCRATCH_SUITE(saved_counts);

#define KMER "ws-kmer --backend cpu "
#define SAMPLE "'" SOURCE_DIR "/tests/frozen/counts-v1/k5.wsk'"
#define DUMP " --dump - 2>/dev/null | sort"

Test(saved_counts, the_frozen_sample_opens)
{
    expect_output(KMER "--load " SAMPLE DUMP,
                  "AAAAA 296\nAATCT 1\nACAGA 1\nATCTG 1\nATTAC 2\nCTGTA 1\nGATTA 2\nTGTAA 2\n");
}

Test(saved_counts, adding_and_merging_equal_counting_at_once)
{
    static const char *const kinds[] = {"-k 1", "-k 4 --forward", "-k 21", "-k 32 --forward"};
    write_sequence("a.fa", 30000);
    write_sequence("b.fa", 50000);
    for (size_t i = 0; i < sizeof kinds / sizeof *kinds; i++) {
        expect_output(text("k() { " KMER "%s \"$@\"; }; k a.fa b.fa" DUMP
                           " >both; k a.fa --save a >/dev/null;"
                           "k b.fa --save b.gz >/dev/null; test -s both",
                           kinds[i]),
                      "");
        expect_output(KMER "--load a b.fa" DUMP " | cmp - both", "");
        expect_output(KMER "--load a --load b.gz --save - 2>/dev/null | " KMER "--load -" DUMP
                           " | cmp - both",
                      "");
    }
}

Test(saved_counts, queries_are_answered_in_order)
{
    write_text("q.fa", ">x\nGATT\nACC\n");
    write_text("list", "taatc\r\nTTTTT 7\n");
    expect_output(KMER "--load " SAMPLE
                       " --rna --query UUUUU,ccccc --query-file q.fa --query-file list 2>/dev/null",
                  "AAAAA 296\nCCCCC 0\nGATTA 2\nATTAC 2\nGGTAA 0\nGATTA 2\nAAAAA 296\n");
    expect_refusal(KMER "--load " SAMPLE " --query ACGT", "must be 5 bases");
    expect_refusal(KMER "--load " SAMPLE " --query ACGTN", "not \"ACGTN\"");
}

Test(saved_counts, each_listed_query_gets_one_answer_or_a_warning)
{
    static const char *const rows[][3] = {
        {"GATTA\tTTTTT,\"ccccc\" # GATTA\nfirst GATTA 17\n",
         "GATTA 2\nAAAAA 296\nCCCCC 0\nGATTA 2\n", ""},
        {"GATTA\nGANTA\nGATT\nTTTTT\n", "GATTA 2\nGANTA 0\nGATT 0\nAAAAA 296\n",
         "were answered with 0: 2, from \"GANTA\""},
        {"kmer,count\nGATTA,1\n", "GATTA 2\n", "got no answer: 1"},
        {"GATTAC\n", "GATTA 2\nATTAC 2\n", "for each of their k-mers: 1"},
        {">a\nGANTA\n>b\nGATTA\n", "GATTA 2\n", "got no answer: 1"}};
    for (size_t i = 0; i < sizeof rows / sizeof *rows; i++) {
        write_text("list", rows[i][0]);
        for (const char *const *filter = ways_of_saving; *filter; filter++)
            expect_output(
                text("{ %s; } <list | " KMER "--load " SAMPLE " --query-file - 2>said", *filter),
                rows[i][1]);
        const char *warnings = shell("grep 'warning.*queries' said")->output;
        EXPECT(strstr(warnings, rows[i][2]) && !*warnings == !*rows[i][2]);
    }
    expect_output("printf %0200000d 0 | tr 0 A | " KMER "--load " SAMPLE
                  " --query-file - 2>/dev/null | uniq -c",
                  " 199996 AAAAA 296\n");
}

Test(saved_counts, another_kind_is_refused)
{
    expect_output("cp " SAMPLE " five; echo '>' >e; " KMER "-k 6 e --save six >/dev/null;" KMER
                  "-k 5 --forward e --save one >/dev/null",
                  "");
    expect_refusal(KMER "--load five -k 7 e", "five has k = 5, but the command line has k = 7");
    expect_refusal(KMER "--load five --load six", "six has k = 6, but five has k = 5");
    expect_refusal(KMER "--load five --forward", "five counts both strands as one, but");
    expect_refusal(KMER "--load five --load one", "one counts the forward strand alone, but");
    expect_refusal(KMER "--load five --save five", "five is an input");
    expect_refusal(KMER "--load e", "not counts that ws-kmer's --save wrote");
    expect_refusal(KMER "five", "for ws-kmer's --load");
    expect_refusal("cat five five | " KMER "--load -", "something follows");
    expect_refusal(KMER "--load five --save - --dump -", "cannot share standard output");
}

Test(saved_counts, any_cut_or_changed_byte_is_refused)
{
    unsigned char bytes[256];
    size_t size = read_bytes(SOURCE_DIR "/tests/frozen/counts-v1/k5.wsk", bytes, sizeof bytes);
    cr_assert_gt(size, 32);
    for (size_t i = 0; i < size; i++) {
        write_bytes("bad", bytes, i);
        expect_refusal(KMER "--load bad --save new", i < 8 ? "not counts" : "cut off");
        bytes[i] ^= 2;
        write_bytes("bad", bytes, size);
        bytes[i] ^= 2;
        expect_refusal(KMER "--load bad --save new", i < 8    ? "not counts"
                                                     : i < 12 ? "newer format"
                                                              : "corrupt");
    }
    expect_output("ls -A", "bad\n");
}
