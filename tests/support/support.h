/* What the suites are written with. */
#ifndef WS_TESTS_SUPPORT_H
#define WS_TESTS_SUPPORT_H

#include <criterion/criterion.h>
#include <criterion/parameterized.h>
#include <stdio.h>
#include <string.h>
#include <sys/types.h>

#include "gpusim/gpusim.h"
#include "tools/warpspeed/check/support.h"

/* Workers are re-executed, so a parameter holds no pointers. */
typedef struct target {
    char design[64];
    char processor[16]; /* an instruction set, or "cuda" */
} target;

enum {
    ON_BEST_CPU = 1,
    ON_EVERY_ISA = 2,
    ON_CUDA = 4,
    ONLY_BUILT_IN = 8,
    ONLY_SPECIALISED = 16,
    NEEDS_SHIFT = 8
};

/* Takes in the specialised designs too, where they meet these design_need bits. */
#define AND_SPECIALISED(needs) (1 << (NEEDS_SHIFT - 1) | (needs) << NEEDS_SHIFT)
#define ON_ANY_DESIGN AND_SPECIALISED(NEEDS_NOTHING)

/* Every general design in the registry, on each of `where` that this build and machine have, less
 * those on which the test is in the other tier. */
struct criterion_test_params targets(const char *suite, const char *test, unsigned where);

#ifdef __aarch64__
#define VECTOR_ISAS "neon"
enum { ISA_COUNT = 2 };
#else
#define VECTOR_ISAS "avx2", "avx512"
enum { ISA_COUNT = 3 };
#endif
extern const char *const isas[ISA_COUNT]; /* from the plainest up */

/* Whether the design has a build for `isa` that this processor runs. */
bool has_isa(const char *design, const char *isa);

/* Selects its instruction set. Skips the test if it is for CUDA and there is no device. */
subject subject_of(const target *t);

#define OF_EACH_DESIGN "runs on each design"
#define TEST_EACH(suite, name, where)                                                              \
    ParameterizedTestParameters(suite, name)                                                       \
    {                                                                                              \
        return targets(#suite, #name, where);                                                      \
    }                                                                                              \
    ParameterizedTest(const target *t, suite, name, .timeout = 300, .description = OF_EACH_DESIGN)

/* Each skips the test if it is not there. */
void need_device(void);
const gpusim_controls *need_simulator(void);
const gpusim_controls *find_simulator(void); /* or NULL */
const char *need_outside_file(const char *path);

/* Good until some dozens of further calls. */
__attribute__((format(printf, 1, 2))) const char *text(const char *format, ...);

/* As a suite's .init and .fini: the test runs in an empty folder of its own. */
void enter_scratch(void);
void leave_scratch(void);
#define SCRATCH_SUITE(suite)                                                                       \
    TestSuite(suite, .init = enter_scratch, .fini = leave_scratch, .timeout = 300)

void write_bytes(const char *path, const void *bytes, size_t count);
void write_text(const char *path, const char *contents);
size_t read_bytes(const char *path, void *bytes, size_t room);

/* Runs a shell command, with the built programs on its path. Both its outputs come back as one. */
typedef struct outcome {
    int status;
    char output[16384];
} outcome;

const outcome *shell(const char *command);
void expect_output(const char *command, const char *output);
void expect_refusal(const char *command, const char *message);

/* Waits for a forked child, which must exit with 0. */
void expect_success(pid_t child);

#define EXPECT_TEXT(whole, part) cr_assert(strstr(whole, part), "\"%s\" is not in: %s", part, whole)
#define EXPECT_ERROR(call, status, part)                                                           \
    do {                                                                                           \
        EXPECT_EQ(call, status);                                                                   \
        EXPECT_TEXT(ws_last_error(), part);                                                        \
    } while (0)
#define EXPECT_NULL(call, status, part)                                                            \
    do {                                                                                           \
        cr_assert_null(call);                                                                      \
        EXPECT_ERROR(ws_last_status(), status, part);                                              \
    } while (0)

#endif
