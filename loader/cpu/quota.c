#include "loader/cpu/quota.h"

#include <dirent.h>
#include <limits.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* The file's first two numbers, with 0 for "max", -1 or none. */
static void read_numbers(const char *folder, const char *name, uint64_t numbers[static 2])
{
    char path[PATH_MAX], line[64] = "", *at = line;
    snprintf(path, sizeof path, "%s/%s", folder, name);
    FILE *file = fopen(path, "re");
    if (file && !fgets(line, sizeof line, file))
        line[0] = '\0';
    if (file)
        fclose(file);
    for (int i = 0; i < 2; i++) {
        long long number = strtoll(at, &at, 10);
        numbers[i] = number > 0 ? (uint64_t)number : 0;
    }
}

static uint64_t quota_in(const char *folder, bool is_version_2)
{
    uint64_t quota_and_period[3];
    read_numbers(folder, is_version_2 ? "cpu.max" : "cpu.cfs_quota_us", quota_and_period);
    if (!is_version_2)
        read_numbers(folder, "cpu.cfs_period_us", quota_and_period + 1);
    uint64_t quota = quota_and_period[0], period = quota_and_period[1];
    return quota && period ? (quota + period - 1) / period : UINT64_MAX;
}

/* Every ancestor binds. In a container the group's own path may not exist, and the top is it. */
static uint64_t lowest_quota(const char *mount, const char *group, bool is_version_2)
{
    char folder[PATH_MAX];
    snprintf(folder, sizeof folder, "%s%s/", mount, group);
    uint64_t lowest = UINT64_MAX;
    for (char *slash;
         (slash = strrchr(folder, '/')) && (size_t)(slash - folder) >= strlen(mount);) {
        *slash = '\0';
        uint64_t quota = quota_in(folder, is_version_2);
        lowest = quota < lowest ? quota : lowest;
    }
    return lowest;
}

static bool names_cpu(const char *controllers)
{
    for (size_t length; *controllers; controllers += length + (controllers[length] == ',')) {
        length = strcspn(controllers, ",");
        if (length == strlen("cpu") && strncmp(controllers, "cpu", length) == 0)
            return true;
    }
    return false;
}

/* Version 1 names each mount after its controllers, in any order, as in "cpu,cpuacct". */
static void append_cpu_mount(char mount[static PATH_MAX])
{
    DIR *mounts = opendir(mount);
    if (!mounts)
        return;
    const struct dirent *entry;
    while ((entry = readdir(mounts)) && !names_cpu(entry->d_name))
        continue;
    if (entry)
        snprintf(mount + strlen(mount), PATH_MAX - strlen(mount), "/%s", entry->d_name);
    closedir(mounts);
}

uint64_t cgroup_cpu_quota(const char *root)
{
    char line[PATH_MAX];
    uint64_t lowest = UINT64_MAX;
    snprintf(line, sizeof line, "%s/proc/self/cgroup", root);
    FILE *groups = fopen(line, "re");
    if (!groups)
        return lowest;
    while (fgets(line, sizeof line, groups)) { /* NUMBER:CONTROLLERS:GROUP */
        char *group = line;
        line[strcspn(line, "\n")] = '\0';
        strsep(&group, ":");
        char *controllers = strsep(&group, ":");
        bool is_version_2 = group && !*controllers;
        if (!group || !(is_version_2 || names_cpu(controllers)))
            continue;
        char mount[PATH_MAX];
        snprintf(mount, sizeof mount, "%s/sys/fs/cgroup", root);
        if (!is_version_2)
            append_cpu_mount(mount);
        uint64_t quota = lowest_quota(mount, group, is_version_2);
        lowest = quota < lowest ? quota : lowest;
    }
    fclose(groups);
    return lowest;
}
