#include "apps/inputs.h"

SCRATCH_SUITE(contract);

#define CONTRACT "ws-contract --backend cpu "
/* [[1 2] [0 3]], and the same times its transpose. */
#define MATRIX "1 1 1\n1 2 2.0\n2 2 3e0\n"
#define PRODUCT "nonzeros 4\nsum 2.600000000e+01\n"

TEST_EACH(contract, matrices_multiply, ON_BEST_CPU | ON_CUDA | AND_SPECIALISED(NEEDS_WIDE_VALUES))
{
    const char *command = text("ws-contract --design %s --backend %s", t->design,
                               subject_of(t).backend == WS_BACKEND_CUDA ? "cuda" : "cpu");
    write_text("x.tns", MATRIX);
    write_text("y.tns", "1 3 10\n2 3 100\n2 1 -1\n5 5 5\n");
    expect_output(text("%s x.tns --modes 1", command), PRODUCT);
    expect_output(
        text("%s x.tns y.tns --modes 1 --y-modes 0 --output z.tns >/dev/null; sort z.tns", command),
        "1 1 -2\n1 3 210\n2 1 -3\n2 3 300\n");
}

TEST_EACH(contract, cuda_agrees_with_the_cpu, ON_CUDA)
{
    need_device();
    expect_output(text("seq 400 | awk '{ print $1 %% 17 + 1, $1 %% 23 + 1, $1 %% 5 + 1, $1 }' "
                       ">x.tns; for on in cpu cuda; do"
                       " ws-contract --design %s --backend $on x.tns --modes 1 --output - 2>&1 | "
                       "sort >$on; done; cmp cpu cuda && grep -c nonzeros cuda",
                       t->design),
                  "1\n");
}

TEST_EACH(contract, test_tensors_have_the_known_answers, ON_BEST_CPU)
{
    static const char *const rows[][3] = {
        {"splatt_med4.tns", "2", "nonzeros 20395222\nsum 5.147596747e+06\n"},
        {"splatt_med4.tns", "0,1,3", "nonzeros 23628\nsum 3.346111642e+04\n"},
        {"hiparti_3D_12031.tns", "2", "nonzeros 2209726\nsum 1.924860200e+07\n"},
        {"splatt_small4_zeroidx.tns", "0", "nonzeros 31\nsum 3.730000000e+02\n"}};
    /* The first takes seconds, so a soak runs it on every design, and a quick run on none. */
    bool is_chosen = !getenv("WS_TEST_QUICK") && strcmp(t->design, "double_meta") == 0;
    size_t first = getenv("WS_TEST_SEED") || is_chosen ? 0 : 1;
    for (size_t i = first; i < sizeof rows / sizeof *rows; i++)
        expect_output(text(CONTRACT "--design %s '%s' --modes %s", t->design,
                           outside_data(text("tensors/%s", rows[i][0])), rows[i][1]),
                      rows[i][2]);
}

Test(contract, index_spaces_past_64_bits_work)
{
    /* Modulo 2^64 the first two rows would have the same contracted key. */
    write_text(
        "x.tns",
        "4294967297 1 1 7 2\n1 1 1 18446744073709551614 3\n4294967297 4294967296 4294967296 7 5\n");
    expect_output(CONTRACT "x.tns --modes 0,1,2 --output - 2>/dev/null | sort",
                  "18446744073709551614 18446744073709551614 9\n7 7 29\n");
    expect_output(CONTRACT "x.tns --modes 3 | head -1", "nonzeros 5\n");
    expect_output(CONTRACT "x.tns --modes 0,1,2,3 --output - 2>/dev/null", "38\n");
}

Test(contract, files_as_people_have_them_give_the_clean_result)
{
    write_text("x.tns", MATRIX);
    for (const char *const *filter = ways_of_saving; *filter; filter++)
        expect_output(text("{ %s; } <x.tns >v; " CONTRACT "v x.tns --modes 1", *filter), PRODUCT);
    write_text("header.tns", "# two modes\n2\n2 2\n" MATRIX);
    write_text("zero.tns", "0 0 1 # from 0\n0 1 2\n1 1 3\n");
    expect_output(CONTRACT "header.tns zero.tns --modes 1", PRODUCT);
}

Test(contract, bad_input_is_refused_and_leaves_no_output)
{
    static const char *const faults[][2] = {
        {"1 1 1\n2 2", "x.tns:2: expected 2 indices and a value"},
        {"1 -1 1\n", "x.tns:1: an index is a whole number"},
        {"1 1 one\n", "x.tns:1: a value is a finite number"},
        {"1 1 nan\n", "x.tns:1: a value is a finite number"},
        {"2\n2\n", "x.tns:2: expected the header's 2 sizes"},
        {"2\n2 2\n3 1 1\n", "x.tns:3: an index is past the size"},
        {"# nothing\n", "the file has no nonzeros"},
        {"1 5\n", "x.tns has no mode 1"}};
    for (size_t i = 0; i < sizeof faults / sizeof *faults; i++) {
        write_text("x.tns", faults[i][0]);
        expect_refusal(CONTRACT "x.tns --modes 1 --output z.tns", faults[i][1]);
        expect_output("ls -A", "x.tns\n");
    }
    expect_refusal(CONTRACT "x.tns", "--modes is required");
    expect_refusal(CONTRACT "x.tns --modes 0,0", "mode 0 twice");
    expect_refusal(CONTRACT "x.tns --modes 0 --y-modes 0,1", "they pair up");
}

#define BANNER "%%MatrixMarket matrix "

/* Times the identity, so that every entry shows. */
static void expect_entries(const char *file, const char *entries)
{
    write_text("x", file);
    write_text("identity", "1 1 1\n2 2 1\n3 3 1\n");
    for (const char *const *filter = ways_of_saving; *filter; filter++)
        expect_output(text("{ %s; } <x | " CONTRACT
                           "- identity --modes 1 --output - 2>/dev/null | sort",
                           *filter),
                      entries);
}

Test(contract, matrix_market_in_each_form)
{
    expect_entries(BANNER "coordinate real general\n% a b\n2 3 2\n1 3 1.5D0\n2 1 -2\n",
                   "1 3 1.5\n2 1 -2\n");
    expect_entries("%MatrixMarket MATRIX Coordinate Pattern Symmetric\n2 2 2\n2 1\n2 2\n",
                   "1 2 1\n2 1 1\n2 2 1\n");
    expect_entries(BANNER "coordinate integer skew-symmetric\n3 3 1\n3 1 4\n", "1 3 -4\n3 1 4\n");
    expect_entries("%%MatrixMarket\u00a0matrix\u00a0array\u00a0real\u00a0general\n1 1\n7\n",
                   "1 1 7\n");
    expect_entries(BANNER "array real general\n2 2\n1\n2\n0\n4\n", "1 1 1\n2 1 2\n2 2 4\n");
    expect_entries(BANNER "array real symmetric\n2 2\n1\n2\n3\n", "1 1 1\n1 2 2\n2 1 2\n2 2 3\n");
    expect_entries(BANNER "array real skew-symmetric\n3 3\n0\n2\n3\n",
                   "1 3 -2\n2 3 -3\n3 1 2\n3 2 3\n");
}

Test(contract, matrix_markets_vectors_and_tensors)
{
    expect_entries("%%MatrixMarket tensor coordinate real general\n2 3 4 2\n1 2 4 5\n2 3 1 6\n",
                   "1 4 2 5\n2 1 3 6\n");
    expect_entries(
        "%%MatrixMarket tensor array real general\n2 3 2\n0\n1\n0\n0\n2\n0\n0\n0\n3\n0\n0\n4\n",
        "1 1 3 2\n1 2 2 3\n2 1 1 1\n2 2 3 4\n");
    EXPECT_TEXT(shell(CONTRACT "x --modes 0")->output, "first index is taken to run fastest");
    static const char *const vectors[] = {"vector coordinate real general\n3 2\n1 2\n3 4\n",
                                          "vector array integer general\n3\n2\n0\n4\n",
                                          "tensor array real general\n3\n2\n0\n4\n"};
    for (size_t i = 0; i < sizeof vectors / sizeof *vectors; i++) {
        write_text("v", text("%%%%MatrixMarket %s", vectors[i]));
        expect_output(CONTRACT "v --modes 0", "nonzeros 1\nsum 2.000000000e+01\n");
    }
    write_text("v", "%%MatrixMarket tensor coordinate real symmetric\n2 2 2 0\n");
    expect_refusal(CONTRACT "v --modes 0", "v:2: only a matrix can be symmetric");
}

Test(contract, a_size_line_with_no_banner_is_never_read_in_silence)
{
    static const char *const rows[][4] = {
        {"a.mtx", "3 3 2\n1 1 1\n2 2 1\n", "read as coordinate real general", "sum 2.0"},
        {"a.MTX", "% c\n3 3 2\n0 0 1\n2 2 1\n", "read as coordinate real general", "sum 2.0"},
        {"a.mtx", "3 3 5\n1 1 1\n2 2 1\n", "read as FROSTT", "sum 2.7"},
        {"a.tns", "3 3 2\n1 1 1\n2 2 1\n", "could be Matrix Market's sizes", "sum 6.0"}};
    for (size_t i = 0; i < sizeof rows / sizeof *rows; i++) {
        write_text(rows[i][0], rows[i][1]);
        const char *said = shell(text(CONTRACT "%s --modes 0,1", rows[i][0]))->output;
        EXPECT_TEXT(said, rows[i][2]);
        EXPECT_TEXT(said, rows[i][3]);
    }
    write_text("a.tns", "3 1 2\n1 1 1\n2 2 1\n");
    expect_output(CONTRACT "a.tns --modes 0,1", "nonzeros 1\nsum 6.000000000e+00\n");
}

Test(contract, the_result_has_the_format_that_its_name_says)
{
    static const char *const rows[][3] = {
        {"m m --modes 1", "z.mtx", BANNER "coordinate real general\n5 5 1\n2 2 9\n"},
        {"m v --modes 1 --y-modes 0", "z.mtx", BANNER "coordinate real general\n5 1 1\n2 1 6\n"},
        {"v --modes 0", "z.mtx", BANNER "coordinate real general\n1 1 1\n1 1 4\n"},
        {"t v --modes 0", "z.ttx",
         "%%MatrixMarket tensor coordinate real general\n1 7 1\n1 7 10\n"},
        {"t m --modes 0 --y-modes 1", "z.mtx",
         "%%MatrixMarket tensor coordinate real general\n1 7 5 1\n1 7 2 15\n"},
        {"m m --modes 1", "z.csv", "2,2,9\n"},
        {"m m --modes 1", "z.tns", "2 2 9\n"}};
    write_text("m", BANNER "coordinate real general\n5 4 1\n2 3 3\n");
    write_text("v", "3 2\n");
    write_text("t", "3 1 7 5\n");
    for (size_t i = 0; i < sizeof rows / sizeof *rows; i++) {
        expect_output(text(CONTRACT "%s --output %s.gz >/dev/null 2>&1; gzip -d <%s.gz", rows[i][0],
                           rows[i][1], rows[i][1]),
                      rows[i][2]);
        expect_output(text(CONTRACT "%s.gz --modes 0 | head -1", rows[i][1]), "nonzeros 1\n");
    }
}

Test(contract, each_spelling_of_tns)
{
    static const char *const files[] = {
        "# MLIR\n2 2\n2 3\n# entries\n1 3 5\n2 1 6\n", "sptensor\n2\n2 3\n2\n1 3 5\n2 1 6\n",
        "1.000e+00 3.0 5\n20e-1 +1. 6\n", "2,,\n2,3,\n\"1\",3,5\n,,\n2, 1, 6\n", "1;3;5\n2;1;6\n"};
    for (size_t i = 0; i < sizeof files / sizeof *files; i++)
        expect_entries(files[i], "1 3 5\n2 1 6\n");
    expect_output("printf '2 2\\n5 3\\n' | " CONTRACT "- --modes 0",
                  "nonzeros 1\nsum 1.300000000e+01\n");
    expect_output("printf '1 1\\n9\\n5 3\\n' | " CONTRACT "- --modes 0",
                  "nonzeros 1\nsum 9.000000000e+00\n");
    expect_output("echo 9.007199254740993e15 1 1 | " CONTRACT "- --modes 1 --output - 2>/dev/null",
                  "9007199254740993 9007199254740993 1\n");
}

Test(contract, a_file_that_could_be_misread_is_refused)
{
    static const char *const faults[][2] = {
        {BANNER "coordinate complex general\n1 1 1\n1 1 1 1\n", "x:1: the matrix is complex"},
        {BANNER "coordinate real general\n2 2 2\n1 1 1\n",
         "x:3: the file is cut off: it has 1 of the header's 2"},
        {BANNER "coordinate real general\n2 2 1\n1 1 1\n2 2 1\n",
         "x:4: more entries than the header's 1"},
        {BANNER "coordinate real general\n2 2 1\n0 1 1\n", "x:3: an index is 0"},
        {BANNER "coordinate real symmetric\n2 3 0\n", "x:2: a symmetric matrix is square"},
        {BANNER "coordinate real symmetric\n2 2 2\n2 1 1\n1 2 1\n",
         "x:4: a symmetric matrix lists one triangle"},
        {BANNER "coordinate real skew-symmetric\n2 2 1\n1 1 1\n",
         "x:3: a skew-symmetric matrix has only zeros"},
        {BANNER "coordinate pattern general\n2 2 1\n1 1 1\n",
         "x:3: expected 2 indices and no value"},
        {BANNER "coordinate real\n", "x:1: expected general, symmetric or skew-symmetric in Matrix "
                                     "Market's banner, which ends"},
        {"3 2\n2 2 2\n1 1 1 1\n", "x:3: the file is cut off"},
        {"sptensor\n1\n2\n1\n1 1\n2 1\n", "x:6: more entries"},
        {"ktensor\n2\n", "x:1: of the Tensor Toolbox's types only sptensor"},
        {"1 1.5 1\n", "x:1: an index is a whole number"},
        {"1 1.0000000000000000001 1\n", "x:1: an index is a whole number"},
        {"1 1.23457E+11 1\n", "with all its digits"},
        {"1 1 1,5\n", "x:1: a value is a finite number with a decimal point"},
        {"1,,1\n", "x:1: an index is a whole number"}};
    for (size_t i = 0; i < sizeof faults / sizeof *faults; i++) {
        write_text("x", faults[i][0]);
        expect_refusal(CONTRACT "x --modes 0", faults[i][1]);
    }
}

Test(contract, bases_and_sizes_must_agree)
{
    write_text("zero", "0 3\n1 5\n");
    write_text("unsure", "1 7\n");
    write_text("wide", "2\n2 4\n1 1 1\n");
    write_text("m.mtx", BANNER "coordinate real general\n3 3 1\n1 1 7\n");
    EXPECT_TEXT(shell(CONTRACT "unsure zero --modes 0")->output,
                "warning: zero counts from 0, but unsure has no index 0");
    expect_output(CONTRACT "zero unsure --modes 0 --index-base 0",
                  "nonzeros 1\nsum 3.500000000e+01\n");
    expect_output(CONTRACT "zero m.mtx --modes 0 --index-base 0",
                  "nonzeros 1\nsum 2.100000000e+01\n");
    expect_refusal(CONTRACT "zero --modes 0 --index-base 1", "zero:1: an index is 0");
    expect_refusal(CONTRACT "m.mtx --modes 0 --index-base 2", "--index-base must be");
    expect_refusal("echo 2 2 1 | cat wide - | " CONTRACT "- --modes 0 --index-base 0",
                   ":4: an index is past");
    expect_refusal(CONTRACT "wide m.mtx --modes 1",
                   "mode 1 of wide has size 4, but mode 1 of m.mtx has size 3");
    expect_refusal(CONTRACT "wide --modes 0 --y-modes 1", "has size 2, but");
}
