/* Names, in nested scopes. */
#include <stdio.h>
#include <string.h>

#include "ptx_parser.h"

static int32_t *list_of(parser *p, const char *name)
{
    uint32_t hash = 0;
    for (; *name; name++)
        hash = hash * 1000003 + (unsigned char)*name;
    return &p->lists[hash % SYMBOL_LISTS];
}

symbol *define(parser *p, const char *name, symbol_kind kind, uint64_t value)
{
    size_t bytes = strlen(name) + 1;
    p->names = remap(p->names, p->name_bytes + bytes);
    memcpy(p->names + p->name_bytes, name, bytes);
    p->symbols = remap(p->symbols, (size_t)(++p->symbol_count + 1) * sizeof *p->symbols);
    int32_t *list = list_of(p, name);
    p->symbols[p->symbol_count] =
        (symbol){.name_at = p->name_bytes, .next = *list, .kind = kind, .value = value};
    p->name_bytes += bytes;
    *list = p->symbol_count;
    return &p->symbols[p->symbol_count];
}

symbol *find_symbol(parser *p, const char *name)
{
    for (int32_t i = *list_of(p, name); i; i = p->symbols[i].next)
        if (strcmp(p->names + p->symbols[i].name_at, name) == 0)
            return &p->symbols[i];
    return NULL;
}

void forget_symbols_after(parser *p, int32_t count)
{
    for (; p->symbol_count > count; p->symbol_count--) {
        const symbol *last = &p->symbols[p->symbol_count];
        *list_of(p, p->names + last->name_at) = last->next;
        p->name_bytes = last->name_at;
    }
}

void define_special_registers(parser *p)
{
    static const char *const masks[] = {"eq", "lt", "le", "gt", "ge"};
    static const char *const triples[] = {"tid", "ntid", "ctaid", "nctaid"};
    char name[32];
    define(p, "_", A_REGISTER, REG_SINK);
    define(p, "%laneid", A_REGISTER, REG_LANEID);
    define(p, "%warpid", A_REGISTER, REG_WARPID);
    define(p, "WARP_SZ", AN_ADDRESS, 32);
    for (size_t i = 0; i < COUNT(masks); i++) {
        snprintf(name, sizeof name, "%%lanemask_%s", masks[i]);
        define(p, name, A_REGISTER, REG_LANEMASKS + i);
    }
    for (size_t i = 0; i < 3 * COUNT(triples); i++) {
        snprintf(name, sizeof name, "%%%s.%c", triples[i / 3], "xyz"[i % 3]);
        define(p, name, A_REGISTER, REG_TID + i);
    }
}
