/* Functions. Each call is replaced by its function's body as it is parsed, so a lane needs no
 * stack, and recursion is refused. A call's parameters lie in local memory. */
#include <string.h>

#include "ptx_parser.h"

enum { DEEPEST_CALL = 16 };

static void skip_list(tokens *t)
{
    if (accept(t, "("))
        while (t->current[0] && !accept(t, ")"))
            advance(t);
}

bool skip_function(tokens *t)
{
    while (t->current[0] && strcmp(t->current, "{") != 0 && strcmp(t->current, ";") != 0)
        advance(t);
    if (accept(t, ";"))
        return false;
    int depth = 0;
    do {
        depth += (t->current[0] == '{') - (t->current[0] == '}');
        advance(t);
    } while (depth > 0 && t->current[0]);
    return true;
}

/* A function may be defined after its callers. */
static void list_functions(parser *p)
{
    tokens t = {.at = p->text, .line = 1};
    for (advance(&t); t.current[0];) {
        if (!accept(&t, ".func")) {
            advance(&t);
            continue;
        }
        tokens start = t;
        if (skip_function(&t)) {
            p->functions = remap(p->functions, (p->function_count + 1) * sizeof *p->functions);
            p->functions[p->function_count++] = start;
        }
    }
}

static const tokens *find_function(parser *p, const char *name)
{
    if (!p->functions)
        list_functions(p);
    for (size_t i = 0; p->functions && i < p->function_count; i++) {
        tokens t = p->functions[i];
        skip_list(&t);
        if (strcmp(t.current, name) == 0)
            return &p->functions[i];
    }
    return NULL;
}

typedef struct places {
    uint64_t of[MOST_PARAMETERS];
    size_t count;
} places;

static bool take_places(parser *p, places *given)
{
    if (!accept(&p->t, "("))
        return true;
    while (!accept(&p->t, ")")) {
        if (given->count > 0 && !expect(&p->t, ","))
            return false;
        const symbol *named = find_symbol(p, p->t.current);
        if (!named || named->kind != A_CALLS_PARAMETER || given->count == MOST_PARAMETERS)
            return unexpected(&p->t, "unknown argument");
        given->of[given->count++] = named->value;
        advance(&p->t);
    }
    return true;
}

/* Gives a function's own names to the caller's places. */
static bool name_places(parser *p, const places *given)
{
    size_t count = 0;
    for (bool goes_on = accept(&p->t, "("); goes_on && !accept(&p->t, ")"); count++) {
        if (count == given->count)
            return unexpected(&p->t, "the call has no argument for");
        if ((count > 0 && !expect(&p->t, ",")) || !expect(&p->t, ".param") ||
            !parse_alias(p, given->of[count]))
            return false;
    }
    return count == given->count || unexpected(&p->t, "too many arguments, before");
}

bool parse_call(parser *p)
{
    places result = {0}, arguments = {0};
    if (!take_places(p, &result) || (result.count > 0 && !expect(&p->t, ",")))
        return false;
    const tokens *function = find_function(p, p->t.current);
    if (!function || p->call_depth == DEEPEST_CALL)
        return unexpected(&p->t, function ? "recursion in" : "unknown function");
    advance(&p->t);
    if ((accept(&p->t, ",") && !take_places(p, &arguments)) || !expect(&p->t, ";"))
        return false;
    const tokens after = p->t;
    int32_t callers_symbols = p->symbol_count;
    p->t = *function;
    if (!name_places(p, &result))
        return false;
    advance(&p->t);
    p->k->call_count++;
    p->call_depth++;
    bool is_valid = name_places(p, &arguments) && parse_body(p);
    p->call_depth--;
    forget_symbols_after(p, callers_symbols);
    p->t = after;
    return is_valid;
}
