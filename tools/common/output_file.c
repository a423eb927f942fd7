#include "tools/common/output_file.h"

#include <errno.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "loader/system/replace.h"
#include "tools/common/byte_source.h"
#include "tools/common/cli.h"
#include "tools/common/encoders.h"
#include "tools/common/file_kinds.h"
#include "tools/common/file_names.h"

enum { MOST_OUTPUTS = 4 };

typedef struct output {
    const char *path;
    FILE *file;
    replacement new_file;
    bool is_replacement; /* false for a device or a pipe, which is written directly */
} output;

static output outputs[MOST_OUTPUTS];
static size_t output_count;

/* This discards any that have not been committed. */
static void close_replacements(void)
{
    for (size_t i = 0; i < output_count; i++)
        if (outputs[i].is_replacement)
            /* NOLINTNEXTLINE(bugprone-signal-handler): it calls only unlinkat() and close() */
            replacement_close(&outputs[i].new_file);
}

static void discard_and_stop(int signal_number)
{
    close_replacements();
    signal(signal_number, SIG_DFL);
    raise(signal_number);
}

static void discard_on_any_exit(void)
{
    static const int fatal[] = {SIGINT, SIGTERM, SIGHUP, SIGPIPE, SIGXFSZ};
    atexit(close_replacements);
    for (size_t i = 0; i < sizeof fatal / sizeof *fatal; i++)
        if (signal(fatal[i], discard_and_stop) == SIG_IGN)
            signal(fatal[i], SIG_IGN);
}

/* The stream has a descriptor of its own, so that the file can be synced after it is closed. */
static FILE *open_replacement(output *out)
{
    if (!replacement_begin(&out->new_file, out->path))
        return NULL;
    out->is_replacement = true;
    for (const output *other = outputs; other < out; other++)
        if (other->is_replacement && replacements_collide(&other->new_file, &out->new_file))
            die("%s is named for two outputs", out->path);
    int fd = dup(out->new_file.fd);
    return fd < 0 ? NULL : compress_as_named(out->path, fdopen(fd, "w"));
}

/* "-" is `standard`. */
static bool is_same_file(const struct stat *file, const char *path, int standard)
{
    struct stat other;
    return (strcmp(path, "-") == 0 ? fstat(standard, &other) : stat(path, &other)) == 0 &&
           other.st_dev == file->st_dev && other.st_ino == file->st_ino;
}

/* As when an output's name is forgotten, and the first input is taken for it. */
static void spare_sequences(const char *path)
{
    unsigned char start[1 << 14];
    byte_source *old = byte_source_open(path);
    bool is_precious = holds_sequences((byte_span){start, read_decoded(old, start, sizeof start)});
    byte_source_close(old);
    if (is_precious)
        die("%s holds sequences, and would be overwritten; name another output, or remove it",
            path);
}

FILE *output_open(const char *path, const char *formats, char *const *inputs, size_t input_count)
{
    if (!path || strcmp(path, "-") == 0)
        return path ? stdout : NULL;
    struct stat old;
    bool exists = stat(path, &old) == 0;
    for (size_t i = 0; exists && S_ISREG(old.st_mode) && i < input_count; i++)
        if (is_same_file(&old, inputs[i], STDIN_FILENO))
            die("%s is an input, and would be overwritten", path);
    if (exists && is_same_file(&old, "-", STDOUT_FILENO))
        return stdout;
    if (exists && S_ISREG(old.st_mode) && access(path, R_OK) == 0)
        spare_sequences(path);
    if (output_count == MOST_OUTPUTS || !path[0])
        die("%s", path[0] ? "too many outputs" : "an output's name is empty");
    warn_if_misnamed(path, formats);
    if (output_count == 0)
        discard_on_any_exit();
    output *out = &outputs[output_count++];
    out->path = path;
    out->is_replacement = false;
    out->file = exists && !S_ISREG(old.st_mode) ? compress_as_named(path, fopen(path, "w"))
                                                : open_replacement(out);
    if (!out->file)
        die("cannot write %s: %s", path, strerror(errno));
    return out->file;
}

void outputs_commit(void)
{
    finish_output();
    for (output *out = outputs; out < outputs + output_count; out++)
        if (fflush(out->file) != 0 || ferror(out->file) || fclose(out->file) != 0 ||
            (out->is_replacement && !replacement_sync(&out->new_file)))
            die("cannot write %s: %s", out->path, strerror(errno));
    for (output *out = outputs; out < outputs + output_count; out++)
        if (out->is_replacement && !replacement_commit(&out->new_file))
            die("cannot write %s: %s", out->path, strerror(errno));
    close_replacements();
    output_count = 0;
}
