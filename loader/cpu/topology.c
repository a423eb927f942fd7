#include "loader/cpu/topology.h"

#include <ctype.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>
#include <warpspeed/plugin.h>

#include "loader/system/cancellation.h"

enum { MOST_NODES = 64 };

uint32_t stripe_mask = WS_LEDGER_STRIPES - 1;
static uint64_t nodes; /* a bit for each, or 0 if there is only one */
static cpu_set_t cpus_of_node[MOST_NODES];

/* Of a file of ranges, such as "0-15,32-47". It is empty if the file cannot be read. */
static cpu_set_t read_list(const char *root, const char *name)
{
    char path[PATH_MAX], text[4096] = "";
    cpu_set_t listed;
    CPU_ZERO(&listed);
    snprintf(path, sizeof path, "%s/sys/devices/system/%s", root, name);
    int fd = open(path, O_RDONLY | O_CLOEXEC);
    if (fd < 0)
        return listed;
    ssize_t length = read(fd, text, sizeof text - 1);
    close(fd);
    for (char *at = text; length > 0 && isdigit((unsigned char)*at); at += *at == ',') {
        unsigned long first = strtoul(at, &at, 10);
        unsigned long last = *at == '-' ? strtoul(at + 1, &at, 10) : first;
        for (; first <= last && first < CPU_SETSIZE; first++)
            CPU_SET(first, &listed);
    }
    return listed;
}

void read_topology(const char *root)
{
    UNCANCELLABLE;
    cpu_set_t present = read_list(root, "cpu/present"), online = read_list(root, "node/online");
    stripe_mask = WS_LEDGER_STRIPES - 1;
    for (uint32_t core = 0; core < CPU_SETSIZE; core++)
        while (CPU_ISSET(core, &present) && core > stripe_mask)
            stripe_mask = 2 * stripe_mask + 1;
    nodes = 0;
    for (unsigned node = 0; node < MOST_NODES && CPU_COUNT(&online) > 1; node++) {
        char name[32];
        if (!CPU_ISSET(node, &online))
            continue;
        snprintf(name, sizeof name, "node/node%u/cpulist", node);
        cpus_of_node[node] = read_list(root, name);
        nodes |= UINT64_C(1) << node;
    }
}

uint64_t nodes_with(const cpu_set_t *cpus)
{
    uint64_t found = 0;
    for (uint64_t left = nodes; left; left &= left - 1) {
        cpu_set_t common;
        CPU_AND(&common, cpus, &cpus_of_node[__builtin_ctzll(left)]);
        found |= CPU_COUNT(&common) > 0 ? left & -left : 0;
    }
    return found & (found - 1) ? found : 0;
}

__attribute__((constructor)) static void read_own_topology(void)
{
    read_topology("");
}
