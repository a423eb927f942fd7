/* Kernels of a few lines of PTX, for the simulator's own tests. */
#ifndef WS_TESTS_SMALL_KERNELS_H
#define WS_TESTS_SMALL_KERNELS_H

#include "cuda/driver_calls.h"

enum { WORDS = 256 };

extern const gpusim_controls *simulator;
extern CUdeviceptr memory;
extern uint64_t words[WORDS]; /* the memory after the last run */

void start_simulator(void);

/* The body has %m, the memory; %own, its thread's word of it; %t, its thread; and %first. */
CUresult load_kernel(const char *declarations, const char *body, CUmodule *module,
                     CUfunction *function);
CUfunction compiled(const char *body);

/* On zeroed memory. */
CUresult run_kernel(CUfunction function, unsigned blocks, unsigned threads);
void launch_on(CUstream stream, CUfunction function, unsigned blocks, unsigned threads);

#endif
