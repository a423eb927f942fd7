#include "loader/cpu/ledger.h"

#include <dlfcn.h>

ptrdiff_t core_number_offset;

/* From version 2.35 glibc gives each thread a `struct rseq`, in which the kernel keeps its core. If
 * glibc could not register it, the number there is negative. The symbol is looked up at run time,
 * so that the library also loads with an older glibc than it was built with. */
__attribute__((constructor)) static void find_core_number(void)
{
    enum { CPU_ID_IN_RSEQ = 4 };
    const ptrdiff_t *rseq_offset = dlsym(RTLD_DEFAULT, "__rseq_offset");
    if (rseq_offset)
        core_number_offset = *rseq_offset + CPU_ID_IN_RSEQ;
    else
        dlerror(); /* or the program would take our failure for its own */
}
