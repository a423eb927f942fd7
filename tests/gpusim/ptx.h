/* PTX, decoded. Anything that is not understood is refused, by name, when the module is loaded. */
#ifndef GPUSIM_PTX_H
#define GPUSIM_PTX_H

#include "allocations.h"

typedef enum opcode {
    OP_MOV,
    OP_CVT,
    OP_ADD,
    OP_SUB,
    OP_MUL,
    OP_MAD,
    OP_DIV,
    OP_REM,
    OP_NEG,
    OP_ABS,
    OP_MIN,
    OP_MAX,
    OP_AND,
    OP_OR,
    OP_XOR,
    OP_NOT,
    OP_LOP3,
    OP_SHL,
    OP_SHR,
    OP_SHF,
    OP_PRMT,
    OP_POPC,
    OP_CLZ,
    OP_BREV,
    OP_BFIND,
    OP_BFE,
    OP_BFI,
    OP_SETP,
    OP_SELP,
    OP_CAS,
    OP_EXCH,
    OP_INC,
    OP_DEC,
    OP_CVTA,
    LAST_INTEGER_ARITHMETIC = OP_CVTA,
    OP_FLOAT, /* its `inner_op` is one of those above, or of the next few */
    OP_COPYSIGN,
    OP_RCP,
    OP_SQRT,
    OP_RSQRT,
    OP_EX2,
    OP_LG2,
    OP_SIN,
    OP_COS,
    OP_TANH,
    OP_CARRY, /* an `inner_op` that reads or writes the carry flag */
    OP_PACK,
    OP_UNPACK,
    OP_BRA,
    OP_RET,
    OP_TRAP,
    OP_SLEEP,
    OP_LD,
    OP_ST,
    OP_ATOM,
    OP_FENCE,
    OP_ACTIVE_MASK,
    OP_SHFL,
    OP_VOTE,
    OP_MATCH,
    OP_REDUX,
    OP_SYNC_WARP,
    OP_SYNC_BLOCK
} opcode;

typedef enum variant {
    PLAIN,
    LOW,
    HIGH,
    WIDE,
    EQ,
    NE,
    LT,
    LE,
    GT,
    GE,
    ORDERED,
    UNORDERED,
    SHIFT_AMOUNT,
    LEFT,
    RIGHT,
    INDEX,
    BUTTERFLY,
    UP,
    DOWN,
    BALLOT,
    ANY,
    ALL,
    UNIFORM
} variant;

/* Modifiers that are simply there or not. */
enum {
    FLUSHES = 1,
    SATURATES = 2,
    TO_INTEGER = 4,
    OR_UNORDERED = 8,
    CLAMPS = 16,
    FROM_GENERIC = 32,
    READS_CARRY = 64,
    WRITES_CARRY = 128,
    BLOCK_SCOPE = 256,
    NO_RESULT = 512,
    NEGATED_SOURCE = 1024
};

typedef enum ordering { WEAK = 0, RELAXED = 1, ACQUIRE = 2, RELEASE = 4, SEQUENTIAL = 8 } ordering;
typedef enum rounding { TO_NEAREST, TO_ZERO, DOWNWARD, UPWARD } rounding;

/* A generic address has its space in its top byte. Constants lie in global memory. */
typedef enum space { GENERIC, SHARED, LOCAL, PARAMETER, GLOBAL } space;
enum { SPACE_SHIFT = 56 };

typedef struct value_type {
    uint8_t bits;
    bool is_signed, is_float;
} value_type;

/* An operand is an index into a lane's registers. Constants are the ones below 0. */
enum {
    REG_SINK,
    REG_ZERO,
    REG_CARRY,
    REG_DYNAMIC_SHARED,
    REG_LANEID,
    REG_WARPID,
    REG_LANEMASKS, /* eq, lt, le, gt, ge */
    REG_TID = REG_LANEMASKS + 5,
    REG_NTID = REG_TID + 3,
    REG_CTAID = REG_NTID + 3,
    REG_NCTAID = REG_CTAID + 3,
    FIRST_DECLARED = REG_NCTAID + 3
};
enum { MOST_OPERANDS = 5, MOST_PARAMETERS = 64, MOST_CONSTANTS = 4096, NAME_MAX_BYTES = 512 };

typedef struct instruction {
    uint8_t op, inner_op, variant, order, rounding, space, vector;
    uint8_t results; /* the first so many operands are written */
    uint16_t modifiers;
    bool guard_is_negated;
    value_type type, source_type;
    int32_t guard; /* runs if this register is not 0, or with negation if it is */
    int32_t operand[MOST_OPERANDS];
    int32_t predicate_out; /* the p of "d|p" */
    int32_t offset;        /* of an address, or a branch's target */
    int32_t line;
} instruction;

typedef struct kernel {
    struct kernel *next;
    char name[NAME_MAX_BYTES];
    struct {
        uint32_t offset, bytes;
    } parameters[MOST_PARAMETERS];
    uint32_t parameter_count, parameter_bytes, shared_bytes, local_bytes, most_threads;
    int32_t register_count, constant_count, instruction_count;
    uint32_t call_count;                /* that the parser replaced by their functions */
    uint64_t constants[MOST_CONSTANTS]; /* filled from the end, as they lie before register 0 */
    instruction *code;
} kernel;

typedef struct variable {
    struct variable *next;
    char name[NAME_MAX_BYTES];
    allocation *memory;
} variable;

typedef struct ptx_module {
    kernel *kernels;
    variable *variables;
} ptx_module;

/* The caller frees the module even after a fault. */
bool ptx_parse(const char *text, int device, ptx_module *module);
/* As ptx_parse(), and quick for a text that it has seen before. */
bool ptx_load(const char *text, int device, ptx_module *module);
void ptx_free(ptx_module *module);

/* Sets all but the operands from a mnemonic such as "ld.acquire.gpu.global.b128", and gives a
 * letter for each operand: d is a result, a an address, s a source, p a predicate that may be
 * negated and l a label. A capital may be a vector. NULL if the mnemonic is not understood. */
const char *ptx_decode(const char *mnemonic, instruction *decoded);
bool ptx_type(const char *name, value_type *type);

#endif
