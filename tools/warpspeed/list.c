/* warpspeed list */
#include <stdio.h>
#include <string.h>

#include "tools/common/tables.h"
#include "tools/warpspeed/commands.h"

#define ROW "%-14s %-9s %-7s %-27s %s\n"

typedef struct flag_name {
    uint32_t flag;
    const char *name;
} flag_name;

static const flag_name backends[] = {{WS_CAN_CPU, "cpu"}, {WS_CAN_CUDA, "cuda"}, {0, NULL}};
static const flag_name abilities[] = {{WS_CAN_STABLE, "stable"},
                                      {WS_CAN_TAGS, "tags"},
                                      {WS_CAN_LINK, "device-calls"},
                                      {WS_CAN_OBSERVE, "observed"},
                                      {0, NULL}};

static const char *name_flags(const flag_name *names, uint32_t flags, char text[static 64])
{
    int used = 0;
    for (; names->name; names++)
        if (flags & names->flag)
            used +=
                snprintf(text + used, (size_t)(64 - used), "%s%s", used ? "," : "", names->name);
    return used ? text : "-";
}

static void print_design(void *names_only, const ws_design *design)
{
    char name[64], shape[32], where[64], what[64];
    if (*(bool *)names_only) {
        if (!design->refusal)
            puts(design->name);
        return;
    }
    snprintf(name, sizeof name, "%s%s", design->name ? design->name : "(registry)",
             design->is_default ? "*" : "");
    snprintf(shape, sizeof shape, "%ux%u", design->bucket_slots, design->tile);
    if (design->refusal)
        printf("%-14s refused: %s\n", name, design->refusal);
    else
        printf(ROW, name, name_flags(backends, design->capabilities, where), shape,
               name_flags(abilities, design->capabilities, what), design->file);
}

int list_command(int argc, char **argv)
{
    static const struct option options[] = {{"names", no_argument, NULL, FIRST_OWN_OPTION},
                                            USUAL_OPTIONS_AND_END};
    static const command_syntax syntax = {
        "usage: warpspeed list [--names]\n"
        "Shows each design in the registry; with --names, only the names of those that open.\n",
        ":h", options};
    bool names_only = false;
    while (next_option(argc, argv, &syntax, NULL) != -1)
        names_only = true;
    if (optind != argc)
        die_of_usage("list takes no \"%s\"", argv[optind]);
    if (!names_only)
        printf(ROW, "design", "back ends", "shape", "capabilities", "file");
    must(ws_list_designs(print_design, &names_only));
    if (!names_only) {
        printf("\n* is the default. A shape is slots a bucket x lanes a GPU tile.\n");
        int devices = ws_device_count();
        if (devices > 0)
            printf("CUDA devices: %d\n", devices);
        else
            printf("CUDA devices: none (%s)\n", ws_last_error());
        ws_table *trial = ws_open(NULL, &(ws_config){.capacity = 1});
        if (trial)
            ws_close(report_unused_gpu(trial));
    }
    return finish_output();
}
