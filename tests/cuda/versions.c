/* Other drivers, GPUs and linkers than the build's own, and the links that are kept on disk. */
#include "cuda/driver_calls.h"

SCRATCH_SUITE(cuda_versions);

TEST_EACH(cuda_versions, batches_run_on_a_12_x_driver_and_other_gpus, ON_CUDA)
{
    setenv("GPUSIM_DRIVER_VERSION", "12030", 1);
    subject s = subject_of(t);
    need_simulator();
    static const char *const architectures[] = {"75", "89", "120"};
    for (int i = 0; i < 3; i++) {
        setenv("GPUSIM_ARCHITECTURE", architectures[i], 1);
        key_set set = key_set_make(s.seed, 0, 500);
        ws_table *table = open_subject(&s, set.count, 0);
        expect_inserts(table, set);
        expect_present(table, set);
        expect_size(table, set.count);
        expect_erases(table, set);
        key_set_free(set);
        ws_close(table);
    }
}

Test(cuda_versions, the_simulator_refuses_what_an_older_driver_would)
{
    CUmodule module;
    setenv("GPUSIM_DRIVER_VERSION", "12060", 1);
    need_simulator();
    enter_primary_context();
    CU_OK(cuModuleLoadData, &module, ".version 8.5\n.target sm_86\n");
    EXPECT_EQ(CU(cuModuleLoadData)(&module, ".version 8.7\n.target sm_75\n"),
              CUDA_ERROR_UNSUPPORTED_PTX_VERSION);
    EXPECT_EQ(CU(cuModuleLoadData)(&module, ".version 8.3\n.target sm_90\n"),
              CUDA_ERROR_NO_BINARY_FOR_GPU);
    cr_assert_null(dlsym(dlopen("libcuda.so.1", RTLD_NOW), "cuEventElapsedTime_v2"));
}

static const char *kernels_output(void)
{
    static char output[256];
    unsetenv("CUDA_FORCE_PTX_JIT");
    need_simulator();
    const outcome *ran = shell("ws-first-kernel");
    cr_assert_eq(ran->status, 0, "%s", ran->output);
    snprintf(output, sizeof output, "%s", ran->output);
    return output;
}

Test(cuda_versions, a_linked_kernel_runs_on_an_older_driver_and_a_newer_gpu)
{
    const char *right = kernels_output();
    expect_output("GPUSIM_DRIVER_VERSION=12040 GPUSIM_ARCHITECTURE=80 ws-first-kernel", right);
    expect_output("GPUSIM_ARCHITECTURE=990 ws-first-kernel", right);
}

Test(cuda_versions, every_command_says_why_a_gpu_is_idle)
{
    need_simulator();
    write_text("reads.fa", ">a\nACGTACGT\n");
    write_text("keys.txt", "1\n2\n1\n");
    write_text("x.tns", "1 1 2\n");
    static const char *const commands[] = {"ws-kmer -k 3 reads.fa",
                                           "ws-cache --backend auto --capacity 2 keys.txt",
                                           "ws-contract x.tns --modes 0", "warpspeed list",
                                           "warpspeed bench load --design p2 --size 1000"};
    for (size_t i = 0; i < sizeof commands / sizeof *commands; i++) {
        const char *says = text("%s 2>&1 >/dev/null | grep -c 'not the GPU: .*", commands[i]);
        expect_output(text("GPUSIM_DRIVER_VERSION=11080 %stoo old: it runs CUDA 11.8'", says),
                      "1\n");
        expect_output(text("GPUSIM_DRIVER_VERSION=12020 %stoo old: it runs CUDA 12.2'", says),
                      "1\n");
        expect_output(text("GPUSIM_ARCHITECTURE=70 %ssm_70'", says), "1\n");
        expect_output(text("GPUSIM_DEVICES=0 %s' || [ -e /dev/nvidiactl ] || :", says), "0\n");
    }
}

/* One that has every call, claims this version, and fails to link with its minor version. */
static void make_linker(const char *folder, int major, int minor)
{
    expect_output(text("mkdir -p '%s' && cc -shared -fPIC -DMAJOR=%d -DMINOR=%d"
                       " -Wl,-soname,libnvJitLink.so.%d \"$SOURCE/tests/programs/false_linker.c\""
                       " -o '%s/libnvJitLink.so.%d'",
                       folder, major, minor, major, folder, major),
                  "");
}

Test(cuda_versions, the_linker_is_chosen_by_its_version)
{
    const int major = CUDA_VERSION / 1000;
    const char *right = kernels_output();
    make_linker("old", 12, 1);
    expect_output("LD_PRELOAD=$PWD/old/libnvJitLink.so.12 ws-first-kernel", right);
    expect_refusal("WARPSPEED_NVJITLINK=old/libnvJitLink.so.12 ws-first-kernel",
                   "the newest found is 12.1, old/");
    EXPECT_TEXT(shell("WARPSPEED_NVJITLINK=old/libnvJitLink.so.12 ws-first-kernel")->output,
                text("code from CUDA %d.", major));

    static const char *const places[][2] = {
        {"CUDA_HOME", "lib"},
        {"CUDA_HOME", "targets/x86_64-linux/lib"},
        {"CONDA_PREFIX", "lib"},
        {"VIRTUAL_ENV", "lib/python3.12/site-packages/nvidia/nvjitlink/lib"},
        {"HOME", ".local/lib/python3.11/site-packages/nvidia/cu13/lib"}};
    for (int i = 0; i < 5; i++) {
        make_linker(text("[%d]/%s", i, places[i][1]), major, 90 + i);
        expect_refusal(text("%s=\"$PWD/[%d]\" ws-first-kernel", places[i][0], i),
                       text("(error %d)", 90 + i));
    }
}

Test(cuda_versions, no_machine_code_is_linked_if_the_driver_must_ignore_it)
{
    need_simulator();
    expect_output(
        "CUDA_FORCE_PTX_JIT=1 WARPSPEED_CACHE_DIR=links ws-first-kernel && ls links | grep -c ''",
        "100 numbers end in 7\n1\n");
}

#define ENTRIES "stat -c '%n %i' links/warpspeed/*"

Test(cuda_versions, links_are_kept_on_disk_and_damage_is_a_miss)
{
    need_simulator();
    unsetenv("WARPSPEED_CACHE_DIR");
    unsetenv("CUDA_FORCE_PTX_JIT");
    expect_output(
        "export XDG_CACHE_HOME=$PWD/links; for i in 1 2 3; do ws-first-kernel >out$i & done;"
        " wait; cmp out1 out2 && cmp out1 out3 && ls -A links/warpspeed | grep -c ''",
        "2\n");
    setenv("WARPSPEED_CACHE_DIR", "links/warpspeed", 1);
    expect_output("mkdir held && ln links/warpspeed/* held && " ENTRIES " >before", "");
    const char *right = kernels_output();
    expect_output(ENTRIES " | cmp - before", "");

    static const char *const damage[] = {
        "printf x | dd of=$a bs=1 seek=$(($(stat -c %s $a) - 99)) conv=notrunc status=none; : >$b",
        "truncate -s -8 $a; chmod go+w $b", "mv $a swap; mv $b $a; mv swap $b"};
    for (int i = 0; i < 3; i++) {
        expect_output(text("set -- links/warpspeed/*; a=$1 b=$2; ln $a $b -t $(mktemp -d -p .); %s;"
                           " %s >before",
                           damage[i], ENTRIES),
                      "");
        expect_output("ws-first-kernel", right);
        expect_output(ENTRIES " | grep -cvxFf before", "2\n");
    }
    expect_output("WARPSPEED_CACHE_DIR=/dev/null/no ws-first-kernel", right);
    expect_output("WARPSPEED_CACHE_DIR= HOME=$PWD/home ws-first-kernel >out1 && [ ! -e home ]", "");
    expect_output("rm links/warpspeed/*; cd links/warpspeed; truncate -s 300M old.wslink mine;"
                  " touch -d 2001-01-01 old.wslink mine; cd ../..; ws-first-kernel >out1;"
                  " ls links/warpspeed | grep -v '^........[.]wslink$'",
                  "mine\n");
}
