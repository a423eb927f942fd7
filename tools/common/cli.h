/* What every command does alike: its table options, numbers, and giving up. */
#ifndef WS_COMMON_CLI_H
#define WS_COMMON_CLI_H

#include <getopt.h>
#include <warpspeed/warpspeed.h>

enum { EXIT_USAGE = 2 };

/* Each prints "command: message" and exits. */
__attribute__((noreturn, format(printf, 1, 2))) void die(const char *format, ...);
__attribute__((noreturn, format(printf, 1, 2))) void die_of_usage(const char *format, ...);

/* The same, and carries on. */
__attribute__((format(printf, 1, 2))) void warn_user(const char *format, ...);

/* Dies with the library's message if `status` is an error. */
ws_status must(ws_status status);
__attribute__((returns_nonnull)) void *must_exist(void *from_library);

/* Each dies if there is no memory. New memory is zeroed only by the first. */
__attribute__((returns_nonnull)) void *allocate(size_t count, size_t size);
__attribute__((returns_nonnull)) void *reallocate(void *memory, size_t count, size_t size);

char *copy_text(const char *text);

/* In place, for text that was cut or came from outside: a last character that is not whole goes,
 * and any other byte that is not UTF-8 becomes '?'. */
void mend_utf8(char *text);

/* Decimal digits only, all of `text`. */
bool parse_whole(const char *text, uint64_t *number);
uint64_t whole_option(const char *option, const char *text, uint64_t least, uint64_t most);

typedef struct table_options {
    const char *design;
    ws_config config;
} table_options;

enum { OPTION_DESIGN = 256, OPTION_BACKEND, OPTION_THREADS, OPTION_VERSION, FIRST_OWN_OPTION };

/* Each ends a command's list of long options. */
/* clang-format off */
#define USUAL_OPTIONS_AND_END                                                                      \
    {"help", no_argument, NULL, 'h'}, {"version", no_argument, NULL, OPTION_VERSION},             \
    {NULL, 0, NULL, 0}
#define TABLE_OPTIONS_AND_END                                                                      \
    {"design", required_argument, NULL, OPTION_DESIGN},                                            \
    {"backend", required_argument, NULL, OPTION_BACKEND},                                          \
    {"threads", required_argument, NULL, OPTION_THREADS}, USUAL_OPTIONS_AND_END
/* clang-format on */

#define TABLE_OPTIONS_HELP_WITH(backend, threads)                                                  \
    "  --design NAME     a design from `warpspeed list`\n"                                         \
    "  --backend NAME    cpu, cuda, or auto for a GPU if there is one (default: " backend ")\n"    \
    "  --threads N       CPU threads (default: " threads ")\n"                                     \
    "  --help            show this\n"                                                              \
    "  --version         show the version\n"
#define TABLE_OPTIONS_HELP TABLE_OPTIONS_HELP_WITH("auto", "all")

typedef struct command_syntax {
    const char *help;
    const char *letters; /* for getopt: begins ":h" */
    const struct option *options;
} command_syntax;

/* The command's next option of its own, or -1. Takes the table options, --help and --version
 * itself. */
int next_option(int argc, char **argv, const command_syntax *syntax, table_options *table);

__attribute__((noreturn)) void show_version(void);

/* For the end of main: a result that could not be written is a failure. */
int finish_output(void);

#endif
