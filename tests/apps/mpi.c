#include "apps/inputs.h"

SCRATCH_SUITE(mpi);

/* All ranks are on this machine, and talk through shared memory only. */
static const char *on_ranks(int ranks, const char *command)
{
    return text("OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 "
                "OMPI_MCA_rmaps_base_oversubscribe=1"
                " PRTE_MCA_rmaps_default_mapping_policy=:oversubscribe OMPI_MCA_pml=ob1 "
                "OMPI_MCA_btl=self,vader"
                " OMPI_MCA_btl_vader_single_copy_mechanism=none OMPI_MCA_mpi_yield_when_idle=1 "
                "OMPI_MCA_plm_rsh_agent=false"
                " OMPI_MCA_orte_tmpdir_base=$PWD mpirun --bind-to none -n %d %s",
                ranks, command);
}

static void expect_holds(int ranks, const char *arguments)
{
    expect_output(on_ranks(ranks, text("\"$BUILD/tests/sharded\" %s", arguments)), "held\n");
}

TEST_EACH(mpi, batches_match_a_local_table, ON_BEST_CPU)
{
    expect_holds(1 + (int)strlen(t->design) % 4, text("compare %s cpu", t->design));
}

TEST_EACH(mpi, specialised_designs_are_filled_saved_and_loaded,
          ON_BEST_CPU | ON_CUDA | ONLY_SPECIALISED)
{
    expect_holds(2, text("fill %s %s", t->design,
                         subject_of(t).backend == WS_BACKEND_CUDA ? "cuda" : "cpu"));
}

Test(mpi, batches_match_a_local_table_on_cuda)
{
    need_device();
    setenv("GPUSIM_DEVICES", "2", 1);
    expect_holds(2, "compare p2_meta cuda");
    expect_holds(3, "device cuckoo cuda");
}

Test(mpi, shards_grow_to_the_whole_tables_limit)
{
    expect_holds(3, "grow iceberg cpu");
    need_device();
    expect_holds(2, "grow double_meta cuda");
}

Test(mpi, skewed_keys_go_in_bounded_rounds)
{
    expect_holds(4, "skew double cpu");
}

Test(mpi, an_error_on_one_rank_comes_back_on_all)
{
    expect_holds(3, "errors p2 cpu");
    expect_output("ls -A failed", "");
}

Test(mpi, ranks_share_a_local_tables_defaults)
{
    expect_holds(1, "defaults double cpu");
    expect_holds(3, "defaults double cpu");
}

Test(mpi, ranks_share_a_registry_entrys_defaults)
{
    setenv("WARPSPEED_PLUGIN_PATH", ".", 1);
    setenv("GPUSIM_DEVICES", "2", 1);
    write_text("mine.ini",
               "[mine]\nlibrary = " BUILD_DIR "/lib/warpspeed/ws_p2.so\ncapacity = 30000\n"
               "max_capacity = 60000\nthreads = 7\ndevice = 1\n");
    expect_holds(3, "entry mine cpu");
    need_simulator();
    expect_holds(2, "entry mine cuda");
}

Test(mpi, saves_on_n_ranks_load_on_m)
{
    expect_holds(3, "save cuckoo cpu");
    expect_holds(2, "load p2_meta cpu");
    expect_holds(4, "load chaining cpu");
    expect_holds(1, "save double cpu");
    expect_output("ls saved | wc -l; mv saved/shard* one.ws; rm -r saved; mv one.ws saved", "2\n");
    expect_holds(2, "load iceberg cpu");
}

Test(mpi, a_save_that_was_cut_short_is_never_taken_for_whole)
{
    const char *load = on_ranks(2, "\"$BUILD/tests/sharded\" load p2 cpu");
    expect_holds(2, "save p2 cpu");
    expect_output(
        "cp -r saved whole; head -c 999 saved/shard*-0.ws >saved/shard-0000000000000001-0.ws", "");
    expect_output(load, "held\n");
    expect_refusal(text("rm saved/manifest.ws; %s", load), "no save into it was finished");
    expect_refusal(text("cp whole/* saved; rm saved/*-1.ws; %s", load), "No such file");
    expect_refusal(text("cp whole/* saved; truncate -s -1 saved/*-1.ws; %s", load), "cut off");
}

Test(mpi, kmers_match_ws_kmer)
{
    write_sequence("s.fa", 300000);
    expect_output(
        "ws-kmer --backend cpu -k 9 s.fa s.fa --dump d --histogram h >one; sort d | cat - h >>one",
        "");
    expect_output(
        text("%s >many; sort d | cat - h >>many; cmp one many",
             on_ranks(3, "ws-kmer-mpi --backend cpu -k 9 s.fa - --dump d --histogram h <s.fa")),
        "");
    expect_output(text("ws-kmer --backend cpu -k 9 s.fa --save half >/dev/null; %s >many; ws-kmer "
                       "--backend cpu "
                       "--load whole --dump d >/dev/null; sort d | cat - h >>many; cmp one many",
                       on_ranks(2, "ws-kmer-mpi --backend cpu --load half s.fa --save whole")),
                  "");
    expect_refusal(on_ranks(2, "ws-kmer-mpi --design nope s.fa"), "no design \"nope\"");
    expect_refusal(text("echo oops >bad; %s", on_ranks(2, "ws-kmer-mpi bad")),
                   "bad:1: expected a record");
}

Test(mpi, genome_has_jellyfishs_counts)
{
    static const char *const rows[][2] = {
        {"-k 31", GENOME_31}, {"-k 21", GENOME_21}, {"-k 32 --forward", GENOME_32_FORWARD}};
    for (int i = 0; i < 3; i++)
        expect_output(
            on_ranks(1 << i, text("ws-kmer-mpi --backend cpu %s '%s'", rows[i][0], genome())),
            rows[i][1]);
}
