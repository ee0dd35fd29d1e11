/* With no settings, the heap of a steady program is in proportion to its live data. */
#include "footprint.h"
#include "records.h"

/* Runs long enough to replace most records more than once. */
static struct vm run_server(const char *options, size_t live)
{
    const struct vm vm = footprint_open("", options);
    table_build(vm, vm.roots, live);
    table_serve(vm, vm.roots, 6 * live + 300 * MIB);
    table_check(vm, vm.roots[0]);
    return vm;
}

static void steady_server(const char *options)
{
    const size_t live = options_number(options, "test.mib", 0) * MIB;
    const struct vm vm = run_server(options, live);
    assert_footprint(footprint_peak(vm), allowance(live));
    vm_close(vm);
}

/* Some copy their old data, and so need a reserve as large again. With much more live, they would
 take more than the allowance. */
static void textbook_presets_size_themselves(const char *options)
{
    const size_t live = 10 * MIB;
    const struct vm vm = run_server(options, live);
    assert_footprint(footprint_peak(vm), allowance(live));
    vm_close(vm);
}

/* Slot i of a vector holds the odd number 2i + 1, which is not a reference. */
static void double_vector(struct vm vm, size_t index, size_t longest)
{
    const elder_value current = get(vm, vm.roots[0], index);
    const size_t length = current != 0 ? table_length(current) : 0;
    const size_t kept = length < longest ? length : 0, grown = kept != 0 ? 2 * kept : 12;
    const elder_value vector = new_object(vm, grown, 0);
    if (kept != 0) {
        elder_copy_slots(vm.mutator, elder_deref(vector), 0,
                         elder_deref(get(vm, vm.roots[0], index)), 0, kept);
    }
    for (size_t i = kept; i < grown; i++)
        set(vm, vector, i, 2 * i + 1);
    set(vm, vm.roots[0], index, vector);
}

static size_t vector_bytes(struct vm vm)
{
    size_t bytes = 0;
    for (size_t i = 0; i < table_length(vm.roots[0]); i++) {
        const elder_value vector = get(vm, vm.roots[0], i);
        bytes += vector != 0 ? table_length(vector) * WORD : 0;
    }
    return bytes;
}

/* Each vector doubles up to 3 MiB, and then starts again. */
static void doubling_vectors(const char *options)
{
    enum {
        VECTORS = 64,
        LONGEST = 12 << 15,
        DOUBLINGS = 32 * VECTORS
    };
    const struct vm vm = footprint_open("", options);
    vm.roots[0] = new_object(vm, VECTORS, 0);
    size_t most_live = 0;
    for (size_t i = 0; i < DOUBLINGS; i++) {
        double_vector(vm, i < VECTORS ? i : random_below(VECTORS), LONGEST);
        const size_t live = vector_bytes(vm);
        most_live = live > most_live ? live : most_live;
    }
    for (size_t i = 0; i < VECTORS; i++) {
        const elder_value vector = get(vm, vm.roots[0], i);
        for (size_t slot = 0; slot < table_length(vector); slot++)
            REQUIRE(get(vm, vector, slot) == 2 * slot + 1);
    }
    assert_footprint(footprint_peak(vm), allowance(most_live));
    vm_close(vm);
}

RUN_TESTS(TEST(steady_server, EACH_COMPRESSOR_PRESET ",test.mib={7|64}"),
          TEST(textbook_presets_size_themselves,
               "preset={semispace-bfs|semispace-dfs|generational|older-first|gof}"),
          TEST(doubling_vectors, EACH_COMPRESSOR_PRESET))
