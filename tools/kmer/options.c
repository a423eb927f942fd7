#include "tools/kmer/options.h"

#include <unistd.h>

enum { OPTION_FORWARD = FIRST_OWN_OPTION, OPTION_DUMP, OPTION_HISTOGRAM, OPTION_STATS };

static const struct option long_options[] = {
    {"forward", no_argument, NULL, OPTION_FORWARD},
    {"dump", required_argument, NULL, OPTION_DUMP},
    {"histogram", required_argument, NULL, OPTION_HISTOGRAM},
    {"stats", no_argument, NULL, OPTION_STATS},
    TABLE_OPTIONS_AND_END,
};

static const command_syntax syntax = {
    "usage: ws-kmer [OPTION]... FILE...\n"
    "       mpirun -n RANKS ws-kmer-mpi [OPTION]... FILE...\n"
    "Counts the k-mers of FASTA or FASTQ files, plain or gzip. - is standard input.\n"
    "No k-mer spans two records, or a base other than A, C, G or T.\n\n"
    "  -k N              the length of a k-mer, 1 to 32 (default 31)\n"
    "  --forward         count a k-mer and its reverse complement apart\n"
    "  --dump FILE       write each k-mer and its count, as `jellyfish dump -c`\n"
    "  --histogram FILE  write how many k-mers have each count, as `jellyfish histo`\n"
    "  --stats           also print the design, its processor and its table's "
    "bytes\n" TABLE_OPTIONS_HELP,
    ":hk:", long_options};

kmer_options parse_kmer_options(int argc, char **argv)
{
    static char dash[] = "-";
    static char *const standard_input[] = {dash};
    kmer_options options = {.table.config = WS_CONFIG_INIT, .k = 31};
    for (int option; (option = next_option(argc, argv, &syntax, &options.table)) != -1;) {
        if (option == 'k')
            options.k = (unsigned)whole_option("-k", optarg, 1, 32);
        else if (option == OPTION_FORWARD)
            options.forward_only = true;
        else if (option == OPTION_STATS)
            options.shows_table = true;
        else if (option == OPTION_DUMP)
            options.dump = optarg;
        else
            options.histogram = optarg;
    }
    if (optind == argc && isatty(STDIN_FILENO))
        die_of_usage("name a FASTA or FASTQ file");
    options.files = optind < argc ? argv + optind : standard_input;
    options.file_count = optind < argc ? (size_t)(argc - optind) : 1;
    return options;
}
