#include <limits.h>
#include <stdarg.h>
#include <sys/wait.h>
#include <unistd.h>

#include "support/support.h"

static char scratch[PATH_MAX];

const char *text(const char *format, ...)
{
    static char ring[64][8192];
    static unsigned next;
    char *made = ring[next++ % 64];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(made, sizeof *ring, format, arguments);
    va_end(arguments);
    return made;
}

const char *need_outside_file(const char *path)
{
    if (access(path, R_OK) != 0)
        cr_skip_test("no %s", path);
    return path;
}

void enter_scratch(void)
{
    snprintf(scratch, sizeof scratch, "%s/tests/scratch-XXXXXX", BUILD_DIR);
    cr_assert(mkdtemp(scratch) && chdir(scratch) == 0);
}

void leave_scratch(void)
{
    setenv("SCRATCH", scratch, 1);
    cr_assert(chdir("/") == 0 && shell("rm -r \"$SCRATCH\"")->status == 0);
}

void write_bytes(const char *path, const void *bytes, size_t count)
{
    FILE *file = fopen(path, "wb");
    cr_assert(file && fwrite(bytes, 1, count, file) == count && fclose(file) == 0);
}

void write_text(const char *path, const char *contents)
{
    write_bytes(path, contents, strlen(contents));
}

size_t read_bytes(const char *path, void *bytes, size_t room)
{
    FILE *file = fopen(path, "rb");
    cr_assert_not_null(file, "cannot read %s", path);
    size_t count = fread(bytes, 1, room, file);
    fclose(file);
    return count;
}

const outcome *shell(const char *command)
{
    static outcome last;
    char *line;
    setenv("BUILD", BUILD_DIR, 1);
    setenv("SOURCE", SOURCE_DIR, 1);
    cr_assert(asprintf(&line, "PATH=\"$BUILD/bin:$PATH\"; exec 2>&1 </dev/null; %s", command) > 0);
    FILE *pipe = popen(line, "r");
    free(line);
    cr_assert_not_null(pipe);
    last.output[fread(last.output, 1, sizeof last.output - 1, pipe)] = '\0';
    while (fgetc(pipe) != EOF)
        continue;
    int status = pclose(pipe);
    last.status = WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
    return &last;
}

void expect_output(const char *command, const char *output)
{
    const outcome *ran = shell(command);
    cr_assert(ran->status == 0 && strcmp(ran->output, output) == 0,
              "`%s` exited %d with:\n%s\nand not 0 with:\n%s", command, ran->status, ran->output,
              output);
}

void expect_refusal(const char *command, const char *message)
{
    const outcome *ran = shell(command);
    cr_assert(ran->status == 1 || ran->status == 2, "`%s` exited %d with:\n%s", command,
              ran->status, ran->output);
    EXPECT_TEXT(ran->output, message);
}

void expect_success(pid_t child)
{
    int status;
    EXPECT(waitpid(child, &status, 0) == child && status == 0);
}
