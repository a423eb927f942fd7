/* The simulator against the PTX memory model. It must never give an outcome that PTX forbids, and
 * must give the weak ones that the tables' protocol has to survive. */
#include "cuda/small_kernels.h"

TestSuite(litmus, .init = start_simulator, .timeout = 300);

enum { RUNS = 3000, MOST_THREADS = 4 };

#define X "[%m+512]"
#define Y "[%m+576]"
#define EACH(item, array)                                                                          \
    for (const __typeof__(*(array)) *(item) = (array);                                             \
         (item) < (array) + sizeof(array) / sizeof *(array); (item)++)

/* Threads leave what they read in %r0 and %r1, which begin as 0. An outcome has two digits for
 * each thread, and then the final X and Y; a dot matches any. */
static bool is_seen(const char *digits, bool in_one_block, const char *const *threads)
{
    const char *body = "mov.u32 %r0, 0; mov.u32 %r1, 0;";
    size_t count = 0;
    for (; count < MOST_THREADS && threads[count]; count++)
        body = text("%s { setp.ne.u32 %%p, %%t, %zu; @%%p bra skip; %s skip: }", body, count,
                    threads[count]);
    CUfunction function = compiled(text("%s st.v2.u32 [%%own], {%%r0, %%r1};", body));
    for (int run = 0; run < RUNS; run++) {
        EXPECT_EQ(run_kernel(function, in_one_block ? 1 : (unsigned)count,
                             in_one_block ? (unsigned)count : 1),
                  CUDA_SUCCESS);
        bool matches = true;
        for (size_t i = 0; digits[i]; i++) {
            uint64_t value = i < 2 * count ? words[i / 2] >> i % 2 * 32 : words[64 + i % 2 * 8];
            matches &= digits[i] == '.' || digits[i] - '0' == (int)(uint32_t)value;
        }
        if (matches)
            return true;
    }
    return false;
}

#define EXPECT_OUTCOME(is_allowed, digits, in_one_block, ...)                                      \
    expect_outcome(is_allowed, digits, in_one_block, (const char *[MOST_THREADS]){__VA_ARGS__})

static void expect_outcome(bool is_allowed, const char *digits, bool in_one_block,
                           const char *const *threads)
{
    cr_assert_eq(is_seen(digits, in_one_block, threads), is_allowed, "%s %s in %s: %s | %s", digits,
                 is_allowed ? "was never seen" : "is forbidden",
                 in_one_block ? "one block" : "several blocks", threads[0], threads[1]);
}

typedef struct way {
    const char *code; /* with # for the scope */
    bool orders;
} way;

static const char *const scopes[] = {"cta", "gpu", "sys"};

static const char *at_scope(const char *code, const char *scope)
{
    const char *mark = strchr(code, '#');
    return mark ? text("%.*s%s%s", (int)(mark - code), code, scope, at_scope(mark + 1, scope))
                : code;
}

static bool covers(const char *scope, bool in_one_block)
{
    return in_one_block || strcmp(scope, "cta") != 0;
}

static const way flag_writes[] = {
    {"st.relaxed.#.u32 " Y ", 1;", false},
    {"red.relaxed.#.add.u32 " Y ", 1;", false},
    {"st.release.#.u32 " Y ", 1;", true},
    {"red.release.#.add.u32 " Y ", 1;", true},
    {"atom.acq_rel.#.exch.b32 %r2, " Y ", 1;", true},
    {"fence.acq_rel.#; st.relaxed.#.u32 " Y ", 1;", true},
    {"st.release.#.u32 " Y ", 0; st.relaxed.#.u32 " Y ", 1;", true},
    {"st.release.#.u32 [%m+640], 1; st.relaxed.#.u32 " Y ", 1;", false},
};

static const way flag_reads[] = {
    {"ld.relaxed.#.u32 %r0, " Y ";", false},
    {"atom.relaxed.#.or.b32 %r0, " Y ", 0;", false},
    {"ld.acquire.#.u32 %r0, " Y ";", true},
    {"atom.acquire.#.or.b32 %r0, " Y ", 0;", true},
    {"ld.relaxed.#.u32 %r0, " Y "; fence.acq_rel.#;", true},
    {"ld.relaxed.#.u32 %r0, " Y "; ld.acquire.#.u32 %r2, " Y ";", true},
    {"ld.relaxed.#.u32 %r0, " Y "; ld.acquire.#.u32 %r2, [%m+640];", false},
};

Test(litmus, only_a_release_and_an_acquire_in_scope_pass_a_message)
{
    EACH (scope, scopes)
        EACH (write, flag_writes)
            EACH (read, flag_reads)
                for (int near = 0; near < 2; near++)
                    EXPECT_OUTCOME(!(write->orders && read->orders && covers(*scope, near)), "..10",
                                   near, text("st.u32 %s, 1; %s", X, at_scope(write->code, *scope)),
                                   text("%s ld.u32 %%r1, %s;", at_scope(read->code, *scope), X));
}

Test(litmus, a_load_of_any_order_may_be_stale_without_one)
{
    static const char *const loads[] = {"ld", "ld.volatile", "ld.relaxed.gpu", "ld.acquire.sys"};
    EACH (load, loads)
        EXPECT_OUTCOME(true, "..10", false,
                       "st.relaxed.gpu.u32 " X ", 1; st.relaxed.gpu.u32 " Y ", 1;",
                       text("ld.acquire.gpu.u32 %%r0, %s; %s.u32 %%r1, %s;", Y, *load, X));
}

/* What a claim suffers if the pair is stored with no release after it. */
Test(litmus, an_atomic_may_be_late_though_its_result_has_come_back)
{
    EACH (write, flag_writes)
        EXPECT_OUTCOME(
            !write->orders, "0.10", false,
            text("atom.acquire.gpu.cas.b32 %%r0, %s, 0, 1; %s", X, at_scope(write->code, "gpu")),
            "ld.acquire.gpu.u32 %r0, " Y "; ld.relaxed.gpu.u32 %r1, " X ";");
}

Test(litmus, a_message_passes_through_atomics_third_threads_and_barriers)
{
    const char *writer = "st.u32 " X
    ", 1; st.release.gpu.u32 " Y ", 1;";
    const char *reader = "ld.acquire.gpu.u32 %r0, " Y "; ld.u32 %r1, " X
    ";";
    EXPECT_OUTCOME(false, "....30", false, writer, "red.relaxed.gpu.add.u32 " Y ", 2;", reader);
    EXPECT_OUTCOME(false, "..1.10", false, "st.relaxed.gpu.u32 " X ", 1;",
                   "ld.relaxed.gpu.u32 %r0, " X "; st.release.gpu.u32 " Y ", 1;", reader);
    EXPECT_OUTCOME(false, "....10", true, "st.u32 " X ", 1; bar.warp.sync 3;",
                   "bar.warp.sync 3; st.release.gpu.u32 " Y ", 1;", reader);
    EXPECT_OUTCOME(true, "....10", true, "st.u32 " X ", 1; vote.sync.any.pred %p, %p, 3;",
                   "vote.sync.any.pred %p, %p, 3; st.release.gpu.u32 " Y ", 1;", reader);
    const char *after_barrier = "bar.warp.sync 6; ld.u32 %r1, " X
    ";";
    EXPECT_OUTCOME(false, "..1..0", true, writer, "ld.acquire.gpu.u32 %r0, " Y "; bar.warp.sync 6;",
                   after_barrier);
    EXPECT_OUTCOME(true, "..1..0", true, writer, "ld.relaxed.gpu.u32 %r0, " Y "; bar.warp.sync 6;",
                   after_barrier);
}

Test(litmus, only_a_sequential_fence_in_scope_on_each_side_forbids_store_buffering)
{
    static const way between[] = {{"", false}, {"fence.acq_rel.#;", false}, {"fence.sc.#;", true}};
    EACH (scope, scopes)
        EACH (first, between)
            EACH (second, between)
                for (int i = 0; i < 4; i++) {
                    const char *store = at_scope(i / 2 ? "st.release.#" : "st.relaxed.#", *scope);
                    const char *load = at_scope(i / 2 ? "ld.acquire.#" : "ld.relaxed.#", *scope);
                    EXPECT_OUTCOME(!(first->orders && second->orders && covers(*scope, i % 2)),
                                   "0.0.", i % 2,
                                   text("%s.u32 %s, 1; %s %s.u32 %%r0, %s;", store, X,
                                        at_scope(first->code, *scope), load, Y),
                                   text("%s.u32 %s, 1; %s %s.u32 %%r0, %s;", store, Y,
                                        at_scope(second->code, *scope), load, X));
                }
    EXPECT_OUTCOME(false, "0.0.", false, "st.u32 " X ", 1; membar.gl; ld.u32 %r0, " Y ";",
                   "st.u32 " Y ", 1; membar.gl; ld.u32 %r0, " X ";");
}

Test(litmus, readers_may_disagree_on_independent_writes_without_such_a_fence)
{
    for (int is_fenced = 0; is_fenced < 2; is_fenced++) {
        const char *fence = is_fenced ? "fence.sc.gpu;" : "";
        EXPECT_OUTCOME(
            !is_fenced, "....1010", true, "st.release.gpu.u32 " X ", 1;",
            "st.release.gpu.u32 " Y ", 1;",
            text("ld.relaxed.gpu.u32 %%r0, %s; %s ld.relaxed.gpu.u32 %%r1, %s;", X, fence, Y),
            text("ld.relaxed.gpu.u32 %%r0, %s; %s ld.relaxed.gpu.u32 %%r1, %s;", Y, fence, X));
    }
}

Test(litmus, one_place_is_coherent_at_every_order_and_scope)
{
    static const char *const orders[][2] = {{"st.relaxed.#", "ld.relaxed.#"},
                                            {"st.release.#", "ld.acquire.#"},
                                            {"st.volatile", "ld.volatile"}};
    EACH (scope, scopes)
        EACH (order, orders)
            for (int near = !covers(*scope, false); near < 2; near++) {
                const char *store = text("%s.u32 %s,", at_scope((*order)[0], *scope), X);
                const char *load = at_scope((*order)[1], *scope);
                const char *load_0 = text("%s.u32 %%r0, %s;", load, X);
                const char *load_both = text("%s %s.u32 %%r1, %s;", load_0, load, X);
                const char *store_both = text("%s 1; %s 2;", store, store);
                const char *store_2 = text("%s 2;", store);
                EXPECT_OUTCOME(false, "..21", near, store_both, load_both);
                EXPECT_OUTCOME(false, "..10", near, store_both, load_both);
                EXPECT_OUTCOME(false, "....1", near, store_both, load_both);
                EXPECT_OUTCOME(true, "..12", near, store_both, load_both);
                EXPECT_OUTCOME(false, "0", near, text("%s 1; %s", store, load_0), store_2);
                EXPECT_OUTCOME(false, "2...1", near, text("%s 1; %s", store, load_0), store_2);
                EXPECT_OUTCOME(false, "2...2", near, text("%s %s 1;", load_0, store), store_2);
                EXPECT_OUTCOME(false, "....1221", near, text("%s 1;", store), store_2, load_both,
                               load_both);
            }
}

/* What a slot suffers if it is given back, or claimed, with no ordering. */
Test(litmus, a_store_may_land_after_one_that_followed_its_flag)
{
    EACH (write, flag_writes)
        EACH (read, flag_reads)
            EXPECT_OUTCOME(!(write->orders && read->orders), "..1.1", false,
                           text("st.relaxed.gpu.u32 %s, 1; %s", X, at_scope(write->code, "gpu")),
                           text("%s st.relaxed.gpu.u32 %s, 2;", at_scope(read->code, "gpu"), X));
}

Test(litmus, only_a_strong_load_of_128_bits_is_whole)
{
    static const way loads[] = {{"ld.relaxed.gpu.b128 %q, " X "; mov.b128 {%d0, %d1}, %q;", true},
                                {"ld.b128 %q, " X "; mov.b128 {%d0, %d1}, %q;", false}};
    EACH (load, loads)
        EXPECT_OUTCOME(!load->orders, "..10", false,
                       "mov.b128 %q, {1, 1}; st.relaxed.gpu.b128 " X ", %q;",
                       text("%s cvt.u32.u64 %%r0, %%d0; cvt.u32.u64 %%r1, %%d1;", load->code));
}
