#include "loader/cuda/ptx_join.h"

#include <stdio.h>
#include <stdlib.h>

#include "loader/error.h"

#define BLANKS " \t\r\n"

/* The declaration of a function that is defined elsewhere. */
typedef struct import {
    const char *start, *end;
    char name[128];
} import;

static bool find_import(const char *ptx, import *found)
{
    for (const char *at = ptx; (at = strstr(at, ".extern"));) {
        found->start = at;
        at += strlen(".extern");
        at += strspn(at, BLANKS);
        if (strncmp(at, ".func", strlen(".func")) != 0)
            continue;
        at += strlen(".func");
        at += strspn(at, BLANKS);
        if (*at == '(') { /* its result */
            at += strcspn(at, ")");
            at += strspn(at, ")" BLANKS);
        }
        snprintf(found->name, sizeof found->name, "%.*s", (int)strcspn(at, BLANKS "(;"), at);
        at += strcspn(at, ";");
        found->end = at + (*at == ';');
        return true;
    }
    return false;
}

static bool is_the_drivers(const char *name)
{
    static const char *const supplied[] = {"vprintf", "malloc", "free", "__assertfail"};
    for (size_t i = 0; i < sizeof supplied / sizeof *supplied; i++)
        if (strcmp(name, supplied[i]) == 0)
            return true;
    return false;
}

ws_status check_ptx_is_resolved(const char *ptx)
{
    for (import found = {.end = ptx}; find_import(found.end, &found);)
        if (!is_the_drivers(found.name))
            return fail(WS_ERR_DEVICE, "the kernel calls %s which nothing defines", found.name);
    return WS_OK;
}

/* A module begins with three directives. */
typedef struct ptx_parts {
    const char *version, *target, *body; /* the first two end with their lines */
} ptx_parts;

static bool take_apart(const char *ptx, ptx_parts *parts)
{
    parts->version = strstr(ptx, ".version");
    parts->target = parts->version ? strstr(parts->version, ".target") : NULL;
    const char *last = parts->target ? strstr(parts->target, ".address_size") : NULL;
    parts->body = last ? last + strcspn(last, "\n") : NULL;
    return last;
}

static bool defines(const char *design, const import *wanted)
{
    char text[sizeof wanted->name + 2];
    snprintf(text, sizeof text, " %s(", wanted->name);
    return strstr(design, text) != NULL;
}

static long target_of(ptx_parts parts)
{
    return strtol(parts.target + strcspn(parts.target, "0123456789"), NULL, 10);
}

static void write_joined(FILE *out, ptx_parts design, ptx_parts kernel)
{
    bool is_newer = compiler_version_of(image_of_text(kernel.version)) >
                    compiler_version_of(image_of_text(design.version));
    const char *version = is_newer ? kernel.version : design.version;
    const char *target = target_of(kernel) > target_of(design) ? kernel.target : design.target;
    fprintf(out, "\n%.*s\n%.*s\n.address_size 64%s", (int)strcspn(version, "\n"), version,
            (int)strcspn(target, "\n"), target, design.body);
    const char *rest = kernel.body;
    for (import found; find_import(rest, &found); rest = found.end)
        fwrite(rest, 1, (size_t)((defines(design.body, &found) ? found.start : found.end) - rest),
               out);
    fputs(rest, out);
}

ws_status join_ptx(ws_image design, const char *kernel, char **joined)
{
    const char *designs_ptx = ptx_in_fatbin(design);
    ptx_parts designs, kernels;
    if (!designs_ptx || !take_apart(designs_ptx, &designs))
        return fail(WS_ERR_DEVICE,
                    "this plugin's PTX cannot be joined to a kernel's; build the plugin "
                    "again, or give the kernel as a fatbin or LTO-IR");
    if (!take_apart(kernel, &kernels))
        return fail(WS_ERR_INVALID, "the kernel's PTX has no .address_size; is it cut off?");
    size_t bytes;
    FILE *out = open_memstream(joined, &bytes);
    if (!out)
        return fail_no_memory("a linked kernel");
    write_joined(out, designs, kernels);
    bool has_failed = ferror(out);
    return fclose(out) != 0 || has_failed || !*joined ? fail_no_memory("a linked kernel")
                                                      : check_ptx_is_resolved(*joined);
}
