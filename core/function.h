/* How the kit's functions are declared, for a CPU or a GPU.
 *
 * For designs: WS_FN. The rest is internal. */
#ifndef WS_CORE_FUNCTION_H
#define WS_CORE_FUNCTION_H

#ifdef __CUDACC__
#define WS_FN static __device__ __forceinline__
#define WS_ON_CPU 0
#elif defined(__SANITIZE_ADDRESS__) || defined(__SANITIZE_THREAD__)
#define WS_FN static __attribute__((unused)) /* instrumenting every inlined copy takes minutes */
#define WS_ON_CPU 1
#else
#define WS_FN static inline __attribute__((always_inline, unused))
#define WS_ON_CPU 1
#endif

#endif
