/* PTX, decoded. Anything that is not understood is refused when the module is loaded. */
#ifndef GPUSIM_PTX_H
#define GPUSIM_PTX_H

#include "common.h"

typedef enum opcode {
    OP_MOV,
    OP_CVTA,
    OP_CVT,
    OP_ADD,
    OP_SUB,
    OP_MUL,
    OP_MAD,
    OP_DIV,
    OP_REM,
    OP_NEG,
    OP_MIN,
    OP_MAX,
    OP_AND,
    OP_OR,
    OP_XOR,
    OP_NOT,
    OP_SHL,
    OP_SHR,
    OP_SHF,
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
    LAST_ARITHMETIC = OP_EXCH,
    OP_PACK,
    OP_UNPACK,
    OP_BRA,
    OP_RET,
    OP_TRAP,
    OP_SLEEP,
    OP_LD_PARAM,
    OP_LD,
    OP_ST,
    OP_ATOM,
    OP_FENCE,
    OP_SHFL,
    OP_VOTE,
    OP_SYNC_WARP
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
    SHIFT_AMOUNT,
    LEFT,
    RIGHT,
    INDEX,
    BUTTERFLY,
    UP,
    DOWN,
    BALLOT,
    ANY,
    ALL
} variant;

typedef enum ordering { WEAK = 0, RELAXED = 1, ACQUIRE = 2, RELEASE = 4 } ordering;

typedef struct value_type {
    uint8_t bits;
    bool is_signed, is_float;
} value_type;

/* An operand is an index into a lane's registers. Constants are the ones below 0. */
enum { REG_SINK, REG_ZERO, REG_TID, REG_NTID, REG_CTAID, REG_NCTAID, REG_LANEID, FIRST_DECLARED };
enum { MOST_OPERANDS = 8, MOST_PARAMETERS = 32, MOST_CONSTANTS = 1024, NAME_MAX_BYTES = 128 };

typedef struct instruction {
    uint8_t op, atomic_op, variant, order, vector;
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
    uint32_t parameter_count, parameter_bytes, most_threads;
    int32_t register_count, constant_count, instruction_count;
    uint64_t constants[MOST_CONSTANTS]; /* filled from the end, as they lie before register 0 */
    instruction *code;
} kernel;

/* Gives a list of kernels, which the caller frees even after a fault. */
bool ptx_parse(const char *text, kernel **kernels);
void ptx_free(kernel *kernels);

/* Sets all but the operands from a mnemonic such as "ld.acquire.gpu.global.b128". */
bool ptx_decode(const char *mnemonic, instruction *decoded);
bool ptx_type(const char *name, value_type *type);

#endif
