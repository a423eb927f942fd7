#include "tools/kmer/options.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum {
    OPTION_FORWARD = FIRST_OWN_OPTION,
    OPTION_RNA,
    OPTION_DUMP,
    OPTION_HISTOGRAM,
    OPTION_UPPER_BIN,
    OPTION_SAVE,
    OPTION_LOAD,
    OPTION_QUERY,
    OPTION_QUERY_FILE,
    OPTION_STATS
};

static const struct option long_options[] = {
    {"forward", no_argument, NULL, OPTION_FORWARD},
    {"rna", no_argument, NULL, OPTION_RNA},
    {"size", required_argument, NULL, 's'},
    {"dump", required_argument, NULL, OPTION_DUMP},
    {"lower-count", required_argument, NULL, 'L'},
    {"upper-count", required_argument, NULL, 'U'},
    {"histogram", required_argument, NULL, OPTION_HISTOGRAM},
    {"upper-bin", required_argument, NULL, OPTION_UPPER_BIN},
    {"save", required_argument, NULL, OPTION_SAVE},
    {"load", required_argument, NULL, OPTION_LOAD},
    {"query", required_argument, NULL, OPTION_QUERY},
    {"query-file", required_argument, NULL, OPTION_QUERY_FILE},
    {"stats", no_argument, NULL, OPTION_STATS},
    {"s", no_argument, NULL, OPTION_STATS}, /* which scripts may have, from before --size */
    TABLE_OPTIONS_AND_END,
};

static const command_syntax syntax = {
    "usage: ws-kmer [OPTION]... FILE...\n"
    "       mpirun -n RANKS ws-kmer-mpi [OPTION]... FILE...\n"
    "Counts the k-mers of FASTA or FASTQ files, plain or compressed. - is standard input.\n"
    "No k-mer spans two records, or a base other than A, C, G or T.\n\n"
    "  -k N              the length of a k-mer, 1 to 32 (default 31, or the loaded one)\n"
    "  --forward         count a k-mer and its reverse complement apart\n"
    "  --rna             read U as T\n"
    "  -s, --size N      about how many distinct k-mers there are, as in 5M\n"
    "  --load FILE       start from saved counts; given again, it merges them\n"
    "  --save FILE       save the counts\n"
    "  --dump FILE       write each k-mer and its count, as `jellyfish dump -c`\n"
    "  -L N, -U N        the least and the greatest count to dump\n"
    "  --histogram FILE  write how many k-mers have each count, as `jellyfish histo`\n"
    "  --upper-bin N     the last count with a row of its own there (default 10000)\n"
    "  --query LIST      print the counts of these k-mers, which commas separate\n"
    "  --query-file FILE print that of each k-mer of a FASTA, FASTQ or list file\n"
    "  --stats           also print the design, its processor and its table's "
    "bytes\n" TABLE_OPTIONS_HELP
    "\nAn output follows its name: .csv or .tsv, and then .gz, .bz2, .xz or .zst.\n",
    ":hk:s:L:U:", long_options};

static void add_text(text_list *list, char *text)
{
    list->items = reallocate(list->items, list->count + 1, sizeof *list->items);
    list->items[list->count++] = text;
}

static void add_input(kmer_options *options, text_list *list, char *path)
{
    add_text(list, path);
    add_text(&options->inputs, path);
}

static uint64_t size_option(const char *text)
{
    char *end;
    double size = strtod(text, &end);
    const char *units = "KMGT", *unit = *end ? strchr(units, toupper((unsigned char)*end)) : NULL;
    for (const char *each = units; unit && each <= unit; each++)
        size *= 1000;
    if (end[unit != NULL] || !(size >= 1 && size <= (double)WS_MAX_CAPACITY / 2))
        die_of_usage("--size must be a number up to 2^43, as in 5000000 or 5M, not \"%s\"", text);
    return (uint64_t)size;
}

static void take_option(kmer_options *options, int option)
{
    if (option == 'k')
        options->kind.k = (unsigned)whole_option("-k", optarg, 1, MOST_K);
    else if (option == 's')
        options->size_hint = size_option(optarg);
    else if (option == 'L')
        options->least_dumped = whole_option("-L", optarg, 0, UINT64_MAX);
    else if (option == 'U')
        options->most_dumped = whole_option("-U", optarg, 1, UINT64_MAX);
    else if (option == OPTION_UPPER_BIN)
        options->upper_bin = whole_option("--upper-bin", optarg, 1, 100000000);
    else if (option == OPTION_FORWARD)
        options->kind.forward_only = true;
    else if (option == OPTION_RNA)
        options->reads_rna = true;
    else if (option == OPTION_STATS)
        options->shows_table = true;
    else if (option == OPTION_DUMP)
        options->dump = optarg;
    else if (option == OPTION_HISTOGRAM)
        options->histogram = optarg;
    else if (option == OPTION_SAVE)
        options->save = optarg;
    else if (option == OPTION_QUERY)
        for (char *rest = optarg; rest;)
            add_text(&options->queries, strsep(&rest, ","));
    else
        add_input(options, option == OPTION_LOAD ? &options->loads : &options->query_files, optarg);
}

static size_t count_dashes(text_list list)
{
    size_t count = 0;
    for (size_t i = 0; i < list.count; i++)
        count += strcmp(list.items[i], "-") == 0;
    return count;
}

static void check_options(const kmer_options *options)
{
    if (!options->dump && (options->least_dumped > 0 || options->most_dumped < UINT64_MAX))
        die_of_usage("-L and -U choose what --dump writes, so give that too");
    if (options->least_dumped > options->most_dumped)
        die_of_usage("-L is more than -U, so nothing would be dumped");
    size_t others = count_dashes(options->loads) + count_dashes(options->query_files);
    if (others + (count_dashes(options->files) > 0) > 1)
        die_of_usage("standard input can be read only once");
}

kmer_options parse_kmer_options(int argc, char **argv)
{
    static char dash[] = "-";
    kmer_options options = {
        .table.config = WS_CONFIG_INIT, .most_dumped = UINT64_MAX, .upper_bin = 10000};
    for (int option; (option = next_option(argc, argv, &syntax, &options.table)) != -1;)
        take_option(&options, option);
    for (int i = optind; i < argc; i++)
        add_input(&options, &options.files, argv[i]);
    if (optind == argc && options.loads.count == 0) {
        if (isatty(STDIN_FILENO))
            die_of_usage("name a FASTA or FASTQ file");
        add_input(&options, &options.files, dash);
    }
    check_options(&options);
    return options;
}

void kmer_options_free(kmer_options *options)
{
    free(options->files.items);
    free(options->loads.items);
    free(options->queries.items);
    free(options->query_files.items);
    free(options->inputs.items);
}
