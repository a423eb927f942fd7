/* The example's kernel, for the design whose header is DESIGN, among names that the kit also uses.
 */
#include DESIGN

#ifndef STEP /* which for a set must be 0 */
#define STEP 1
#endif

#define WS_TILE "the kit's macros are gone"
struct ws_store {
};

template <int base>
__global__ void upsert(ws_view table, uint64_t n)
{
    if (ws_thread_index() < n)
        ws_thread_upsert(&table, ws_thread_index() % base, STEP, WS_MERGE_ADD);
}

template __global__ void upsert<10>(ws_view, uint64_t);
