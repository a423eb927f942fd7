/* Wing and Gong's search, remembering its dead ends. A map is linearizable if each key is. */
#include <string.h>

#include "tools/warpspeed/check/history.h"

enum { MOST_EVENTS = 64, REMEMBERED = 1 << 10 };

typedef struct position {
    uint64_t left; /* a bit for each event that is not yet placed */
    key_state state;
} position;

static bool same_state(key_state a, key_state b)
{
    return a.is_present == b.is_present && a.value == b.value;
}

static bool explains(const event *e, key_state *state)
{
    if (e->status == WS_ERR_FULL)
        return e->op == WS_OP_UPSERT && !state->is_present;
    return model_apply(state, e->op, e->value, e->merge) == e->status &&
           (e->op != WS_OP_QUERY || e->value == state->value);
}

static bool may_come_first(const event *events, size_t count, uint64_t left, size_t candidate)
{
    for (size_t i = 0; i < count; i++)
        if ((left >> i & 1) && events[i].ended < events[candidate].began)
            return false;
    return left >> candidate & 1;
}

/* Forgetting one only costs time. */
static bool is_new(position *visited, position at)
{
    position *place = &visited[nth_key(at.left, at.state.value) % REMEMBERED];
    bool was_there = place->left == at.left && same_state(place->state, at.state);
    *place = at;
    return !was_there;
}

bool is_linearizable(const event *events, size_t count, key_state before, key_state after)
{
    if (count == 0)
        return same_state(before, after);
    position visited[REMEMBERED],
        path[MOST_EVENTS + 1] = {{UINT64_MAX >> (MOST_EVENTS - count), before}};
    size_t next_to_try[MOST_EVENTS + 1] = {0};
    memset(visited, 0, sizeof visited);
    for (int depth = 0; depth >= 0;) {
        size_t i = next_to_try[depth]++;
        position at = path[depth];
        if (i == count) {
            depth--;
        } else if (may_come_first(events, count, at.left, i) && explains(&events[i], &at.state)) {
            at.left &= ~(UINT64_C(1) << i);
            if (at.left == 0 && same_state(at.state, after))
                return true;
            if (at.left != 0 && is_new(visited, at)) {
                path[++depth] = at;
                next_to_try[depth] = 0;
            }
        }
    }
    return false;
}
