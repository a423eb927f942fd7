/* A PTX module: its kernels and variables. */
#include <string.h>

#include "ptx_parser.h"

static bool parse_launch_bounds(parser *p)
{
    tokens *t = &p->t;
    uint32_t count;
    p->k->most_threads = 1024;
    for (;;) {
        if (accept(t, ".maxntid")) {
            p->k->most_threads = 1;
            do {
                if (!take_count(t, &count))
                    return false;
                p->k->most_threads *= count;
            } while (accept(t, ","));
        } else if (!accept(t, ".minnctapersm") && !accept(t, ".maxnreg")) {
            return true;
        } else if (!take_count(t, &count)) {
            return false;
        }
    }
}

static bool parse_kernel(parser *p)
{
    tokens *t = &p->t;
    int32_t module_symbols = p->symbol_count;
    p->k = map_zeroed(sizeof *p->k);
    p->k->next = p->module->kernels;
    p->module->kernels = p->k;
    p->k->register_count = FIRST_DECLARED;
    memcpy(p->k->name, t->current, sizeof t->current);
    advance(t);
    if (!expect(t, "("))
        return false;
    while (!accept(t, ")"))
        if ((p->k->parameter_count && !expect(t, ",")) || !expect(t, ".param") ||
            !parse_parameter(p))
            return false;
    bool is_valid = parse_launch_bounds(p) && parse_body(p);
    forget_symbols_after(p, module_symbols);
    p->k = NULL;
    return is_valid;
}

static bool parse_directive(parser *p)
{
    tokens *t = &p->t;
    if (accept(t, ".address_size"))
        return expect(t, "64");
    if (accept(t, ".version") || accept(t, ".target")) {
        do
            advance(t);
        while (accept(t, ","));
        return true;
    }
    if (strcmp(t->current, ".file") == 0) {
        skip_line(t);
        return true;
    }
    if (accept(t, ".section")) { /* for debuggers */
        while (t->current[0] && !accept(t, "}"))
            advance(t);
        return true;
    }
    bool is_external = !accept(t, ".visible") && !accept(t, ".weak") && !accept(t, ".common") &&
                       accept(t, ".extern");
    if (accept(t, ".entry"))
        return parse_kernel(p);
    if (accept(t, ".global") || accept(t, ".const"))
        return parse_variable(p, GLOBAL, is_external);
    if (accept(t, ".shared"))
        return parse_variable(p, SHARED, is_external);
    if (!accept(t, ".func"))
        return unexpected(t, "unknown directive");
    skip_function(t); /* until it is called */
    return true;
}

bool ptx_parse(const char *text, int device, ptx_module *module)
{
    parser p = {.text = text, .t = {.at = text, .line = 1}, .module = module, .device = device};
    define_special_registers(&p);
    bool is_valid = true;
    for (advance(&p.t); is_valid && p.t.current[0];)
        is_valid = parse_directive(&p);
    unmap(p.functions);
    unmap(p.symbols);
    unmap(p.names);
    return is_valid;
}

void ptx_free(ptx_module *module)
{
    for (kernel *k = module->kernels, *next; k; k = next) {
        next = k->next;
        unmap(k->code);
        unmap(k);
    }
    for (variable *v = module->variables, *next; v; v = next) {
        next = v->next;
        allocation_destroy(v->memory);
        unmap(v);
    }
}
