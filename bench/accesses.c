/* What one access costs under each of a collector's barriers, as rows of a table in Markdown.
 * Usage: accesses PRESET
 *
 * There is no background thread, so the cycle stands still while nothing is allocated. Each figure
 * is the median over several cycles. */
#define ELDER_ACCESS_BARRIERS

#include <elder.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

static constexpr int CELLS = 2 << 20;
static constexpr int TIMED = 8192; /* cells, which fit the cache */
static constexpr int CYCLES = 5;
static constexpr int MOST_BARRIERS = 3; /* with none, which comes first */

enum access {
    LOAD,
    STORE,
    BYTES,
    ACCESSES,
};

enum touch {
    FIRST,
    LATER,
    TOUCHES,
};

static elder_mutator *mutator;
static elder_value *table;
static double timings[MOST_BARRIERS][ACCESSES][TOUCHES][CYCLES];

static elder_object *allocate(size_t slots, size_t bytes)
{
    elder_object *const object = elder_alloc(mutator, 0, slots, bytes);
    if (object == nullptr) {
        fprintf(stderr, "accesses: %s\n", elder_last_error()->message);
        exit(1);
    }
    return object;
}

static double now_ns(void)
{
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return (double)time.tv_sec * 1e9 + (double)time.tv_nsec;
}

/* Each cell's slot refers to an object that nothing else does. */
static double time_accesses(elder_object *const cells[], enum access access)
{
    static volatile elder_value sink;
    const double began = now_ns();
    for (size_t i = 0; i < TIMED; i++) {
        if (access == LOAD)
            sink = elder_load(mutator, cells[i], 0);
        else if (access == STORE)
            elder_store(mutator, cells[i], 1, elder_ref(cells[i]));
        else
            sink = *(elder_value *)elder_data(cells[i]);
    }
    (void)sink;
    return (now_ns() - began) / TIMED;
}

static void time_barrier(size_t barrier, size_t cycle)
{
    static elder_object *cells[TIMED];
    for (enum access access = 0; access < ACCESSES; access++) {
        const size_t first = CELLS / 2 + (barrier * ACCESSES + access) * TIMED;
        for (size_t i = 0; i < TIMED; i++)
            cells[i] = elder_deref(elder_load(mutator, elder_deref(*table), first + i));
        for (enum touch touch = 0; touch < TOUCHES; touch++)
            timings[barrier][access][touch][cycle] = time_accesses(cells, access);
    }
}

/* Returns how many barriers it met. */
static size_t time_cycle(const elder_heap *heap, size_t cycle)
{
    const struct elder_mutator_start *const start = elder_start(mutator);
    const uint64_t cycles = elder_stat(heap, ELDER_STAT_CYCLES);
    size_t barriers = 0;
    time_barrier(barriers++, cycle);
    elder_collect(mutator, ELDER_COLLECT_START);
    for (struct elder_mutator_start last = *start; elder_stat(heap, ELDER_STAT_CYCLES) == cycles;) {
        (void)allocate(0, ELDER_INLINE_BYTES);
        if (start->load == last.load && start->store == last.store)
            continue;
        last = *start;
        if ((last.load != nullptr || last.store != nullptr) && barriers < MOST_BARRIERS)
            time_barrier(barriers++, cycle);
    }
    return barriers;
}

static int by_value(const void *one, const void *other)
{
    const double a = *(const double *)one, b = *(const double *)other;
    return (a > b) - (a < b);
}

static void print_row(const char *name, const char *when, size_t barrier)
{
    printf("| `%s`%s |", name, when);
    for (enum access access = 0; access < ACCESSES; access++) {
        double (*const times)[CYCLES] = timings[barrier][access];
        for (enum touch touch = 0; touch < TOUCHES; touch++)
            qsort(times[touch], CYCLES, sizeof **times, by_value);
        printf(" %.1f, %.1f |", times[FIRST][CYCLES / 2], times[LATER][CYCLES / 2]);
    }
    putchar('\n');
}

int main(int argc, char **argv)
{
    elder_error error = {.message = "usage: accesses PRESET"};
    elder_config *const config = elder_config_new();
    const bool is_set = argc == 2 && config != nullptr &&
                        elder_config_set(config, "preset", argv[1], &error) &&
                        elder_config_set(config, "mark.concurrent", "true", &error) &&
                        elder_config_set(config, "workers.background", "0", &error) &&
                        elder_config_set(config, "heap.max", "2G", &error) &&
                        elder_config_set(config, "heap.sizing", "fixed", &error);
    elder_heap *const heap = is_set ? elder_heap_new(config, nullptr, &error) : nullptr;
    elder_config_free(config);
    if (heap == nullptr || (mutator = elder_attach(heap)) == nullptr) {
        fprintf(stderr, "accesses: %s\n", (heap != nullptr ? elder_last_error() : &error)->message);
        return 2;
    }
    table = elder_push_roots(mutator, 2);
    table[0] = elder_ref(allocate(CELLS, 0));
    for (size_t i = 0; i < CELLS; i++) {
        table[1] = elder_ref(allocate(0, sizeof(elder_value)));
        elder_object *const cell = allocate(2, sizeof(elder_value));
        elder_store(mutator, cell, 0, table[1]);
        elder_store(mutator, elder_deref(table[0]), i, elder_ref(cell));
    }
    size_t barriers = MOST_BARRIERS;
    for (size_t cycle = 0; cycle < CYCLES; cycle++) {
        elder_collect(mutator, ELDER_COLLECT_FULL);
        const size_t met = time_cycle(heap, cycle);
        barriers = met < barriers ? met : barriers;
    }
    if (barriers == 1)
        print_row(argv[1], ", or any between cycles", 0);
    for (size_t i = 1; i < barriers; i++)
        print_row(argv[1], barriers == 2 ? "" : i == 1 ? ", before the flip" : ", after it", i);
    elder_heap_free(heap);
    return 0;
}
