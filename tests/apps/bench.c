#include "apps/inputs.h"
#include "tools/common/zipfian.h"
#include "tools/warpspeed/bench/workload.h"

SCRATCH_SUITE(bench);

#define BENCH "warpspeed bench --backend cpu --repeats 1 "
#define WORKLOAD                                                                                   \
    "# mixed\nrecordcount=1000\noperationcount = "                                                 \
    "500\nreadproportion=0.5\nupdateproportion=0\ninsertproportion=0."                             \
    "25\nreadmodifywriteproportion=0.25\nrequestdistribution=latest\n"

TEST_EACH(bench, experiments_run_and_check_their_answers, ON_BEST_CPU)
{
    expect_output(text(BENCH "--design %s --size 5000 --rounds 20 load aging scaling phased space "
                             "adversarial ycsb cache --csv r.csv >/dev/null &&"
                             " head -1 r.csv && awk -F, 'NR > 1 && NF == 7 && $7 ~ /^-?[0-9]/ { "
                             "print $1 }' r.csv | uniq -c | xargs",
                       t->design),
                  "benchmark,design,backend,operation,x,metric,value\n72 load 20 aging 8 scaling 6 "
                  "phased 2 space 2 adversarial 4 ycsb 30 cache\n");
}

TEST_EACH(bench, specialised_designs_run_what_they_can, ON_BEST_CPU | ONLY_SPECIALISED)
{
    expect_output(text(BENCH
                       "all --design %s --size 5000 --csv - 2>notes | cut -d, -f1 | uniq | xargs",
                       t->design),
                  text("benchmark load scaling phased space probes ycsb growth %sfill\n",
                       strcmp(t->design, "flat_set") == 0 ? "" : "joins "));
    expect_refusal(text(BENCH "aging --design %s --size 5000", t->design),
                   "left out of aging: it has no erases");
}

Test(bench, a_fill_goes_through_every_design)
{
    expect_output(BENCH "fill --size 1000 --csv - | grep -c -e ',flat32,' -e ',p2,'", "32\n");
    need_device();
    expect_output("warpspeed bench fill --backend cuda --design flat --size 1000 --csv - | grep -c "
                  ",operations,",
                  "6\n");
}

TEST_EACH(bench, ycsb_and_cache_run_on_cuda, ON_CUDA)
{
    need_device();
    expect_output(text("warpspeed bench ycsb cache --backend cuda --design %s --size 1000 --csv - "
                       "| grep -c ,cuda,",
                       t->design),
                  "34\n");
}

Test(bench, growth_is_compared_with_the_right_capacity)
{
    expect_output(BENCH
                  "growth --design p2 --size 5000 --csv - | cut -d, -f4,6 | grep -v peak | xargs",
                  "operation,metric sized,mops growing,mops growing,time_ratio sized,longest_ms "
                  "growing,longest_ms\n");
}

Test(bench, joins_are_compared_with_plain_batches)
{
    expect_output(BENCH "joins --design p2 --size 5000 --csv - | grep ,times, | cut -d, -f4,5",
                  "number over add,many keys\nnumber over add,few keys\njoin over query,unique\n"
                  "build over unique,copies\njoin over unique,copies\n");
}

Test(bench, tiles_runs_the_variants_beside_a_plugin)
{
    expect_refusal("cp \"$BUILD/lib/warpspeed/ws_p2.so\" ws_mine.so; WARPSPEED_PLUGIN_PATH=. " BENCH
                   "tiles --design mine --size 1000",
                   "./build.sh tiles");
    expect_output("mkdir tiles; cp ws_mine.so tiles/ws_mine.a.so; cp "
                  "\"$BUILD/lib/warpspeed/ws_double.so\" tiles/ws_mine.b.so;"
                  "WARPSPEED_PLUGIN_PATH=. " BENCH
                  "tiles --design mine --size 1000 --csv - | cut -d, -f4,5 | xargs",
                  "operation,x insert,30 query,30 insert,15 query,15\n");
}

Test(bench, a_wrong_design_is_caught)
{
    expect_refusal("cp \"$BUILD/tests/broken.so\" ws_bad.so; WARPSPEED_PLUGIN_PATH=. " BENCH
                   "adversarial --design bad --size 1000",
                   "buckets left with a duplicate");
}

Test(bench, users_text_stays_text)
{
    write_text("=1+1,\"<script>", WORKLOAD);
    expect_output(
        BENCH
        "ycsb --design p2 --workload '=1+1,\"<script>' --csv r.csv --report r.html >/dev/null",
        "");
    EXPECT_TEXT(shell("cat r.csv")->output, "ycsb,p2,cpu,\"'=1+1,\"\"<script>\",,mops,");
    expect_output("grep -c -e '<script' -e 'src=' -e 'href=' r.html; grep -c '<svg' r.html",
                  "0\n1\n");
}

Test(bench, sizes_that_do_not_fit_are_refused_early)
{
    expect_refusal(BENCH "load --size 4000000000000", "give a smaller --size");
    expect_refusal(BENCH "lode", "no experiment \"lode\"");
    expect_refusal(BENCH "load --design p2,nope", "no design \"nope\"");
}

Test(bench, workload_files_are_read_however_they_are_saved)
{
    write_text("clean", WORKLOAD);
    for (const char *const *filter = ways_of_saving; *filter; filter++) {
        expect_output(text("{ %s; } <clean >v", *filter), "");
        workload w = workload_read("v");
        EXPECT(w.records == 1000 && w.operations == 500 && w.requests == LATEST);
        EXPECT(w.shares[READ] == 0.5 && w.shares[UPDATE] == 0 && w.shares[INSERT] == 0.25);
    }
    expect_refusal("echo scanproportion=0.95 >w; " BENCH "ycsb --workload w",
                   "w:1: the workload scans");
    expect_refusal("echo readproportion=half >w; " BENCH "ycsb --workload w",
                   "w:1: readproportion must be");
    expect_refusal("echo raedproportion=1 >w; " BENCH "ycsb --workload w", "w:1: no property");
    expect_refusal(": >w; " BENCH "ycsb --workload w", "not a YCSB workload");
}

Test(bench, hotspot_and_sequential_requests)
{
    enum { RECORDS = 1000, DRAWS = 20000 };
    write_text("hot", "requestdistribution=hotspot\nhotspotdatafraction=0.1\n");
    write_text("in_turn", "requestdistribution=sequential\n");
    workload hot = workload_read("hot"), in_turn = workload_read("in_turn");
    zipfian ages = zipfian_over(RECORDS);
    random_source random = {1, 0};
    int in_hotspot = 0;
    for (uint64_t i = 0; i < DRAWS; i++) {
        uint64_t record = draw_record(&hot, &ages, &random, i, RECORDS);
        EXPECT(record < RECORDS);
        in_hotspot += record < RECORDS / 10;
        EXPECT_EQ(draw_record(&in_turn, &ages, &random, i, RECORDS), i % RECORDS);
    }
    cr_assert_float_eq((double)in_hotspot / DRAWS, 0.8, 0.01);
    expect_output(BENCH "ycsb --design p2 --size 1000 --workload hot --csv - | grep -c ,hot,",
                  "1\n");
    expect_refusal("echo hotspotopnfraction=80 >w; " BENCH "ycsb --workload w",
                   "w:1: hotspotopnfraction must be from 0 to 1");
}

Test(bench, a_workloads_name_stays_its_own_and_whole)
{
    write_text("load", WORKLOAD);
    expect_output(BENCH "ycsb --design p2 --workload load --csv - | cut -d, -f4",
                  "operation\nload\nload (workload)\n");
    expect_output(
        "name=$(printf '%040d' 0 | sed 's/0/\xc3\xa9/g'); cp load $name; " BENCH
        "ycsb --design p2 --repeats 2 --workload $name --csv - | iconv -f UTF-8 -t UTF-8 | wc -l",
        "3\n");
}

Test(bench, ycsbs_own_workloads_run_but_for_scans)
{
    for (const char *letter = "abcdf"; *letter; letter++)
        expect_output(text(BENCH "ycsb --design p2 --csv - --workload '%s' | grep -c ,workload",
                           outside_data(text("ycsb/workload%c", *letter))),
                      "1\n");
    expect_refusal(text(BENCH "ycsb --workload '%s'", outside_data("ycsb/workloade")),
                   "a hash table cannot");
}

Test(bench, scrambled_zipfian_is_ycsbs)
{
    enum { DRAWS = 200000, RECORDS = 1000000 };
    random_source random = {1, 0};
    uint64_t hottest = scrambled_zipfian(0, RECORDS), hits = 0;
    for (int i = 0; i < DRAWS; i++)
        hits += scrambled_zipfian(random_fraction(&random), RECORDS) == hottest;
    cr_assert_float_eq(zipfian_over(UINT64_C(10000000000)).zeta, 26.46902820178302, 1e-8);
    cr_assert_float_eq((double)hits / DRAWS, 0.0378, 0.002);
    EXPECT_EQ(hottest, UINT64_C(6284781860667377211) % RECORDS); /* FNV-1a of 0, made positive */
}
