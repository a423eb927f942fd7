/* The lock and the version of a home bucket. The lock is held by whoever writes a key of that
 * home, wherever the key lives. Nobody waits for one while holding another, so there is no
 * deadlock.
 *
 * For designs: ws_lock, ws_unlock and ws_bump_version. The rest is internal. */
#ifndef WS_CORE_LOCK_H
#define WS_CORE_LOCK_H

#include "core/counts.h"

#define WS_LOCK_BIT 56 /* alone in its byte */
#define WS_VERSION_BITS                                                                            \
    (WS_MARKS ? UINT64_C(0xffffff) : UINT64_C(0xffffffff) & ~(uint64_t)WS_ALL_SLOTS)

WS_FN bool ws_uses_locks(const ws_store *t)
{
    return WS_RESHAPES || !(t->flags & WS_FLAG_PHASED);
}

/* Its acquire pairs with the release in ws_unlock(). */
WS_FN bool ws_try_lock(const ws_store *t, uint64_t home)
{
    return !ws_uses_locks(t) || ws_take_bit(t, ws_control(t, home), WS_LOCK_BIT);
}

WS_FN void ws_lock(const ws_store *t, uint64_t home)
{
    uint64_t *control = ws_control(t, home);
    unsigned attempt = 0;
    while (__builtin_expect(!ws_try_lock(t, home), 0)) {
        do {
            ws_back_off(t, control, attempt++);
            ws_header_forget(t);
        } while (ws_control_word(t, home) >> WS_LOCK_BIT);
    }
}

WS_FN void ws_unlock(const ws_store *t, uint64_t home)
{
    if (ws_uses_locks(t))
        ws_give_field(t, ws_control(t, home), WS_LOCK_BIT, 8);
}

WS_FN uint64_t ws_version_of(const ws_store *t, uint64_t home)
{
    return ws_word_load(t, ws_control(t, home)) & WS_VERSION_BITS;
}

/* The lock's holder calls this after a key's new way in exists and before its old one goes. The
 * release of whatever removes the old way pairs with the acquire of a reader that finds it gone,
 * which therefore sees the new version. */
WS_FN void ws_bump_version(const ws_store *t, uint64_t home)
{
    uint64_t version = ws_control_word(t, home) & WS_VERSION_BITS;
    uint64_t next = (version - WS_VERSION_BITS) & WS_VERSION_BITS;
    ws_word_add(t, ws_control(t, home), next - version);
}

#endif
