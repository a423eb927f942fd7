/* Every table loads its plugin's PTX anew, and parsing it takes longer than most tests' kernels. So
 * the latest texts are kept with their kernels, and a module that is loaded again gets copies. */
#include <string.h>

#include "common.h"
#include "ptx.h"

enum { KEPT_TEXTS = 16 };

typedef struct parsed_text {
    char *text;
    ptx_module module;
} parsed_text;

static void *copy_of(const void *memory, size_t bytes)
{
    return memcpy(map_zeroed(bytes), memory, bytes);
}

static ptx_module copy_kernels(const ptx_module *from)
{
    ptx_module copy = {0};
    kernel **end = &copy.kernels;
    for (const kernel *k = from->kernels; k; k = k->next, end = &(*end)->next) {
        *end = copy_of(k, sizeof *k);
        (*end)->code = copy_of(k->code, (size_t)k->instruction_count * sizeof *k->code);
    }
    return copy;
}

bool ptx_load(const char *text, int device, ptx_module *module)
{
    static parsed_text kept[KEPT_TEXTS];
    static size_t texts_parsed;
    for (const parsed_text *one = kept; one < kept + KEPT_TEXTS && one->text; one++) {
        if (strcmp(one->text, text) == 0) {
            *module = copy_kernels(&one->module);
            return true;
        }
    }
    if (!ptx_parse(text, device, module))
        return false;
    if (module->variables) /* whose addresses are in the kernels, and differ at each load */
        return true;
    parsed_text *oldest = &kept[texts_parsed++ % KEPT_TEXTS];
    unmap(oldest->text);
    ptx_free(&oldest->module);
    *oldest = (parsed_text){copy_of(text, strlen(text) + 1), copy_kernels(module)};
    return true;
}
