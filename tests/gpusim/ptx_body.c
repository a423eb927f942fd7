/* A kernel's statements. */
#include <ctype.h>
#include <string.h>

#include "ptx_parser.h"

enum { DEEPEST_SCOPE = 64, TO_THE_CALLER = -1 };

typedef struct branch {
    int32_t instruction;
    tokens at_label;
} branch;

typedef struct body {
    parser *p;
    branch *branches; /* whose labels are still to be found */
    size_t branch_count;
} body;

static bool constant(parser *p, uint64_t value, int32_t *operand)
{
    kernel *k = p->k;
    for (*operand = -1; - *operand <= k->constant_count; --*operand)
        if (k->constants[MOST_CONSTANTS + *operand] == value)
            return true;
    if (k->constant_count == MOST_CONSTANTS)
        return unexpected(&p->t, "too many constants, at");
    k->constants[MOST_CONSTANTS - ++k->constant_count] = value;
    return true;
}

static bool parse_source(parser *p, value_type type, int32_t *operand)
{
    uint64_t bits;
    if (is_at_number(&p->t))
        return take_number(&p->t, type, &bits) && constant(p, bits, operand);
    symbol *named = find_symbol(p, p->t.current);
    if (!named || named->kind == A_LABEL)
        return unexpected(&p->t, "unknown name");
    advance(&p->t);
    if (named->kind == A_SHARED_VARIABLE && named->placed_in != p->k) {
        named->placed_in = p->k;
        named->value = take_room(&p->k->shared_bytes, named->bytes, named->alignment);
    }
    *operand = (int32_t)named->value;
    return named->kind == A_REGISTER || constant(p, named->value, operand);
}

static bool parse_result(parser *p, int32_t *operand)
{
    const symbol *named = find_symbol(p, p->t.current);
    if (named &&
        (named->kind != A_REGISTER || (named->value != REG_SINK && named->value < FIRST_DECLARED)))
        return unexpected(&p->t, "cannot write to");
    return is_at_number(&p->t) ? unexpected(&p->t, "cannot write to")
                               : parse_source(p, (value_type){0}, operand);
}

static bool parse_address(parser *p, instruction *in, int32_t *operand)
{
    uint64_t offset = 0;
    if (!expect(&p->t, "["))
        return false;
    const symbol *named = find_symbol(p, p->t.current);
    if (in->space == PARAMETER && named && named->kind == A_CALLS_PARAMETER)
        in->space = LOCAL;
    if (!parse_source(p, (value_type){0}, operand) ||
        (accept(&p->t, "+") && !take_number(&p->t, (value_type){0}, &offset)))
        return false;
    in->offset = (int32_t)offset;
    return (uint64_t)(int64_t)in->offset == offset ? expect(&p->t, "]")
                                                   : unexpected(&p->t, "too far an offset, before");
}

/* Vectors are flattened. A move with one becomes a packing or an unpacking. */
static bool parse_elements(parser *p, instruction *in, char letter, int *count)
{
    bool is_result = tolower(letter) == 'd', is_vector = isupper(letter) && accept(&p->t, "{");
    value_type type = is_vector && in->op == OP_MOV ? (value_type){32, 0, 0} : in->source_type;
    int start = *count;
    do {
        if (*count == MOST_OPERANDS)
            return unexpected(&p->t, "too many operands, at");
        int32_t *operand = &in->operand[(*count)++];
        if (!(is_result ? parse_result(p, operand) : parse_source(p, type, operand)))
            return false;
    } while (is_vector && accept(&p->t, ","));
    int elements = *count - start;
    in->results = is_result ? (uint8_t)elements : in->results;
    if (is_vector && in->op == OP_MOV && (elements == 2 || elements == 4)) {
        in->op = is_result ? OP_UNPACK : OP_PACK;
        in->vector = (uint8_t)elements;
    } else if (isupper(letter) && elements != (in->op == OP_UNPACK ? 1 : in->vector)) {
        return unexpected(&p->t, "a vector of the wrong length, before");
    }
    return !is_vector || expect(&p->t, "}");
}

static bool parse_operand(body *b, instruction *in, char letter, int *count)
{
    parser *p = b->p;
    if (letter == 'a')
        return parse_address(p, in, &in->operand[(*count)++]);
    if (letter == 'l') {
        b->branches = remap(b->branches, (b->branch_count + 1) * sizeof *b->branches);
        b->branches[b->branch_count++] = (branch){p->k->instruction_count, p->t};
        advance(&p->t);
        return true;
    }
    if (letter == 'p' && accept(&p->t, "!"))
        in->modifiers |= NEGATED_SOURCE;
    bool may_give_predicate = letter == 'd' && (in->op == OP_SHFL || in->op == OP_MATCH);
    return parse_elements(p, in, letter, count) &&
           (!may_give_predicate || !accept(&p->t, "|") || parse_result(p, &in->predicate_out));
}

static instruction unguarded(opcode op, int line)
{
    instruction in = {.op = (uint8_t)op, .guard = REG_ZERO, .guard_is_negated = true, .line = line};
    for (int i = 1; i < MOST_OPERANDS; i++)
        in.operand[i] = REG_ZERO;
    return in;
}

static void append(kernel *k, const instruction *in)
{
    k->code = remap(k->code, sizeof *in * (size_t)(k->instruction_count + 1));
    k->code[k->instruction_count++] = *in;
}

/* Lanes whose guard is false branch round the function's body. */
static bool parse_guarded_call(parser *p, instruction around)
{
    int32_t at = p->k->instruction_count;
    around.op = OP_BRA;
    around.guard_is_negated = !around.guard_is_negated;
    append(p->k, &around);
    bool is_valid = parse_call(p);
    p->k->code[at].offset = p->k->instruction_count;
    return is_valid;
}

static bool parse_instruction(body *b)
{
    parser *p = b->p;
    tokens *t = &p->t;
    instruction in = unguarded(OP_MOV, t->line);
    if (accept(t, "@")) {
        in.guard_is_negated = accept(t, "!");
        if (!parse_source(p, (value_type){0}, &in.guard))
            return false;
    }
    if (accept(t, "call") || accept(t, "call.uni"))
        return parse_guarded_call(p, in);
    if (p->call_depth > 0 && accept(t, "ret")) {
        in.op = OP_BRA;
        in.offset = TO_THE_CALLER;
        append(p->k, &in);
        return expect(t, ";");
    }
    const tokens at_mnemonic = *t;
    const char *letters = ptx_decode(t->current, &in);
    if (!letters)
        return unexpected(t, "unknown instruction");
    advance(t);
    int count = (in.modifiers & NO_RESULT) != 0; /* its result goes to the sink */
    for (const char *letter = letters; *letter; letter++) {
        if (letter > letters && !accept(t, ","))
            return unexpected(&at_mnemonic, "unknown operands of");
        if (!parse_operand(b, &in, *letter, &count))
            return false;
    }
    if (!accept(t, ";") || (in.op == OP_MOV && in.type.bits == 128))
        return unexpected(&at_mnemonic, "unknown operands of");
    append(p->k, &in);
    return true;
}

static bool parse_statement(body *b)
{
    parser *p = b->p;
    tokens *t = &p->t;
    if (accept(t, ".reg"))
        return parse_registers(p);
    if (accept(t, ".shared"))
        return parse_variable(p, SHARED, false);
    if (accept(t, ".local"))
        return parse_variable(p, LOCAL, false);
    if (accept(t, ".param"))
        return parse_variable(p, PARAMETER, false);
    if (strcmp(t->current, ".loc") == 0) {
        skip_line(t);
    } else if (accept(t, ".pragma")) {
        while (t->current[0] && !accept(t, ";"))
            advance(t);
    } else if (t->at[strspn(t->at, " \t")] == ':') {
        define(p, t->current, A_LABEL, (uint64_t)p->k->instruction_count);
        advance(t);
        advance(t);
    } else {
        return parse_instruction(b);
    }
    return true;
}

/* Aims the scope's branches at its own labels, and leaves the others to the scope around it. */
static void resolve_branches(body *b, size_t first_branch, int32_t outer_symbols)
{
    parser *p = b->p;
    size_t left = first_branch;
    for (size_t i = first_branch; i < b->branch_count; i++) {
        const symbol *label = find_symbol(p, b->branches[i].at_label.current);
        if (label && label->kind == A_LABEL && label - p->symbols > outer_symbols)
            p->k->code[b->branches[i].instruction].offset = (int32_t)label->value;
        else
            b->branches[left++] = b->branches[i];
    }
    b->branch_count = left;
}

static bool parse_scopes(body *b)
{
    parser *p = b->p;
    struct {
        size_t first_branch;
        int32_t outer_symbols;
    } scopes[DEEPEST_SCOPE];
    int depth = 0;
    do {
        if (depth == DEEPEST_SCOPE)
            return unexpected(&p->t, "scopes nest too deeply, at");
        if (accept(&p->t, "{")) {
            scopes[depth].first_branch = b->branch_count;
            scopes[depth++].outer_symbols = p->symbol_count;
        } else if (depth == 0) {
            return unexpected(&p->t, "unknown directive");
        } else if (accept(&p->t, "}")) {
            depth--;
            resolve_branches(b, scopes[depth].first_branch, scopes[depth].outer_symbols);
            forget_symbols_after(p, scopes[depth].outer_symbols);
        } else if (!parse_statement(b)) {
            return false;
        }
    } while (depth > 0);
    return b->branch_count == 0 || unexpected(&b->branches[0].at_label, "unknown label");
}

bool parse_body(parser *p)
{
    body b = {p, NULL, 0};
    int32_t first = p->k->instruction_count;
    bool is_valid = parse_scopes(&b);
    for (int32_t i = first; i < p->k->instruction_count; i++)
        if (p->k->code[i].op == OP_BRA && p->k->code[i].offset == TO_THE_CALLER)
            p->k->code[i].offset = p->k->instruction_count;
    instruction end = unguarded(OP_RET, p->t.line);
    if (p->call_depth == 0)
        append(p->k, &end);
    unmap(b.branches);
    return is_valid;
}
