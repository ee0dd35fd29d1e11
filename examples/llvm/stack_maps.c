/* Version 3 of LLVM's stack maps. See stack_maps.h. */
#include "stack_maps.h"

#include <elder/jit.h>
#include <stdlib.h>

struct map_header {
    uint8_t version, reserved[3];
    uint32_t functions, constants, records;
};

struct function {
    uint64_t address, frame_bytes, records;
};

struct location {
    uint8_t type, reserved;
    uint16_t bytes, dwarf_register, also_reserved;
    int32_t offset; /* or the constant */
};

/* Of a call. Its locations are three constants, of which the last counts the ones for deoptimising
   that follow; and then pairs of a base and a derived pointer. */
struct record {
    uint64_t id;
    uint32_t return_offset;
    uint16_t reserved, count;
    struct location locations[];
};

enum {
    VERSION = 3,
    INDIRECT = 3, /* the value is in memory, at a register plus the offset */
    CONSTANT = 4,
    STACK_POINTER = 7,
    LEADING_CONSTANTS = 3,
    MOST_PAIRS = 64,
};

extern const struct map_header stack_maps __asm__("__LLVM_StackMaps");

struct call {
    uintptr_t return_address;
    size_t frame_bytes;
    const struct location *pairs, *end;
};

static struct call *calls;

static int by_return_address(const void *left, const void *right)
{
    const uintptr_t a = ((const struct call *)left)->return_address;
    const uintptr_t b = ((const struct call *)right)->return_address;
    return (a > b) - (a < b);
}

static uintptr_t aligned(uintptr_t address)
{
    return (address + 7) / 8 * 8;
}

/* After the locations come a count of live registers, and four bytes for each. */
static const struct record *next_record(const struct record *record)
{
    const uint16_t *const live =
        (const uint16_t *)aligned((uintptr_t)&record->locations[record->count]);
    return (const struct record *)aligned((uintptr_t)(live + 2 + 2 * live[1]));
}

static bool is_understood(const struct call *call)
{
    for (const struct location *at = call->pairs; at < call->end; at++) {
        if (at->type != CONSTANT && (at->type != INDIRECT || at->dwarf_register != STACK_POINTER ||
                                     at->bytes != sizeof(elder_value)))
            return false;
    }
    return call->end - call->pairs <= 2 * MOST_PAIRS && call->frame_bytes != UINT64_MAX;
}

bool read_stack_maps(void)
{
    if (stack_maps.version != VERSION ||
        (calls = calloc(stack_maps.records, sizeof *calls)) == NULL)
        return false;
    const struct function *function =
        (const struct function *)((uintptr_t)&stack_maps + sizeof stack_maps);
    const struct function *const end = function + stack_maps.functions;
    const struct record *record =
        (const struct record *)((const uint64_t *)end + stack_maps.constants);
    for (struct call *call = calls; function < end; function++) {
        for (size_t i = 0; i < function->records; i++, call++, record = next_record(record)) {
            const struct location *const first = record->locations + LEADING_CONSTANTS;
            *call = (struct call){function->address + record->return_offset, function->frame_bytes,
                                  first + first[-1].offset, record->locations + record->count};
            if (!is_understood(call))
                return false;
        }
    }
    qsort(calls, stack_maps.records, sizeof *calls, by_return_address);
    return true;
}

/* The return address lies just below the caller's frame. */
static const struct call *call_from(const char *frame)
{
    const struct call wanted = {.return_address = ((const uintptr_t *)frame)[-1]};
    return bsearch(&wanted, calls, stack_maps.records, sizeof *calls, by_return_address);
}

void scan_frames(void *context, elder_visitor *visitor)
{
    const struct call *call;
    for (char *frame = *(char **)context; frame != NULL && (call = call_from(frame)) != NULL;
         frame += call->frame_bytes + sizeof call->return_address) {
        elder_derived_root roots[MOST_PAIRS];
        size_t count = 0;
        for (const struct location *pair = call->pairs; pair < call->end; pair += 2) {
            if (pair[0].type == INDIRECT)
                roots[count++] =
                    (elder_derived_root){.base = (elder_value *)(frame + pair[0].offset),
                                         .derived = (uintptr_t *)(frame + pair[1].offset)};
        }
        elder_visit_derived(visitor, roots, count);
    }
}
