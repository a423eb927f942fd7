/* ws-contract: contracts two sparse tensors. */
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "tools/common/output_file.h"
#include "tools/common/tables.h"
#include "tools/contract/result_file.h"
#include "tools/contract/terms.h"

enum { OPTION_MODES = FIRST_OWN_OPTION, OPTION_Y_MODES, OPTION_OUTPUT, OPTION_BASE };

static const struct option long_options[] = {
    {"modes", required_argument, NULL, OPTION_MODES},
    {"y-modes", required_argument, NULL, OPTION_Y_MODES},
    {"output", required_argument, NULL, OPTION_OUTPUT},
    {"index-base", required_argument, NULL, OPTION_BASE},
    TABLE_OPTIONS_AND_END,
};

static const command_syntax syntax = {
    "usage: ws-contract X.tns [Y.tns] --modes 0,1,3 [OPTION]...\n"
    "Contracts sparse tensors in FROSTT or Matrix Market files, plain or compressed.\n"
    "Y defaults to X.\n\n"
    "  --modes LIST      the modes of X to contract, counting from 0\n"
    "  --y-modes LIST    the modes of Y that they pair with (default: the same)\n"
    "  --index-base 0|1  what .tns files count from (default: 0 if a file has a 0)\n"
    "  --output FILE     write the result: X's other modes, then Y's, indices from 1;\n"
    "                    as Matrix Market if it is named .mtx or .ttx, and else as "
    "FROSTT\n" TABLE_OPTIONS_HELP,
    ":h", long_options};

static mode_list parse_modes(const char *option, char *text)
{
    mode_list list = {0};
    uint64_t seen = 0;
    for (const char *field; (field = strsep(&text, ","));) {
        unsigned mode =
            (unsigned)whole_option(option, field + strspn(field, " "), 0, MOST_MODES - 1);
        if (seen >> mode & 1)
            die_of_usage("%s has mode %u twice", option, mode);
        seen |= UINT64_C(1) << mode;
        list.modes[list.count++] = mode;
    }
    return list;
}

static void check_modes(const char *path, tuple_source source)
{
    for (unsigned i = 0; i < source.modes.count; i++)
        if (source.modes.modes[i] >= source.of->order)
            die("%s has no mode %u: its %u modes count from 0", path, source.modes.modes[i],
                source.of->order);
}

static void check_sizes(char *const paths[2], tuple_source x, tuple_source y)
{
    for (unsigned i = 0; i < x.modes.count; i++) {
        unsigned x_mode = x.modes.modes[i], y_mode = y.modes.modes[i];
        uint64_t x_size = x.of->sizes[x_mode], y_size = y.of->sizes[y_mode];
        if (x_size != y_size && x_size != UNKNOWN && y_size != UNKNOWN)
            die("mode %u of %s has size %" PRIu64 ", but mode %u of %s has size %" PRIu64, x_mode,
                paths[0], x_size, y_mode, paths[1], y_size);
    }
}

static void check_bases(char *const paths[2], const tensor *x, const tensor *y)
{
    if (x->base != y->base && (x->is_base_guessed || y->is_base_guessed))
        warn_user("warning: %s counts from 0, but %s has no index 0 and is taken to count from 1; "
                  "if both count from 0, give --index-base 0",
                  paths[x->base], paths[y->base]);
}

typedef struct summary {
    result_file output; /* whose file may be NULL */
    uint64_t nonzeros;
    long double sum;
} summary;

static void add_to_summary(void *context, const uint64_t *keys, const uint64_t *values,
                           size_t count)
{
    summary *s = context;
    s->nonzeros += count;
    for (size_t i = 0; i < count; i++) {
        double_bits value = {.bits = values[i]};
        s->sum += value.number;
        if (s->output.file)
            write_entry(&s->output, keys[i], value.number);
    }
}

int main(int argc, char **argv)
{
    table_options options = {.config = WS_CONFIG_INIT};
    mode_list x_modes = {0}, y_modes = {0};
    const char *output_path = NULL;
    uint64_t base = UNKNOWN;
    for (int option; (option = next_option(argc, argv, &syntax, &options)) != -1;) {
        if (option == OPTION_MODES)
            x_modes = parse_modes("--modes", optarg);
        else if (option == OPTION_Y_MODES)
            y_modes = parse_modes("--y-modes", optarg);
        else if (option == OPTION_BASE)
            base = whole_option("--index-base", optarg, 0, 1);
        else
            output_path = optarg;
    }
    int files = argc - optind;
    if (files < 1 || files > 2 || x_modes.count == 0)
        die_of_usage("%s",
                     files < 1 || files > 2 ? "name one or two tensors" : "--modes is required");
    y_modes = y_modes.count ? y_modes : x_modes;
    if (y_modes.count != x_modes.count)
        die_of_usage("--modes has %u modes and --y-modes %u; they pair up", x_modes.count,
                     y_modes.count);

    FILE *output = output_open(output_path, RESULT_FORMATS, argv + optind, (size_t)files);
    char *const paths[] = {argv[optind], argv[argc - 1]};
    tensor x = tensor_read(paths[0], base), y = files == 2 ? tensor_read(paths[1], base) : x;
    tuple_source x_source = {&x, x_modes}, y_source = {&y, y_modes};
    check_modes(paths[0], x_source);
    check_modes(paths[1], y_source);
    check_sizes(paths, x_source, y_source);
    check_bases(paths, &x, &y);

    contraction result = contract(&options, x_source, y_source);
    summary s = {.output = output ? begin_result(output, output_path, &result) : (result_file){0}};
    for_all_pairs(result.sums, add_to_summary, &s);
    outputs_commit();
    fprintf(output == stdout ? stderr : stdout, "nonzeros %" PRIu64 "\nsum %.9Le\n", s.nonzeros,
            s.sum);
    contraction_free(&result);
    tensor_free(&x);
    if (files == 2)
        tensor_free(&y);
    return finish_output();
}
