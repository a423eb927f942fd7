/* Registers, parameters and variables. */
#include <stdio.h>
#include <string.h>

#include "ptx_parser.h"

enum { MOST_REGISTERS = 1 << 20, MOST_LOCAL_BYTES = 512 << 10 };

typedef struct declaration {
    char name[NAME_MAX_BYTES];
    value_type type;
    uint32_t bytes, alignment; /* no bytes: an array of no stated size */
} declaration;

uint32_t take_room(uint32_t *used, uint32_t bytes, uint32_t alignment)
{
    uint32_t offset = (*used + alignment - 1) / alignment * alignment;
    *used = offset + bytes;
    return offset;
}

static bool take_type(tokens *t, value_type *type)
{
    if (t->current[0] != '.' || !ptx_type(t->current + 1, type))
        return unexpected(t, "unknown type");
    advance(t);
    return true;
}

bool parse_registers(parser *p)
{
    tokens *t = &p->t;
    value_type type = {0};
    if (!take_type(t, &type))
        return false;
    do {
        char stem[NAME_MAX_BYTES], name[NAME_MAX_BYTES + 16];
        memcpy(stem, t->current, sizeof stem);
        advance(t);
        uint32_t count = 1;
        bool is_range = accept(t, "<");
        if (is_range && (!take_count(t, &count) || !expect(t, ">")))
            return false;
        if (count + (uint32_t)p->k->register_count > MOST_REGISTERS)
            return unexpected(t, "too many registers, at");
        for (uint32_t i = 0; i < count; i++, p->k->register_count += type.bits == 128 ? 2 : 1) {
            snprintf(name, sizeof name, "%s%u", stem, i);
            define(p, is_range ? name : stem, A_REGISTER, (uint64_t)p->k->register_count);
        }
    } while (accept(t, ","));
    return expect(t, ";");
}

static bool parse_declaration(tokens *t, declaration *d)
{
    uint32_t ignored;
    *d = (declaration){0};
    if ((accept(t, ".align") && !take_count(t, &d->alignment)) || !take_type(t, &d->type))
        return false;
    while (accept(t, ".ptr") || accept(t, ".global")) /* hints about what a pointer leads to */
        if (accept(t, ".align") && !take_count(t, &ignored))
            return false;
    if (t->current[0] == '.' || t->current[0] == '(' || d->type.bits < 8)
        return unexpected(t, "unexpected");
    d->bytes = d->type.bits / 8U;
    d->alignment = d->alignment ? d->alignment : d->bytes;
    memcpy(d->name, t->current, sizeof d->name);
    for (advance(t); accept(t, "[");) {
        uint32_t count = 0;
        if ((is_at_number(t) && !take_count(t, &count)) || !expect(t, "]"))
            return false;
        if (__builtin_mul_overflow(d->bytes, count, &d->bytes) || d->bytes > INT32_MAX)
            return unexpected(t, "too large an array, before");
    }
    return true;
}

bool parse_parameter(parser *p)
{
    kernel *k = p->k;
    declaration d;
    if (k->parameter_count == MOST_PARAMETERS)
        return unexpected(&p->t, "too many parameters, at");
    if (!parse_declaration(&p->t, &d))
        return false;
    uint32_t offset = take_room(&k->parameter_bytes, d.bytes, d.alignment);
    define(p, d.name, AN_ADDRESS, offset);
    k->parameters[k->parameter_count].offset = offset;
    k->parameters[k->parameter_count++].bytes = d.bytes;
    return true;
}

bool parse_alias(parser *p, uint64_t place)
{
    declaration d;
    return parse_declaration(&p->t, &d) && define(p, d.name, A_CALLS_PARAMETER, place);
}

static bool take_initial_value(parser *p, value_type type, uint64_t *bits)
{
    tokens *t = &p->t;
    if (is_at_number(t))
        return take_number(t, type, bits);
    bool is_wrapped = accept(t, "generic") && accept(t, "(");
    const symbol *named = find_symbol(p, t->current);
    if (!named || named->kind != AN_ADDRESS || type.bits != 64)
        return unexpected(t, "unknown initial value");
    *bits = named->value;
    advance(t);
    return !is_wrapped || expect(t, ")");
}

static bool parse_initial_values(parser *p, const declaration *d, char *contents)
{
    tokens *t = &p->t;
    bool is_list = accept(t, "{");
    uint32_t at = 0, bytes = d->type.bits / 8U;
    do {
        uint64_t bits[2] = {0};
        if (at + bytes > d->bytes)
            return unexpected(t, "too many initial values, at");
        if (!take_initial_value(p, d->type, bits))
            return false;
        memcpy(contents + at, bits, bytes);
        at += bytes;
    } while (is_list && accept(t, ","));
    return !is_list || expect(t, "}");
}

static bool define_global(parser *p, const declaration *d)
{
    allocation *memory = allocation_create(d->bytes, false, p->device);
    if (!memory)
        return fault("PTX line %d: no device memory for \"%s\"", p->t.line, d->name);
    variable *made = map_zeroed(sizeof *made);
    *made = (variable){.next = p->module->variables, .memory = memory};
    memcpy(made->name, d->name, sizeof made->name);
    p->module->variables = made;
    memset(memory->contents, 0, d->bytes);
    define(p, d->name, AN_ADDRESS, memory->address);
    return !accept(&p->t, "=") || parse_initial_values(p, d, memory->contents);
}

bool parse_variable(parser *p, space where, bool is_external)
{
    declaration d;
    if (!parse_declaration(&p->t, &d))
        return false;
    if (where == SHARED && is_external) {
        define(p, d.name, A_REGISTER, REG_DYNAMIC_SHARED);
    } else if (is_external || d.bytes == 0) {
        return fault("PTX line %d: \"%s\" is not defined, or has no size", p->t.line, d.name);
    } else if (where == SHARED) {
        symbol *made = define(p, d.name, A_SHARED_VARIABLE, 0);
        made->bytes = d.bytes;
        made->alignment = d.alignment;
    } else if (where == LOCAL || where == PARAMETER) {
        define(p, d.name, where == LOCAL ? AN_ADDRESS : A_CALLS_PARAMETER,
               take_room(&p->k->local_bytes, d.bytes, d.alignment));
        if (p->k->local_bytes > MOST_LOCAL_BYTES)
            return fault("PTX line %d: too much local memory, with \"%s\"", p->t.line, d.name);
    } else if (!define_global(p, &d)) {
        return false;
    }
    return expect(&p->t, ";");
}
