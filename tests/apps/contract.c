#include "apps/inputs.h"

SCRATCH_SUITE(contract);

#define CONTRACT "ws-contract --backend cpu "
/* [[1 2] [0 3]], and the same times its transpose. */
#define MATRIX "1 1 1\n1 2 2.0\n2 2 3e0\n"
#define PRODUCT "nonzeros 4\nsum 2.600000000e+01\n"

TEST_EACH(contract, matrices_multiply, ON_BEST_CPU | ON_CUDA)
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
