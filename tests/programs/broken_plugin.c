/* A good plugin, spoilt in the way that the environment's FAULT names. With BACKWARDS set, it
 * runs each batch from its end, and with SPECIALISED it claims not to erase. */
#include <dlfcn.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "loader/batch.h"

static ws_plugin plugin;
static ws_host_entries host;
static const ws_plugin *good;

static bool has_fault(const char *name)
{
    const char *fault = getenv("FAULT");
    return fault && strcmp(fault, name) == 0;
}

static ws_status faulty_erase(const ws_view *view, uint64_t key)
{
    (void)view;
    (void)key;
    if (has_fault("crash"))
        raise(SIGKILL);
    if (has_fault("exit"))
        _exit(0);
    while (has_fault("hang"))
        pause();
    return has_fault("no-erase") ? WS_ERR_UNSUPPORTED : WS_NOT_FOUND;
}

static void plan_a_fifth(uint64_t slots, ws_view *view, ws_plan *plan)
{
    good->plan(slots / 5, view, plan);
    plan->slots = slots;
}

/* This is no fault: a batch's operations may run in any order, as they do on several threads. */
static ws_status run_backwards(const ws_view *view, const ws_batch *batch, int64_t *size_change)
{
    ws_status worst = WS_OK;
    *size_change = 0;
    for (uint64_t i = batch->count; i-- > 0;) {
        ws_batch one = batch_slice(batch, i, 1);
        int64_t change;
        ws_status status = good->host(WS_ISA_PORTABLE)->run_batch(view, &one, &change);
        worst = status < worst ? status : worst;
        *size_change += change;
    }
    return worst;
}

static const ws_host_entries *host_entries(ws_isa isa)
{
    (void)isa;
    return &host;
}

const ws_plugin *ws_plugin_entry(uint32_t abi_version)
{
    const ws_plugin *(*good_entry)(uint32_t);
    *(void **)&good_entry = dlsym(dlopen(GOOD_PLUGIN, RTLD_NOW), "ws_plugin_entry");
    good = good_entry(abi_version);
    plugin = *good;
    host = *plugin.host(WS_ISA_PORTABLE);
    plugin.capabilities = WS_CAN_CPU | WS_CAN_STABLE;
    plugin.capabilities |= has_fault("no-limits") || getenv("SPECIALISED") ? WS_IS_SPECIALISED : 0;
    if (getenv("SPECIALISED"))
        plugin.limits = (ws_limits){WS_FLAG_INSERT_ONLY, WS_FLAG_INSERT_ONLY, 64, 64};
    plugin.host = host_entries;
    plugin.abi_version += has_fault("newer");
    plugin.size = has_fault("short") ? offsetof(ws_plugin, limits) - 8 : plugin.size;
    plugin.plan = has_fault("no-plan") ? NULL : has_fault("small") ? plan_a_fifth : plugin.plan;
    host.query = has_fault("no-query") ? NULL : host.query;
    host.erase = faulty_erase;
    host.run_batch = getenv("BACKWARDS") ? run_backwards : host.run_batch;
    return has_fault("declines") ? NULL : &plugin;
}
