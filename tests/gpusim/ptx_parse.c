/* The syntax of a PTX module that has only kernels. */
#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "ptx.h"

enum { SYMBOL_PLACES = 1 << 15, UNPLACED = -1 };

typedef struct symbol {
    char name[NAME_MAX_BYTES];
    int32_t value; /* a register, or a label's instruction */
} symbol;

typedef struct parser {
    const char *at;
    int line;
    char token[NAME_MAX_BYTES];
    kernel *k;
    symbol *symbols;
    int32_t *places; /* a hash table of indices into `symbols`, from 1 */
    int32_t symbol_count;
} parser;

static bool is_word(char c)
{
    return isalnum((unsigned char)c) || c == '_' || c == '$' || c == '%' || c == '.';
}

static void advance(parser *p)
{
    while (isspace((unsigned char)*p->at) || strncmp(p->at, "//", 2) == 0) {
        p->line += *p->at == '\n';
        p->at += *p->at == '/' ? strcspn(p->at, "\n") : 1;
    }
    size_t length = *p->at != '\0';
    while (is_word(*p->at) && is_word(p->at[length]))
        length++;
    snprintf(p->token, sizeof p->token, "%.*s", (int)length, p->at);
    p->at += length;
}

static bool accept(parser *p, const char *token)
{
    bool is_there = strcmp(p->token, token) == 0;
    if (is_there)
        advance(p);
    return is_there;
}

static bool unexpected(const parser *p, const char *what)
{
    return fault("PTX line %d: %s \"%s\"", p->line, what, p->token);
}

static bool expect(parser *p, const char *token)
{
    return accept(p, token) || unexpected(p, "unexpected");
}

static uint64_t take_number(parser *p)
{
    bool is_negative = accept(p, "-"), is_double = strncmp(p->token, "0d", 2) == 0;
    uint64_t number = strtoull(p->token + (is_double ? 2 : 0), NULL, is_double ? 16 : 0);
    advance(p);
    return is_negative ? -number : number;
}

static symbol *find_symbol(parser *p, const char *name, bool creates)
{
    uint32_t place = 0;
    for (const char *c = name; *c; c++)
        place = place * 1000003 + (unsigned char)*c;
    for (place %= SYMBOL_PLACES; p->places[place]; place = (place + 1) % SYMBOL_PLACES)
        if (strcmp(p->symbols[p->places[place]].name, name) == 0)
            return &p->symbols[p->places[place]];
    if (!creates || p->symbol_count == SYMBOL_PLACES - 2)
        return NULL;
    symbol *created = &p->symbols[p->places[place] = ++p->symbol_count];
    snprintf(created->name, sizeof created->name, "%s", name);
    created->value = UNPLACED;
    return created;
}

static bool define(parser *p, const char *name, int32_t value)
{
    symbol *defined = find_symbol(p, name, true);
    if (defined)
        defined->value = value;
    return defined || unexpected(p, "too many names, at");
}

static bool constant(parser *p, uint64_t value, int32_t *operand)
{
    kernel *k = p->k;
    for (*operand = -1; - *operand <= k->constant_count; --*operand)
        if (k->constants[MOST_CONSTANTS + *operand] == value)
            return true;
    if (k->constant_count == MOST_CONSTANTS)
        return unexpected(p, "too many constants, at");
    k->constants[MOST_CONSTANTS - ++k->constant_count] = value;
    return true;
}

static bool parse_value(parser *p, int32_t *operand)
{
    if (p->token[0] == '-' || isdigit((unsigned char)p->token[0]))
        return constant(p, take_number(p), operand);
    const symbol *named = find_symbol(p, p->token, false);
    if (!named)
        return unexpected(p, "unknown name");
    *operand = named->value;
    advance(p);
    return true;
}

/* Vectors are flattened. A move with one becomes a packing or an unpacking. */
static bool parse_operands(parser *p, instruction *in, int count)
{
    for (bool is_first = true; !accept(p, ";"); is_first = false) {
        if (!is_first && !expect(p, ","))
            return false;
        bool is_address = accept(p, "["), is_vector = accept(p, "{");
        int start = count;
        do {
            if (count == MOST_OPERANDS || !parse_value(p, &in->operand[count++]))
                return unexpected(p, "bad operand, at");
        } while (is_vector && accept(p, ","));
        if (is_address && accept(p, "+"))
            in->offset = (int32_t)take_number(p);
        if ((is_address && !expect(p, "]")) || (is_vector && !expect(p, "}")) ||
            (accept(p, "|") && !parse_value(p, &in->predicate_out)))
            return false;
        if (is_vector && in->op == OP_MOV) {
            in->op = is_first ? OP_UNPACK : OP_PACK;
            in->vector = (uint8_t)(count - start);
        }
    }
    return in->op != OP_MOV || in->type.bits < 128 ||
           unexpected(p, "unknown instruction mov.b128, before");
}

static bool parse_instruction(parser *p)
{
    instruction in = {.guard = REG_ZERO, .guard_is_negated = true, .line = p->line};
    if (accept(p, "@")) {
        in.guard_is_negated = accept(p, "!");
        if (!parse_value(p, &in.guard))
            return false;
    }
    if (!ptx_decode(p->token, &in))
        return unexpected(p, "unknown instruction");
    bool has_no_result = strncmp(p->token, "red.", 4) == 0;
    advance(p);
    if (in.op == OP_BRA) {
        const symbol *label = find_symbol(p, p->token, true);
        in.offset = label ? (int32_t)(label - p->symbols) : 0;
        advance(p);
    }
    if (!parse_operands(p, &in, has_no_result))
        return false;
    p->k->code = remap(p->k->code, sizeof in * (size_t)(p->k->instruction_count + 2));
    p->k->code[p->k->instruction_count++] = in;
    return true;
}

static bool parse_registers(parser *p)
{
    int32_t width = strcmp(p->token, ".b128") == 0 ? 2 : 1;
    advance(p);
    do {
        char stem[NAME_MAX_BYTES], name[NAME_MAX_BYTES + 16];
        memcpy(stem, p->token, sizeof stem);
        advance(p);
        bool is_range = accept(p, "<");
        int count = is_range ? (int)take_number(p) : 1;
        for (int i = 0; i < count; i++, p->k->register_count += width) {
            snprintf(name, sizeof name, "%s%d", stem, i);
            if (!define(p, is_range ? name : stem, p->k->register_count))
                return false;
        }
        if (is_range && !expect(p, ">"))
            return false;
    } while (accept(p, ","));
    return expect(p, ";");
}

static bool parse_statement(parser *p)
{
    if (accept(p, ".reg"))
        return parse_registers(p);
    if (accept(p, ".pragma")) {
        while (p->token[0] && !accept(p, ";"))
            advance(p);
        return true;
    }
    if (*p->at != ':')
        return parse_instruction(p);
    bool defined = define(p, p->token, p->k->instruction_count);
    advance(p);
    return defined && expect(p, ":");
}

static bool parse_body(parser *p)
{
    if (!expect(p, "{"))
        return false;
    for (int depth = 1; depth > 0;) {
        if (accept(p, "{"))
            depth++;
        else if (accept(p, "}"))
            depth--;
        else if (!parse_statement(p))
            return false;
    }
    kernel *k = p->k;
    k->code = remap(k->code, sizeof *k->code * (size_t)(k->instruction_count + 1));
    k->code[k->instruction_count++] =
        (instruction){.op = OP_RET, .guard = REG_ZERO, .guard_is_negated = true};
    for (instruction *in = k->code; in < k->code + k->instruction_count; in++)
        if (in->op == OP_BRA &&
            (!in->offset || (in->offset = p->symbols[in->offset].value) == UNPLACED))
            return fault("PTX line %d: unknown label", in->line);
    return true;
}

static bool parse_parameter(parser *p)
{
    kernel *k = p->k;
    value_type type = {0};
    uint32_t alignment = accept(p, ".align") ? (uint32_t)take_number(p) : 0;
    if (k->parameter_count == MOST_PARAMETERS || !ptx_type(p->token + 1, &type))
        return unexpected(p, "bad parameter");
    do
        advance(p);
    while (p->token[0] == '.' || isdigit((unsigned char)p->token[0])); /* hints about a pointer */
    uint32_t bytes = type.bits / 8U;
    alignment = alignment ? alignment : bytes;
    if (alignment == 0)
        return unexpected(p, "bad parameter");
    uint32_t offset = (k->parameter_bytes + alignment - 1) / alignment * alignment;
    int32_t address;
    if (!constant(p, offset, &address) || !define(p, p->token, address))
        return false;
    advance(p);
    bool is_array = accept(p, "[");
    bytes *= is_array ? (uint32_t)take_number(p) : 1;
    k->parameters[k->parameter_count].offset = offset;
    k->parameters[k->parameter_count++].bytes = bytes;
    k->parameter_bytes = offset + bytes;
    return !is_array || expect(p, "]");
}

static bool parse_kernel(parser *p)
{
    static const char *const built_in[FIRST_DECLARED] = {
        "_", "%tid.y", "%tid.x", "%ntid.x", "%ctaid.x", "%nctaid.x", "%laneid"};
    memset(p->places, 0, SYMBOL_PLACES * sizeof *p->places);
    p->symbol_count = 0;
    for (int32_t i = 0; i < FIRST_DECLARED; i++)
        define(p, built_in[i], i);
    p->k->register_count = FIRST_DECLARED;
    p->k->most_threads = 1024;
    memcpy(p->k->name, p->token, sizeof p->token);
    advance(p);
    if (!expect(p, "("))
        return false;
    while (!accept(p, ")"))
        if ((p->k->parameter_count && !expect(p, ",")) || !expect(p, ".param") ||
            !parse_parameter(p))
            return false;
    if (accept(p, ".maxntid"))
        p->k->most_threads = (uint32_t)take_number(p);
    while (accept(p, ",") || accept(p, ".minnctapersm"))
        take_number(p);
    return parse_body(p);
}

bool ptx_parse(const char *text, kernel **kernels)
{
    parser p = {.at = text,
                .line = 1,
                .symbols = map_zeroed(SYMBOL_PLACES * sizeof(symbol)),
                .places = map_zeroed(SYMBOL_PLACES * sizeof(int32_t))};
    bool is_valid = true;
    *kernels = NULL;
    for (advance(&p); is_valid && p.token[0];) {
        if (accept(&p, ".version") || accept(&p, ".target") || accept(&p, ".address_size")) {
            advance(&p);
        } else if (accept(&p, ".entry")) {
            p.k = map_zeroed(sizeof *p.k);
            p.k->next = *kernels;
            *kernels = p.k;
            is_valid = parse_kernel(&p);
        } else if (!accept(&p, ".visible")) {
            is_valid = unexpected(&p, "only kernels are simulated, not");
        }
    }
    unmap(p.symbols);
    unmap(p.places);
    return is_valid;
}

void ptx_free(kernel *kernels)
{
    for (kernel *next; kernels; kernels = next) {
        next = kernels->next;
        unmap(kernels->code);
        unmap(kernels);
    }
}
