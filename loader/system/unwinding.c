/* C's own cleanups, under -fexceptions, would make the library depend on libgcc_s. Instead one
 * function has a personality routine of ours, which any unwinder calls as it passes the frame. */
#include "loader/system/unwinding.h"

#include <unwind.h>

typedef struct guard {
    const struct guard *outer;
    void (*undo)(void *context);
    void *context;
} guard;

static _Thread_local const guard *innermost;

_Unwind_Reason_Code pass_guarded_frame(int version, _Unwind_Action actions, uint64_t kind,
                                       void *exception, void *frame);

__attribute__((used)) _Unwind_Reason_Code
pass_guarded_frame(int version, _Unwind_Action actions, uint64_t kind, void *exception, void *frame)
{
    (void)version, (void)kind, (void)exception, (void)frame;
    const guard *passed = innermost;
    if (passed && (actions & _UA_CLEANUP_PHASE)) {
        innermost = passed->outer;
        passed->undo(passed->context);
    }
    return _URC_CONTINUE_UNWIND;
}

__attribute__((noinline)) ws_status run_or_undo(ws_status (*work)(void *context),
                                                void (*undo)(void *context), void *context)
{
    __asm__(".cfi_personality 0x1b, pass_guarded_frame"); /* as a 32-bit offset from here */
    const guard own = {innermost, undo, context};
    innermost = &own;
    ws_status status = work(context);
    innermost = own.outer;
    return status;
}
