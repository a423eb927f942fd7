/* The CPU time that this process's cgroups allow it, as containers and batch systems set it. */
#ifndef WS_LOADER_CPU_QUOTA_H
#define WS_LOADER_CPU_QUOTA_H

#include <stdint.h>

/* In CPUs, rounded up; UINT64_MAX if there is no limit. `root` comes before every path. */
uint64_t cgroup_cpu_quota(const char *root);

#endif
