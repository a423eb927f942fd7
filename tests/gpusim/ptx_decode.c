/* Mnemonics. Each opcode lists the modifiers and types that it may have, so that none is silently
 * ignored. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "ptx.h"

#define INTEGERS " u16 u32 u64 s16 s32 s64 "
#define BITS " b16 b32 b64 "
#define FLOATS " f32 f64 "
#define STORED " b8 u8 s8 b128 " INTEGERS BITS FLOATS
#define ROUNDED " rn rz rm rp ftz "
#define SCOPES " cta gpu sys "
#define ACCESSES " weak relaxed volatile global shared shared::cta local v2 v4 " SCOPES STORED
#define ATOMICS                                                                                    \
    " relaxed release global shared shared::cta add and or xor min max inc dec " SCOPES INTEGERS   \
        BITS FLOATS
#define ROUGHLY " approx ftz f32 "

typedef struct mnemonic_form {
    const char *name; /* with the modifiers that it always begins with */
    const char *operands;
    const char *allowed;
    opcode op;
    uint16_t modifiers;
} mnemonic_form;

/* The first that fits is taken. */
static const mnemonic_form forms[] = {
    {"mov", "DS", " pred b128 " INTEGERS BITS FLOATS, OP_MOV, 0},
    {"cvta", "ds", " to global const shared shared::cta local param u64 ", OP_CVTA, 0},
    {"cvt", "ds", " u8 s8 " INTEGERS, OP_CVT, 0},
    {"cvt", "ds", " u8 s8 rni rzi rmi rpi sat " ROUNDED INTEGERS FLOATS, OP_CVT, 0},
    {"add.cc", "dss", INTEGERS, OP_ADD, WRITES_CARRY},
    {"sub.cc", "dss", INTEGERS, OP_SUB, WRITES_CARRY},
    {"addc", "dss", " cc " INTEGERS, OP_ADD, READS_CARRY},
    {"subc", "dss", " cc " INTEGERS, OP_SUB, READS_CARRY},
    {"madc", "dsss", " cc lo hi " INTEGERS, OP_MAD, READS_CARRY},
    {"add", "dss", INTEGERS, OP_ADD, 0},
    {"add", "dss", " sat " ROUNDED FLOATS, OP_ADD, 0},
    {"sub", "dss", INTEGERS, OP_SUB, 0},
    {"sub", "dss", " sat " ROUNDED FLOATS, OP_SUB, 0},
    {"mul", "dss", " lo hi wide " INTEGERS, OP_MUL, 0},
    {"mul", "dss", " sat " ROUNDED FLOATS, OP_MUL, 0},
    {"mad", "dsss", " lo hi wide cc " INTEGERS, OP_MAD, 0},
    {"mad", "dsss", " sat " ROUNDED FLOATS, OP_MAD, 0},
    {"fma", "dsss", " sat " ROUNDED FLOATS, OP_MAD, 0},
    {"div", "dss", INTEGERS, OP_DIV, 0},
    {"div", "dss", " approx full " ROUNDED FLOATS, OP_DIV, 0},
    {"rem", "dss", INTEGERS, OP_REM, 0},
    {"neg", "ds", " ftz " INTEGERS FLOATS, OP_NEG, 0},
    {"abs", "ds", " ftz " INTEGERS FLOATS, OP_ABS, 0},
    {"min", "dss", " ftz " INTEGERS FLOATS, OP_MIN, 0},
    {"max", "dss", " ftz " INTEGERS FLOATS, OP_MAX, 0},
    {"copysign", "dss", FLOATS, OP_COPYSIGN, 0},
    {"rcp", "ds", " approx " ROUNDED FLOATS, OP_RCP, 0},
    {"sqrt", "ds", " approx " ROUNDED FLOATS, OP_SQRT, 0},
    {"rsqrt", "ds", " f64 " ROUGHLY, OP_RSQRT, 0},
    {"ex2", "ds", ROUGHLY, OP_EX2, 0},
    {"lg2", "ds", ROUGHLY, OP_LG2, 0},
    {"sin", "ds", ROUGHLY, OP_SIN, 0},
    {"cos", "ds", ROUGHLY, OP_COS, 0},
    {"tanh", "ds", ROUGHLY, OP_TANH, 0},
    {"and", "dss", " pred " BITS, OP_AND, 0},
    {"or", "dss", " pred " BITS, OP_OR, 0},
    {"xor", "dss", " pred " BITS, OP_XOR, 0},
    {"not", "ds", " pred " BITS, OP_NOT, 0},
    {"lop3", "dssss", " b32 ", OP_LOP3, 0},
    {"shl", "dss", BITS, OP_SHL, 0},
    {"shr", "dss", BITS INTEGERS, OP_SHR, 0},
    {"shf", "dsss", " l r wrap clamp b32 ", OP_SHF, 0},
    {"prmt", "dsss", " b32 ", OP_PRMT, 0},
    {"popc", "ds", BITS, OP_POPC, 0},
    {"clz", "ds", BITS, OP_CLZ, 0},
    {"brev", "ds", BITS, OP_BREV, 0},
    {"bfind", "ds", " shiftamt " INTEGERS, OP_BFIND, 0},
    {"bfe", "dsss", INTEGERS, OP_BFE, 0},
    {"bfi", "dssss", BITS, OP_BFI, 0},
    {"setp", "dss", " eq ne lt le gt ge " INTEGERS BITS, OP_SETP, 0},
    {"setp", "dss", " eq ne lt le gt ge equ neu ltu leu gtu geu num nan ftz " FLOATS, OP_SETP, 0},
    {"selp", "dsss", INTEGERS BITS FLOATS, OP_SELP, 0},
    {"bra", "l", "", OP_BRA, 0},
    {"bra.uni", "l", "", OP_BRA, 0},
    {"ret", "", "", OP_RET, 0},
    {"exit", "", "", OP_RET, 0},
    {"trap", "", "", OP_TRAP, 0},
    {"nanosleep", "s", " u32 ", OP_SLEEP, 0},
    {"ld", "Da", " acquire param const nc ca cg cs lu cv " ACCESSES, OP_LD, 0},
    {"st", "aS", " release param wb cg cs wt " ACCESSES, OP_ST, 0},
    {"atom", "das", " acquire acq_rel exch " ATOMICS, OP_ATOM, 0},
    {"atom", "dass", " acquire acq_rel cas " ATOMICS, OP_ATOM, 0},
    {"red", "as", ATOMICS, OP_ATOM, NO_RESULT},
    {"membar", "", " cta gl sys ", OP_FENCE, 0},
    {"fence", "", " sc acq_rel " SCOPES, OP_FENCE, 0},
    {"activemask", "d", " b32 ", OP_ACTIVE_MASK, 0},
    {"shfl.sync", "dssss", " idx bfly up down b32 ", OP_SHFL, 0},
    {"vote.sync", "dps", " ballot any all uni b32 pred ", OP_VOTE, 0},
    {"match", "dss", " sync any all b32 b64 ", OP_MATCH, 0},
    {"redux.sync", "dss", " add min max and or xor u32 s32 b32 ", OP_REDUX, 0},
    {"bar.warp.sync", "s", "", OP_SYNC_WARP, 0},
    {"bar", "s", " sync cta ", OP_SYNC_BLOCK, NO_RESULT},
    {"barrier", "s", " sync cta aligned ", OP_SYNC_BLOCK, NO_RESULT},
    {"bar", "dsp", " red cta popc and or u32 pred ", OP_SYNC_BLOCK, 0},
    {"barrier", "dsp", " red cta aligned popc and or u32 pred ", OP_SYNC_BLOCK, 0},
};

/* The word's place in a list of them, from 1; 0 if it is not there. */
static uint8_t place_in(const char *list, const char *word)
{
    size_t length = strlen(word);
    uint8_t place = 1;
    for (list += strspn(list, " "); *list; list += strspn(list, " "), place++) {
        size_t listed = strcspn(list, " ");
        if (listed == length && memcmp(list, word, length) == 0)
            return place;
        list += listed;
    }
    return 0;
}

static void choose(uint8_t *field, const char *word, const char *words, const uint8_t *values)
{
    uint8_t place = place_in(words, word);
    *field = place ? values[place - 1] : *field;
}

#define CHOOSE(field, words, ...) choose(&in->field, word, words, (const uint8_t[]){__VA_ARGS__})

static void apply_modifier(const char *word, instruction *in)
{
    CHOOSE(variant, "lo hi wide shiftamt l r", LOW, HIGH, WIDE, SHIFT_AMOUNT, LEFT, RIGHT);
    CHOOSE(variant, "eq ne lt le gt ge num nan", EQ, NE, LT, LE, GT, GE, ORDERED, UNORDERED);
    CHOOSE(variant, "equ neu ltu leu gtu geu", EQ, NE, LT, LE, GT, GE);
    CHOOSE(variant, "idx bfly up down", INDEX, BUTTERFLY, UP, DOWN);
    CHOOSE(variant, "ballot any all uni", BALLOT, ANY, ALL, UNIFORM);
    CHOOSE(order, "relaxed volatile acquire release", RELAXED, RELAXED, ACQUIRE, RELEASE);
    CHOOSE(order, "acq_rel sc", ACQUIRE | RELEASE, ACQUIRE | RELEASE | SEQUENTIAL);
    CHOOSE(rounding, "rz rm rp rzi rmi rpi", TO_ZERO, DOWNWARD, UPWARD, TO_ZERO, DOWNWARD, UPWARD);
    CHOOSE(space, "global const shared shared::cta", GLOBAL, GLOBAL, SHARED, SHARED);
    CHOOSE(space, "local param", LOCAL, PARAMETER);
    CHOOSE(inner_op, "add popc and or xor", OP_ADD, OP_ADD, OP_AND, OP_OR, OP_XOR);
    CHOOSE(inner_op, "min max cas exch inc dec", OP_MIN, OP_MAX, OP_CAS, OP_EXCH, OP_INC, OP_DEC);
    CHOOSE(vector, "v2 v4", 2, 4);

    static const struct {
        const char *words;
        uint16_t modifier;
    } switches[] = {{"ftz", FLUSHES},
                    {"sat", SATURATES},
                    {"rni rzi rmi rpi", TO_INTEGER},
                    {"equ neu ltu leu gtu geu", OR_UNORDERED},
                    {"clamp", CLAMPS},
                    {"to", FROM_GENERIC},
                    {"cc", WRITES_CARRY},
                    {"cta", BLOCK_SCOPE}};
    for (size_t i = 0; i < COUNT(switches); i++)
        in->modifiers |= place_in(switches[i].words, word) ? switches[i].modifier : 0;
}

bool ptx_type(const char *name, value_type *type)
{
    if (!place_in("pred" STORED, name))
        return false;
    long bits = name[0] == 'p' ? 1 : strtol(name + 1, NULL, 10);
    *type = (value_type){(uint8_t)bits, name[0] == 's', name[0] == 'f'};
    return true;
}

static bool apply_form(const mnemonic_form *form, const char *mnemonic, instruction *in)
{
    size_t length = strlen(form->name);
    if (strncmp(mnemonic, form->name, length) != 0 || (mnemonic[length] && mnemonic[length] != '.'))
        return false;
    in->op = (uint8_t)form->op;
    in->modifiers = form->modifiers;
    in->vector = 1;
    in->order = form->op == OP_ATOM ? RELAXED : form->op == OP_FENCE ? ACQUIRE | RELEASE : WEAK;
    in->order |= strcmp(form->name, "membar") == 0 ? SEQUENTIAL : 0;
    char words[NAME_MAX_BYTES], *rest = words;
    snprintf(words, sizeof words, "%s", mnemonic + length);
    strsep(&rest, ".");
    for (const char *word; (word = strsep(&rest, "."));) {
        if (!place_in(form->allowed, word))
            return false;
        if (ptx_type(word, &in->source_type))
            in->type = in->type.bits ? in->type : in->source_type;
        else
            apply_modifier(word, in);
    }
    return true;
}

/* What the lists of modifiers cannot say. */
static bool is_complete(const instruction *in)
{
    bool has_floats = in->type.is_float || in->source_type.is_float;
    bool needs_type = in->op < OP_BRA || (in->op >= OP_LD && in->op <= OP_ATOM);
    bool needs_inner_op = in->op == OP_ATOM || in->op == OP_REDUX ||
                          (in->op == OP_SYNC_BLOCK && !(in->modifiers & NO_RESULT));
    bool needs_variant =
        in->op == OP_SETP || in->op == OP_SHF || (in->op >= OP_SHFL && in->op <= OP_MATCH);
    if (in->op == OP_ATOM && has_floats && in->inner_op != OP_ADD)
        return false;
    return (in->type.bits || !needs_type) && (in->inner_op || !needs_inner_op) &&
           (in->variant || !needs_variant) && in->type.bits * in->vector <= 128 &&
           (has_floats || !(in->modifiers & (SATURATES | FLUSHES)));
}

const char *ptx_decode(const char *mnemonic, instruction *decoded)
{
    for (const mnemonic_form *form = forms; form < forms + COUNT(forms); form++) {
        instruction in = *decoded;
        if (!apply_form(form, mnemonic, &in) || !is_complete(&in))
            continue;
        bool computes_floats = (in.type.is_float || in.source_type.is_float) && in.op < OP_CARRY &&
                               in.op != OP_MOV && in.op != OP_SELP;
        if (computes_floats || (in.modifiers & (READS_CARRY | WRITES_CARRY))) {
            in.inner_op = in.op;
            in.op = computes_floats ? OP_FLOAT : OP_CARRY;
        }
        *decoded = in;
        return form->operands;
    }
    return NULL;
}
