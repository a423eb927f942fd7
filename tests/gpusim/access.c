/* Loads, stores and atomics: which memory an address is in, and whether it may be used so. */
#include <inttypes.h>
#include <string.h>

#include "arithmetic.h"
#include "lane.h"

static const char *const space_names[] = {"", "shared", "local", "parameter", "global"};

static space space_of(const instruction *in, uint64_t *address)
{
    space where = in->space;
    if (where == GENERIC && (where = (space)(*address >> SPACE_SHIFT)) != GENERIC && where < GLOBAL)
        *address -= (uint64_t)where << SPACE_SHIFT;
    else if (where == GENERIC || where >= GLOBAL)
        where = GLOBAL;
    else
        *address = (uint32_t)*address;
    return where;
}

/* `own` is room to describe memory that is the lane's alone. */
static allocation *memory_at(gpu_lane *lane, space where, uint64_t address, allocation *own)
{
    gpu_block *block = lane->block;
    const kernel *k = block->l->k;
    if (where == GLOBAL || where == SHARED)
        return where == GLOBAL ? allocation_at(address) : &block->shared;
    own->address = 0;
    own->bytes = where == LOCAL ? k->local_bytes : k->parameter_bytes;
    own->contents = where == LOCAL ? block->local + (size_t)lane->index * k->local_bytes
                                   : (char *)(uintptr_t)block->l->parameters;
    return own;
}

static bool access_element(gpu_lane *lane, const instruction *in, memory_access *access, int nth,
                           bool is_private)
{
    uint64_t *r = lane->registers;
    const int32_t *operand = in->operand;
    char *place = access->in->contents + access->offset;
    if (in->op == OP_ST) {
        memcpy(is_private ? (void *)place : access->data, &r[operand[1 + nth]], access->bytes);
        return is_private || memory_store(&lane->memory, access, in);
    }
    counts.atomics += in->op == OP_ATOM;
    counts.global_atomics += in->op == OP_ATOM && access->in != &lane->block->shared;
    if (is_private)
        memcpy(access->data, place, access->bytes);
    else if (in->op == OP_LD
                 ? !memory_load(&lane->memory, access, in)
                 : !memory_atomic(&lane->memory, access, in, r[operand[2]], r[operand[3]]))
        return false;
    if (in->type.bits == 128)
        memcpy(&r[operand[nth]], access->data, 16);
    else
        r[operand[nth]] = as_type(access->data[0], in->type);
    return true;
}

/* A vector's elements are separate accesses, as in PTX. */
bool lane_access(gpu_lane *lane, const instruction *in, bool *is_private)
{
    uint64_t address =
        lane->registers[in->operand[in->op == OP_ST ? 0 : in->vector]] + (uint64_t)in->offset;
    uint32_t bytes = in->type.bits / 8U, all_bytes = bytes * in->vector;
    space where = space_of(in, &address);
    allocation own;
    memory_access access = {memory_at(lane, where, address, &own), 0, bytes, {0}};
    *is_private = access.in == &own;
    access.offset = access.in ? address - access.in->address : 0;
    const char *problem = !access.in || access.offset + all_bytes > access.in->bytes
                              ? "out-of-bounds"
                          : address % all_bytes != 0              ? "misaligned"
                          : *is_private && in->op == OP_ATOM      ? "atomic"
                          : where == PARAMETER && in->op == OP_ST ? "writing"
                                                                  : NULL;
    if (problem)
        return fault("%s access of %u bytes at %#" PRIx64 " in %s memory", problem, all_bytes,
                     address, space_names[where]);
    if (lane->tally.runs && where == GLOBAL)
        tally_access(&lane->tally, in, address);
    for (int i = 0; i < in->vector; i++, access.offset += bytes)
        if (!access_element(lane, in, &access, i, *is_private))
            return false;
    return true;
}
