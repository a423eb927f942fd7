#include "tools/common/cli.h"

#include <errno.h>
#include <inttypes.h>
#include <pthread.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "tools/common/progress.h"

__attribute__((format(printf, 1, 0))) static void complain(const char *format, va_list arguments)
{
    char message[4096];
    vsnprintf(message, sizeof message, format, arguments);
    mend_utf8(message);
    /* Text from a file must not drive the terminal. */
    for (char *at = message; *at; at++)
        if ((unsigned char)*at < ' ' && *at != '\n')
            *at = '?';
    progress_end();
    fprintf(stderr, "%s: %s\n", program_invocation_short_name, message);
}

void warn_user(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    complain(format, arguments);
    va_end(arguments);
}

/* A command that gives up frees nothing, and the compiler need not keep its pointers. So the leak
 * check at exit would fail by chance, and is left out. */
#ifdef __SANITIZE_ADDRESS__
#include <sanitizer/lsan_interface.h>

static bool has_given_up;

__attribute__((visibility("default"))) int __lsan_is_turned_off(void)
{
    return has_given_up;
}
#endif

__attribute__((noreturn)) static void give_up(int status)
{
#ifdef __SANITIZE_ADDRESS__
    has_given_up = true;
#endif
    exit(status);
}

void die(const char *format, ...)
{
    /* Of threads that give up together, the first speaks and exits. */
    static pthread_mutex_t dying = PTHREAD_RECURSIVE_MUTEX_INITIALIZER_NP;
    pthread_mutex_lock(&dying);
    va_list arguments;
    va_start(arguments, format);
    complain(format, arguments);
    va_end(arguments);
    give_up(EXIT_FAILURE);
}

void die_of_usage(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    complain(format, arguments);
    va_end(arguments);
    fprintf(stderr, "Try '%s --help'.\n", program_invocation_short_name);
    give_up(EXIT_USAGE);
}

ws_status must(ws_status status)
{
    if (status < 0)
        die("%s", ws_last_error());
    return status;
}

void *must_exist(void *from_library)
{
    if (!from_library)
        die("%s", ws_last_error());
    return from_library;
}

void *allocate(size_t count, size_t size)
{
    void *memory = calloc(count ? count : 1, size);
    if (!memory)
        die("out of memory for %zu items of %zu bytes", count, size);
    return memory;
}

void *reallocate(void *memory, size_t count, size_t size)
{
    void *moved = reallocarray(memory, count ? count : 1, size);
    if (!moved)
        die("out of memory for %zu items of %zu bytes", count, size);
    return moved;
}

char *copy_text(const char *text)
{
    size_t bytes = strlen(text) + 1;
    return memcpy(allocate(bytes, 1), text, bytes);
}

void mend_utf8(char *text)
{
    for (unsigned char *at = (unsigned char *)text; *at;) {
        size_t length = *at < 0x80                 ? 1
                        : *at < 0xc2 || *at > 0xf4 ? 0
                                                   : 2U + (*at >= 0xe0) + (*at >= 0xf0);
        size_t whole = 1;
        while (whole < length && (at[whole] & 0xc0) == 0x80)
            whole++;
        if (whole == length)
            at += length;
        else
            *at = whole < length && !at[whole] ? '\0' : '?';
    }
}

bool parse_whole(const char *text, uint64_t *number)
{
    const char *at = text;
    for (*number = 0; *at >= '0' && *at <= '9'; at++)
        if (__builtin_mul_overflow(*number, 10, number) ||
            __builtin_add_overflow(*number, *at - '0', number))
            return false;
    return at != text && *at == '\0';
}

uint64_t whole_option(const char *option, const char *text, uint64_t least, uint64_t most)
{
    uint64_t number;
    if (!parse_whole(text, &number) || number < least || number > most)
        die_of_usage("%s must be a whole number from %" PRIu64 " to %" PRIu64 ", not \"%s\"",
                     option, least, most, text);
    return number;
}

static ws_backend backend_option(const char *text)
{
    if (strcasecmp(text, "cpu") == 0)
        return WS_BACKEND_CPU;
    if (strcasecmp(text, "cuda") == 0)
        return WS_BACKEND_CUDA;
    if (strcasecmp(text, "auto") != 0)
        die_of_usage("--backend must be cpu, cuda or auto, not \"%s\"", text);
    return WS_BACKEND_AUTO;
}

int next_option(int argc, char **argv, const command_syntax *syntax, table_options *table)
{
    for (;;) {
        int option = getopt_long(argc, argv, syntax->letters, syntax->options, NULL);
        switch (option) {
        case OPTION_DESIGN:
            table->design = optarg;
            break;
        case OPTION_BACKEND:
            table->config.backend = backend_option(optarg);
            break;
        case OPTION_THREADS:
            table->config.threads = (uint32_t)whole_option("--threads", optarg, 1, WS_MAX_THREADS);
            break;
        case 'h':
            fputs(syntax->help, stdout);
            exit(finish_output());
        case OPTION_VERSION:
            show_version();
        case ':':
            die_of_usage("%s needs a value", argv[optind - 1]);
        case '?':
            if (optopt > 0 && optopt < OPTION_DESIGN)
                die_of_usage("no option -%c", optopt);
            die_of_usage("no option %s", argv[optind - 1]);
        default:
            return option;
        }
    }
}

void show_version(void)
{
    printf("%s %s\n", program_invocation_short_name, ws_version());
    exit(finish_output());
}

int finish_output(void)
{
    if (fflush(stdout) != 0 || ferror(stdout))
        die("standard output: %s", strerror(errno));
    return EXIT_SUCCESS;
}
