/* What the parts of the parser share. Those that return a bool report a fault before they return
 * false. */
#ifndef GPUSIM_PTX_PARSER_H
#define GPUSIM_PTX_PARSER_H

#include "ptx_tokens.h"

typedef enum symbol_kind {
    A_REGISTER,
    A_LABEL,
    AN_ADDRESS,
    A_SHARED_VARIABLE,
    A_CALLS_PARAMETER
} symbol_kind;

typedef struct symbol {
    size_t name_at; /* in `names` */
    int32_t next;   /* the symbol that was first in its list of the hash table, or 0 */
    symbol_kind kind;
    uint64_t value;
    /* A shared variable gets a place in each kernel that uses it. */
    uint32_t bytes, alignment;
    const kernel *placed_in;
} symbol;

enum { SYMBOL_LISTS = 1 << 12 };

typedef struct parser {
    const char *text;
    tokens t;
    ptx_module *module;
    int device;
    kernel *k; /* NULL outside one */

    tokens *functions; /* where each definition begins; NULL until the first call */
    size_t function_count;
    int call_depth;

    /* A stack, from 1, so that leaving a scope uncovers what it hid. */
    symbol *symbols;
    int32_t symbol_count, lists[SYMBOL_LISTS];
    char *names;
    size_t name_bytes;
} parser;

/* ptx_names.c. A pointer to a symbol is good until the next definition. */
symbol *define(parser *p, const char *name, symbol_kind kind, uint64_t value);
symbol *find_symbol(parser *p, const char *name);
void forget_symbols_after(parser *p, int32_t count);
void define_special_registers(parser *p);

/* ptx_declarations.c. Each starts after the directive that names its space. */
bool parse_registers(parser *p);
bool parse_parameter(parser *p);
bool parse_alias(parser *p, uint64_t place); /* a function's parameter, which is its caller's */
bool parse_variable(parser *p, space where, bool is_external);
/* Makes room at the end of a space, and says where. */
uint32_t take_room(uint32_t *used, uint32_t bytes, uint32_t alignment);

/* ptx_body.c. Of a kernel, or of the function that is being called. */
bool parse_body(parser *p);

/* ptx_calls.c. The first starts after the mnemonic. The second says whether it had a body. */
bool parse_call(parser *p);
bool skip_function(tokens *t);

#endif
