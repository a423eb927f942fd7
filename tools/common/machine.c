#include "tools/common/machine.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { LINE_BYTES = 256 };

/* What follows `key`, and any colon, on the first line of the file that begins with it. */
static const char *look_up(const char *path, const char *key, char line[static LINE_BYTES])
{
    FILE *file = fopen(path, "r");
    if (!file)
        return NULL;
    bool found = false;
    while (!found && fgets(line, LINE_BYTES, file))
        found = strncmp(line, key, strlen(key)) == 0;
    fclose(file);
    if (!found)
        return NULL;
    line[strcspn(line, "\n")] = '\0';
    return line + strlen(key) + strspn(line + strlen(key), " \t:");
}

void describe_machine(const ws_info *info, char *text, size_t room)
{
    char line[LINE_BYTES];
    const char *model = look_up("/proc/cpuinfo", "model name", line);
    if (info->backend == WS_BACKEND_CUDA)
        snprintf(text, room, "cuda: %s", info->processor);
    else
        snprintf(text, room, "cpu: %s, %s, %u threads", model ? model : "unknown model",
                 info->processor, info->threads);
}

uint64_t available_memory(void)
{
    char line[LINE_BYTES];
    const char *text = look_up("/proc/meminfo", "MemAvailable", line);
    uint64_t available = text ? strtoull(text, NULL, 10) * 1024 : UINT64_MAX;
    text = look_up("/sys/fs/cgroup/memory.max", "", line);
    uint64_t limit = text ? strtoull(text, NULL, 10) : 0;
    return limit && limit < available ? limit : available;
}

uint64_t peak_memory(void)
{
    char line[LINE_BYTES];
    const char *text = look_up("/proc/self/status", "VmHWM", line);
    return text ? strtoull(text, NULL, 10) * 1024 : 0;
}

uint64_t reset_peak_memory(void)
{
    FILE *file = fopen("/proc/self/clear_refs", "we");
    if (!file)
        return 0;
    fputs("5", file);
    return fclose(file) == 0 ? peak_memory() : 0;
}
