/* Mnemonics. Each opcode lists the modifiers that it may have, so that none is silently ignored. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "ptx.h"

#define COUNT(array) (sizeof(array) / sizeof *(array))
#define ORDERS " relaxed acquire release acq_rel gpu sys global "
#define ATOMICS ORDERS "add and or xor min max cas exch "

static const struct { // NOLINT(clang-analyzer-optin.performance.Padding): in reading order
    const char *name;
    opcode op;
    const char *modifiers;
    bool takes_floats;
} opcodes[] = {
    {"mov", OP_MOV, "", true},
    {"cvta", OP_CVTA, " to global ", false},
    {"cvt", OP_CVT, "", false},
    {"add", OP_ADD, " rn ", true},
    {"sub", OP_SUB, " rn ", true},
    {"mul", OP_MUL, " lo hi wide rn ", true},
    {"mad", OP_MAD, " lo hi wide ", false},
    {"div", OP_DIV, "", false},
    {"rem", OP_REM, "", false},
    {"neg", OP_NEG, "", false},
    {"min", OP_MIN, "", false},
    {"max", OP_MAX, "", false},
    {"and", OP_AND, "", false},
    {"or", OP_OR, "", false},
    {"xor", OP_XOR, "", false},
    {"not", OP_NOT, "", false},
    {"shl", OP_SHL, "", false},
    {"shr", OP_SHR, "", false},
    {"shf", OP_SHF, " l r wrap ", false},
    {"popc", OP_POPC, "", false},
    {"clz", OP_CLZ, "", false},
    {"brev", OP_BREV, "", false},
    {"bfind", OP_BFIND, " shiftamt ", false},
    {"bfe", OP_BFE, "", false},
    {"bfi", OP_BFI, "", false},
    {"setp", OP_SETP, " eq ne lt le gt ge ", false},
    {"selp", OP_SELP, "", true},
    {"bra", OP_BRA, " uni ", false},
    {"ret", OP_RET, "", false},
    {"exit", OP_RET, "", false},
    {"trap", OP_TRAP, "", false},
    {"nanosleep", OP_SLEEP, "", false},
    {"ld", OP_LD, ORDERS "param volatile nc v2 v4 ", true},
    {"st", OP_ST, ORDERS "volatile v2 v4 ", true},
    {"atom", OP_ATOM, ATOMICS, true},
    {"red", OP_ATOM, ATOMICS, true},
    {"membar", OP_FENCE, " gl sys ", false},
    {"fence", OP_FENCE, " sc acq_rel gpu sys ", false},
    {"shfl", OP_SHFL, " sync idx bfly up down ", false},
    {"vote", OP_VOTE, " sync ballot any all ", false},
    {"bar", OP_SYNC_WARP, " warp sync ", false},
};

typedef struct named {
    const char *name;
    uint8_t value;
} named;

static const named variants[] = {{"lo", LOW},        {"hi", HIGH},
                                 {"wide", WIDE},     {"eq", EQ},
                                 {"ne", NE},         {"lt", LT},
                                 {"le", LE},         {"gt", GT},
                                 {"ge", GE},         {"shiftamt", SHIFT_AMOUNT},
                                 {"l", LEFT},        {"r", RIGHT},
                                 {"idx", INDEX},     {"bfly", BUTTERFLY},
                                 {"up", UP},         {"down", DOWN},
                                 {"ballot", BALLOT}, {"any", ANY},
                                 {"all", ALL}};
static const named orders[] = {{"relaxed", RELAXED},
                               {"volatile", RELAXED},
                               {"acquire", ACQUIRE},
                               {"release", RELEASE},
                               {"acq_rel", ACQUIRE | RELEASE}};
static const named atomics[] = {{"add", OP_ADD}, {"and", OP_AND},  {"or", OP_OR},
                                {"xor", OP_XOR}, {"min", OP_MIN},  {"max", OP_MAX},
                                {"cas", OP_CAS}, {"exch", OP_EXCH}};
static const named vectors[] = {{"v2", 2}, {"v4", 4}};

static void look_up(const named *names, size_t count, const char *name, uint8_t *value)
{
    for (size_t i = 0; i < count; i++)
        if (strcmp(names[i].name, name) == 0)
            *value = names[i].value;
}

static bool is_listed(const char *list, const char *word)
{
    char spaced[NAME_MAX_BYTES + 2];
    snprintf(spaced, sizeof spaced, " %s ", word);
    return strstr(list, spaced) != NULL;
}

bool ptx_type(const char *name, value_type *type)
{
    if (!is_listed(" pred b8 b16 b32 b64 b128 u8 u16 u32 u64 s8 s16 s32 s64 f64 ", name))
        return false;
    long bits = name[0] == 'p' ? 1 : strtol(name + 1, NULL, 10);
    *type = (value_type){(uint8_t)bits, name[0] == 's', name[0] == 'f'};
    return true;
}

bool ptx_decode(const char *mnemonic, instruction *decoded)
{
    char words[NAME_MAX_BYTES], *rest = words;
    snprintf(words, sizeof words, "%s", mnemonic);
    const char *name = strsep(&rest, ".");
    size_t row = 0;
    while (row < COUNT(opcodes) && strcmp(opcodes[row].name, name) != 0)
        row++;
    if (row == COUNT(opcodes) || (opcodes[row].op == OP_SYNC_WARP && !strstr(mnemonic, "warp")))
        return false;
    decoded->op = (uint8_t)opcodes[row].op;
    decoded->order = decoded->op == OP_ATOM ? RELAXED : WEAK;
    decoded->vector = 1;
    for (const char *word; (word = strsep(&rest, "."));) {
        if (ptx_type(word, &decoded->source_type)) {
            decoded->type = decoded->type.bits ? decoded->type : decoded->source_type;
            continue;
        }
        if (!is_listed(opcodes[row].modifiers, word))
            return false;
        look_up(variants, COUNT(variants), word, &decoded->variant);
        look_up(orders, COUNT(orders), word, &decoded->order);
        look_up(atomics, COUNT(atomics), word, &decoded->atomic_op);
        look_up(vectors, COUNT(vectors), word, &decoded->vector);
        decoded->op = strcmp(word, "param") == 0 ? OP_LD_PARAM : decoded->op;
    }
    bool moves_128 = decoded->op == OP_MOV || decoded->op == OP_LD || decoded->op == OP_ST;
    return (opcodes[row].takes_floats ||
            !(decoded->type.is_float || decoded->source_type.is_float)) &&
           (decoded->type.bits < 128 || moves_128);
}
