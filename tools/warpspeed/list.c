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

static const flag_name promises[] = {{WS_FLAG_INSERT_ONLY, "insert-only"},
                                     {WS_FLAG_PHASED, "phased"},
                                     {WS_FLAG_BULK, "bulk"},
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

static void print_name(void *unused, const ws_design *design)
{
    (void)unused;
    if (!design->refusal)
        puts(design->name);
}

static void print_design(void *unused, const ws_design *design)
{
    char name[64], shape[32], where[64], what[64];
    (void)unused;
    snprintf(name, sizeof name, "%s%s", design->name ? design->name : "(registry)",
             design->is_default ? "*" : "");
    snprintf(shape, sizeof shape, "%ux%u", design->bucket_slots, design->tile);
    if (design->refusal)
        printf("%-14s refused: %s\n", name, design->refusal);
    else
        printf(ROW, name, name_flags(backends, design->capabilities, where), shape,
               name_flags(abilities, design->capabilities, what), design->file);
}

static void print_if_specialised(void *has_heading, const ws_design *design)
{
    if (!(design->capabilities & WS_IS_SPECIALISED))
        return;
    if (!*(bool *)has_heading)
        printf("\nThese are specialised, and have no erases or callbacks:\n");
    *(bool *)has_heading = true;
    print_design(NULL, design);
    char on_cpu[64], on_cuda[64], values[32] = "no values";
    ws_limits limits = design->limits;
    if (limits.value_bits > 0)
        snprintf(values, sizeof values, "%u-bit values", limits.value_bits);
    printf("%-14s %u-bit keys, %s; needs %s", "", limits.key_bits, values,
           name_flags(promises, limits.cpu_flags, on_cpu));
    if (limits.cuda_flags != limits.cpu_flags)
        printf(", and on CUDA %s", name_flags(promises, limits.cuda_flags, on_cuda));
    putchar('\n');
}

static void print_all(void)
{
    printf(ROW, "design", "back ends", "shape", "capabilities", "file");
    must(ws_list_designs(print_design, NULL));
    must(ws_list_all_designs(print_if_specialised, &(bool){false}));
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

int list_command(int argc, char **argv)
{
    enum { OPTION_NAMES = FIRST_OWN_OPTION, OPTION_ALL };
    static const struct option options[] = {{"names", no_argument, NULL, OPTION_NAMES},
                                            {"all", no_argument, NULL, OPTION_ALL},
                                            USUAL_OPTIONS_AND_END};
    static const command_syntax syntax = {
        "usage: warpspeed list [--names [--all]]\n"
        "Shows each design in the registry.\n\n"
        "  --names   only the names of the general designs that open\n"
        "  --all     with --names, those of the specialised designs too\n",
        ":h", options};
    bool names_only = false, has_all = false;
    for (int option; (option = next_option(argc, argv, &syntax, NULL)) != -1;)
        *(option == OPTION_ALL ? &has_all : &names_only) = true;
    if (optind != argc)
        die_of_usage("list takes no \"%s\"", argv[optind]);
    if (names_only)
        must((has_all ? ws_list_all_designs : ws_list_designs)(print_name, NULL));
    else
        print_all();
    return finish_output();
}
