/* What every command does alike with its files. */
#include "apps/inputs.h"

SCRATCH_SUITE(files);

#define KMER "ws-kmer --backend cpu -k 3 "
#define FASTA ">a\nAAAA\n"

Test(files, compressed_data_that_is_not_whole_is_refused)
{
    static const char *const codecs[] = {"gzip", "bzip2", "xz", "zstd"};
    write_sequence("s.fa", 200000);
    for (size_t i = 0; i < sizeof codecs / sizeof *codecs; i++) {
        const char *codec = codecs[i];
        expect_output(text("echo | cat s.fa - | %s >z; cat z z | " KMER "| grep total", codec),
                      "total 399996\n");
        expect_refusal("head -c -1 z | " KMER, text("the %s data is cut off", codec));
        expect_refusal("cat z s.fa | " KMER,
                       text("the %s data is followed by something else", codec));
        expect_refusal("{ cat z; printf '\\0\\0x'; } | " KMER, "followed by something else");
        expect_refusal("{ head -c -4 z; printf 1234; } | " KMER, text("the %s data is c", codec));
        expect_refusal("gzip <z | " KMER, "compressed twice");
    }
    expect_refusal("{ gzip <s.fa; printf '\\0'; gzip <s.fa; } | " KMER,
                   "followed by something else");
    expect_refusal("zstd --long=30 <s.fa | " KMER, "the limit of 256 MiB");
}

Test(files, lzma_is_read_and_other_binary_files_are_not_taken_for_utf16)
{
    write_sequence("s.fa", 200000);
    for (int level = 0; level < 7; level += 3)
        expect_output(text("xz --format=lzma -%d <s.fa >z; " KMER "z | grep total", level),
                      "total 199998\n");
    expect_refusal("head -c -20 z | " KMER, "the lzma data is cut off");
    expect_refusal("printf 'x\\0\\0\\0\\7' | " KMER, "this is not a text file");
}

Test(files, an_output_has_the_format_that_its_name_says)
{
    static const char *const codecs[][2] = {{"gz", "gzip"},
                                            {"BZ2", "bzip2"},
                                            {"xz", "xz --format=xz"},
                                            {"lzma", "xz --format=lzma"},
                                            {"zst", "zstd"}};
    write_sequence("s.fa", 100000);
    expect_output("ws-kmer --backend cpu s.fa --dump - 2>/dev/null | sort | tr ' ' , >plain", "");
    for (size_t i = 0; i < sizeof codecs / sizeof *codecs; i++) {
        expect_output(text("ws-kmer --backend cpu s.fa --dump d.csv.%s >/dev/null && %s -d "
                           "<d.csv.%s >unpacked && sort unpacked | cmp - plain",
                           codecs[i][0], codecs[i][1], codecs[i][0]),
                      "");
        expect_refusal(text("ln -sf /dev/full full.%s; " KMER "s.fa --dump full.%s", codecs[i][0],
                            codecs[i][0]),
                       "No space left");
    }
    write_text("s.fa", FASTA);
    expect_output(KMER "s.fa --dump d.TSV --histogram h.csv >/dev/null; cat d.TSV h.csv",
                  "AAA\t2\n2,1\n");
    expect_output(
        KMER "s.fa --dump d.json --save counts.txt.gz 2>&1 | grep -c 'will not have the format'",
        "2\n");
    expect_output(KMER "s.fa --dump d.k3 --save counts.wsk 2>&1 >/dev/null", "");
}

Test(files, a_byte_order_mark_may_lie_across_two_reads)
{
    for (unsigned at = 65533; at <= 65536; at++)
        expect_output(text("printf '>a\\n%%%us\\n\\357\\273\\277>b\\nAAA\\357' '' | " KMER
                           "| grep total",
                           at - 4),
                      "total 1\n");
}

Test(files, bgzf_needs_its_end_marker)
{
    write_text("s.fa", FASTA);
    write_bgzf("s.fa", "whole", 100);
    expect_output("head -c -28 whole >data; tail -c 28 whole >end", "");
    expect_output("cat data data end data end | " KMER "| grep total", "total 6\n");
    expect_refusal("cat data end data | " KMER, "the BGZF data is cut off");
    expect_refusal("gzip </dev/null | cat data - | " KMER, "the BGZF data is cut off");
}

Test(files, binary_files_are_refused_by_name)
{
    write_text("s.fa", FASTA);
    expect_refusal("printf 'BAM\\1' | gzip >v; " KMER "v", "v is a BAM file; convert it");
    expect_refusal("printf '@HD\\tVN:1.6\\n' | " KMER, "is a SAM file");
    expect_refusal("tar -cz s.fa | " KMER, "standard input is a tar archive");
    expect_refusal("tar --format ustar -c s.fa | ws-cache --capacity 1 -", "is a tar archive");
    expect_refusal("printf 'PK\\3\\4' >v; ws-contract v --modes 0", "v is a zip archive");
    expect_refusal("warpspeed bench ycsb --workload /bin/sh", "is a program");
    expect_output("printf '>%0255dmustard\\nAAA' 0 | " KMER "| grep total", "total 1\n");
}

/* The line never ends, so only a refusal lets the command end. */
Test(files, an_endless_line_is_refused)
{
    static const char *const rows[][3] = {{">", "x", KMER},
                                          {">a\\n;", "x", KMER},
                                          {">a\\n", " ", KMER},
                                          {"@a\\nA\\n+", "x", KMER},
                                          {"#", "x", "ws-contract - --modes 0"},
                                          {"1 ", "1", "ws-contract - --modes 0"},
                                          {"#", "x", "ws-cache --capacity 1 -"},
                                          {"a,b\\n", ",", "ws-cache --capacity 1 --column b -"},
                                          {"!", "x", "warpspeed bench ycsb --workload -"}};
    for (size_t i = 0; i < sizeof rows / sizeof *rows; i++)
        expect_refusal(text("{ printf '%s'; tr '\\0' '%s' </dev/zero; } | gzip -1 | %s", rows[i][0],
                            rows[i][1], rows[i][2]),
                       "the line is longer than the limit of 1 MiB");
}

Test(files, an_output_replaces_neither_an_input_nor_sequences)
{
    write_text("s.fa", FASTA);
    write_text("s.fq", "@a\nAAAA\n+\nIIII\n");
    write_text("x.tns", "1 1 1\n");
    for (const char *const *filter = ways_of_saving; *filter; filter++) {
        expect_refusal(text("{ %s; } <s.fq >v; cp v kept; " KMER "--dump v s.fa", *filter),
                       "v holds sequences");
        expect_output("cmp v kept", "");
    }
    expect_refusal("printf '; old\\n>a\\n' >v; " KMER "--save v s.fq", "v holds sequences");
    expect_refusal("ws-contract x.tns --modes 0 --output s.fa", "s.fa holds sequences");
    expect_refusal("ws-contract - --modes 0 --output x.tns <x.tns", "x.tns is an input");
    expect_refusal("ln x.tns link; ws-contract x.tns --modes 0 --output link", "link is an input");
    expect_refusal(KMER "s.fa --query-file x.tns --dump x.tns", "x.tns is an input");
    expect_output("for run in 1 2; do " KMER "s.fa --dump d.gz >/dev/null; done; gzip -d <d.gz",
                  "AAA 2\n");
}

Test(files, an_output_that_cannot_be_synced_leaves_the_old_file)
{
    write_text("reads.fa", ">a\nACGTACGT\n");
    write_text("counts", "old\n");
    write_text("unsynced.c", "#include <errno.h>\nint fsync(int fd) { errno = EIO; return -1; }\n");
    expect_refusal("cc -shared -fPIC unsynced.c -o unsynced.so && LD_PRELOAD=./unsynced.so"
                   " ASAN_OPTIONS=$ASAN_OPTIONS:verify_asan_link_order=0"
                   " ws-kmer --backend cpu -k 3 reads.fa --save counts",
                   "cannot write counts: Input/output error");
    expect_output("cat counts; ls -A | grep -c ''", "old\n4\n");
}

Test(files, every_command_gives_its_version)
{
    static const char *const commands[] = {"ws-kmer", "ws-cache", "ws-contract", "warpspeed"};
    for (size_t i = 0; i < sizeof commands / sizeof *commands; i++)
        expect_output(text("%s --version", commands[i]),
                      text("%s %s\n", commands[i], ws_version()));
    expect_output("warpspeed bench --version", text("warpspeed %s\n", ws_version()));
}
