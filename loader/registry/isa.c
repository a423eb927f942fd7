#include "loader/registry/isa.h"

#include <stdlib.h>
#include <strings.h>

#include "loader/error.h"

const char *isa_name(ws_isa isa)
{
    static const char *const names[] = {"portable", "avx2", "avx512"};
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
    for (ws_isa named = WS_ISA_PORTABLE; named <= WS_ISA_AVX512; named++) {
        if (strcasecmp(forced, isa_name(named)) != 0)
            continue;
        if (named > *isa)
            return fail(WS_ERR_UNSUPPORTED,
                        "WARPSPEED_ISA is %s, but the best that this processor has is %s", forced,
                        isa_name(*isa));
        *isa = named;
        return WS_OK;
    }
    return fail(WS_ERR_INVALID, "WARPSPEED_ISA is \"%.60s\"; there are: portable, avx2, avx512",
                forced);
}
