#include <stdio.h>
#include <string.h>

#include "tools/common/cli.h"
#include "tools/warpspeed/commands.h"

static const char help[] = "usage: warpspeed COMMAND [OPTION]...\n\n"
                           "  list       show each design, and why any plugin was refused\n"
                           "  check      test that a design keeps the library's promises\n"
                           "  bench      run the paper's experiments\n"
                           "  --version  show the library's version\n\n"
                           "Each command has its own --help.\n";

int main(int argc, char **argv)
{
    if (argc < 2)
        die_of_usage("name a command: list, check or bench");
    if (strcmp(argv[1], "list") == 0)
        return list_command(argc - 1, argv + 1);
    if (strcmp(argv[1], "check") == 0)
        return check_command(argc - 1, argv + 1);
    if (strcmp(argv[1], "bench") == 0)
        return bench_command(argc - 1, argv + 1);
    if (strcmp(argv[1], "--version") == 0)
        show_version();
    if (strcmp(argv[1], "--help") == 0 || strcmp(argv[1], "-h") == 0)
        fputs(help, stdout);
    else
        die_of_usage("no command \"%s\"; there are: list, check, bench", argv[1]);
    return finish_output();
}
