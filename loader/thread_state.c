#include "loader/thread_state.h"

#include <pthread.h>
#include <sched.h>
#include <stdlib.h>
#include <string.h>

/* The reserve's pages are not touched until memory has run out. */
enum { RESERVE = WS_MAX_THREADS };

static thread_state reserve[RESERVE];
static pthread_t owners[RESERVE]; /* 0 where the state is free */
static bool is_reserve_in_use;

static pthread_key_t key;
static bool has_key;

static void end_thread(void *state)
{
    uintptr_t index = ((uintptr_t)state - (uintptr_t)reserve) / sizeof *reserve;
    if (index >= RESERVE)
        free(state);
    else /* pairs with the swap in take_from_reserve() */
        __atomic_store_n(&owners[index], 0, __ATOMIC_RELEASE);
}

__attribute__((constructor)) static void create_key(void)
{
    has_key = pthread_key_create(&key, end_thread) == 0;
}

/* Setting a key can need memory too, so a thread must be able to find its state without one. */
static thread_state *find_in_reserve(void)
{
    for (size_t i = 0; __atomic_load_n(&is_reserve_in_use, __ATOMIC_RELAXED) && i < RESERVE; i++)
        if (pthread_equal(__atomic_load_n(&owners[i], __ATOMIC_RELAXED), pthread_self()))
            return &reserve[i];
    return NULL;
}

static thread_state *take_from_reserve(void)
{
    __atomic_store_n(&is_reserve_in_use, true, __ATOMIC_RELAXED);
    for (size_t i = 0; i < RESERVE; i++)
        if (__atomic_compare_exchange_n(&owners[i], &(pthread_t){0}, pthread_self(), false,
                                        __ATOMIC_ACQUIRE, __ATOMIC_RELAXED))
            return memset(&reserve[i], 0, sizeof *reserve);
    return NULL;
}

static bool set_key(thread_state *state)
{
    return has_key && pthread_setspecific(key, state) == 0;
}

static thread_state *make_state(void)
{
    thread_state *state = find_in_reserve();
    while (!state) {
        thread_state *made = calloc(1, sizeof *made);
        if (made && set_key(made))
            return made;
        free(made);
        if (!(state = take_from_reserve()))
            sched_yield(); /* until memory is freed, or a thread ends */
    }
    set_key(state);
    return state;
}

thread_state *own_thread_state(void)
{
    thread_state *state = has_key ? pthread_getspecific(key) : NULL;
    return __builtin_expect(state != NULL, 1) ? state : make_state();
}
