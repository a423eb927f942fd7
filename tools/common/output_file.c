#include "tools/common/output_file.h"

#include <errno.h>
#include <limits.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "tools/common/cli.h"

enum { MOST_OUTPUTS = 4 };

typedef struct output {
    const char *path;
    FILE *file;
    char target[PATH_MAX];
    char temporary[PATH_MAX + 16]; /* empty for a device or a pipe, which is written directly */
} output;

static output outputs[MOST_OUTPUTS];
static size_t output_count;

static void discard_outputs(void)
{
    for (size_t i = 0; i < output_count; i++)
        if (outputs[i].temporary[0])
            unlink(outputs[i].temporary);
}

static void discard_and_stop(int signal_number)
{
    discard_outputs();
    signal(signal_number, SIG_DFL);
    raise(signal_number);
}

static void discard_on_any_exit(void)
{
    static const int fatal[] = {SIGINT, SIGTERM, SIGHUP, SIGPIPE, SIGXFSZ};
    atexit(discard_outputs);
    for (size_t i = 0; i < sizeof fatal / sizeof *fatal; i++)
        if (signal(fatal[i], discard_and_stop) == SIG_IGN)
            signal(fatal[i], SIG_IGN);
}

static FILE *open_temporary(output *out, const struct stat *old)
{
    if (!realpath(out->path, out->target))
        snprintf(out->target, sizeof out->target, "%s", out->path);
    for (const output *other = outputs; other < out; other++)
        if (strcmp(other->target, out->target) == 0)
            die("%s is named for two outputs", out->path);
    char *slash = strrchr(memcpy(out->temporary, out->target, sizeof out->target), '/');
    memcpy(slash ? slash + 1 : out->temporary, ".partial-XXXXXX", sizeof ".partial-XXXXXX");
    int fd = mkstemp(out->temporary);
    if (fd < 0)
        return NULL;
    mode_t mask = umask(0);
    umask(mask);
    fchmod(fd, old ? old->st_mode & 0777 : 0666 & ~mask);
    return fdopen(fd, "w");
}

FILE *output_open(const char *path, char *const *inputs, size_t input_count)
{
    if (!path || strcmp(path, "-") == 0)
        return path ? stdout : NULL;
    struct stat old, other;
    bool exists = stat(path, &old) == 0;
    if (exists && fstat(STDOUT_FILENO, &other) == 0 && other.st_dev == old.st_dev &&
        other.st_ino == old.st_ino)
        return stdout;
    for (size_t i = 0; exists && i < input_count; i++)
        if (stat(inputs[i], &other) == 0 && other.st_dev == old.st_dev &&
            other.st_ino == old.st_ino)
            die("%s is an input, and would be overwritten", path);
    if (output_count == MOST_OUTPUTS || !path[0])
        die("%s", path[0] ? "too many outputs" : "an output's name is empty");
    if (output_count == 0)
        discard_on_any_exit();
    output *out = &outputs[output_count++];
    out->path = path;
    out->file = exists && !S_ISREG(old.st_mode) ? fopen(path, "w")
                                                : open_temporary(out, exists ? &old : NULL);
    if (!out->file)
        die("cannot write %s: %s", path, strerror(errno));
    return out->file;
}

void outputs_commit(void)
{
    finish_output();
    for (output *out = outputs; out < outputs + output_count; out++)
        if (fflush(out->file) != 0 || ferror(out->file) || fclose(out->file) != 0)
            die("cannot write %s: %s", out->path, strerror(errno));
    for (output *out = outputs; out < outputs + output_count; out++) {
        if (out->temporary[0] && rename(out->temporary, out->target) != 0)
            die("cannot write %s: %s", out->path, strerror(errno));
        out->temporary[0] = '\0';
    }
    output_count = 0;
}
