#include "loader/registry/isa.h"

#include <stdlib.h>
#include <strings.h>

#include "loader/error.h"

#ifdef __aarch64__
#include <sys/auxv.h>
#define ALL_NAMES "portable, neon"
static const char *const names[] = {"portable", "neon"};
#else
#define ALL_NAMES "portable, avx2, avx512"
static const char *const names[] = {"portable", "avx2", "avx512"};
#endif

const char *isa_name(ws_isa isa)
{
    return names[isa];
}

/* Must cover the compiler flags in core/WarpSpeedKit.cmake. */
static ws_isa best_isa(void)
{
#ifdef __x86_64__
    if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("bmi") ||
        !__builtin_cpu_supports("bmi2") || !__builtin_cpu_supports("popcnt"))
        return WS_ISA_PORTABLE;
    bool wide = __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512bw") &&
                __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512vl");
    return wide ? WS_ISA_AVX512 : WS_ISA_AVX2;
#elif defined(__aarch64__)
    const unsigned long needed = HWCAP_ASIMD | HWCAP_ATOMICS | HWCAP_USCAT; /* the last is LSE2 */
    return (getauxval(AT_HWCAP) & needed) == needed ? WS_ISA_NEON : WS_ISA_PORTABLE;
#else
    return WS_ISA_PORTABLE;
#endif
}

ws_status isa_choose(ws_isa *isa)
{
    const char *forced = secure_getenv("WARPSPEED_ISA");
    *isa = best_isa();
    if (!forced || !*forced)
        return WS_OK;
    for (ws_isa named = WS_ISA_PORTABLE; named < sizeof names / sizeof *names; named++) {
        if (strcasecmp(forced, isa_name(named)) != 0)
            continue;
        if (named > *isa)
            return fail(WS_ERR_UNSUPPORTED,
                        "WARPSPEED_ISA is %s, but the best that this processor has is %s", forced,
                        isa_name(*isa));
        *isa = named;
        return WS_OK;
    }
    return fail(WS_ERR_INVALID, "WARPSPEED_ISA is \"%.60s\"; there are: " ALL_NAMES, forced);
}
