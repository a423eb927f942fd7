/* C's own cleanups, under -fexceptions, would make the library depend on libgcc_s. Instead one
 * function has a personality routine of ours, which any unwinder calls as it passes the frame. */
#include "loader/system/unwinding.h"

#include <unwind.h>

#include "loader/system/cancellation.h"
#include "loader/thread_state.h"

typedef struct unwinding_guard {
    const struct unwinding_guard *outer;
    void (*undo)(void *context);
    void *context;
} unwinding_guard;

_Unwind_Reason_Code pass_guarded_frame(int version, _Unwind_Action actions, uint64_t kind,
                                       void *exception, void *frame);

__attribute__((used)) _Unwind_Reason_Code
pass_guarded_frame(int version, _Unwind_Action actions, uint64_t kind, void *exception, void *frame)
{
    (void)version, (void)kind, (void)exception, (void)frame;
    thread_state *thread = own_thread_state();
    const unwinding_guard *passed = thread->innermost_guard;
    if (passed && (actions & _UA_CLEANUP_PHASE)) {
        thread->innermost_guard = passed->outer;
        passed->undo(passed->context);
    }
    return _URC_CONTINUE_UNWIND;
}

__attribute__((noinline)) ws_status run_or_undo(ws_status (*work)(void *context),
                                                void (*undo)(void *context), void *context)
{
    __asm__(".cfi_personality 0x1b, pass_guarded_frame"); /* as a 32-bit offset from here */
    thread_state *thread = own_thread_state();
    const unwinding_guard own = {thread->innermost_guard, undo, context};
    thread->innermost_guard = &own;
    ws_status status = work(context);
    thread->innermost_guard = own.outer;
    return status;
}

typedef struct long_call {
    ws_status (*work)(void *context);
    void (*finish)(void *context);
    void *context;
    int callers_cancellation;
} long_call;

static ws_status work_on(void *context)
{
    const long_call *call = context;
    return call->work(call->context);
}

static void end_long_call(void *context)
{
    const long_call *call = context;
    call->finish(call->context);
    restore_cancellation(&call->callers_cancellation);
}

ws_status run_long_call(ws_status (*work)(void *context), void (*finish)(void *context),
                        void *context)
{
    long_call call = {work, finish, context, hold_off_cancellation()};
    ws_status status = run_or_undo(work_on, end_long_call, &call);
    end_long_call(&call);
    return status;
}
