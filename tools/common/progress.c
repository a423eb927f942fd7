#include "tools/common/progress.h"

#include <stdarg.h>
#include <stdbool.h>
#include <stdio.h>
#include <time.h>
#include <unistd.h>

#define SECONDS_BETWEEN_UPDATES 0.1
#define CLEAR_LINE "\r\033[K"

static bool is_showing;
static double shown_at;

double seconds_now(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + (double)now.tv_nsec * 1e-9;
}

void progress(const char *format, ...)
{
    if ((is_showing && seconds_now() - shown_at < SECONDS_BETWEEN_UPDATES) ||
        !isatty(STDERR_FILENO))
        return;
    char line[80];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(line, sizeof line, format, arguments);
    va_end(arguments);
    fprintf(stderr, CLEAR_LINE "%s", line);
    is_showing = true;
    shown_at = seconds_now();
}

void progress_end(void)
{
    if (is_showing)
        fputs(CLEAR_LINE, stderr);
    is_showing = false;
}
