/* How fast one young collection copies, by the number of workers. Usage: copying SHAPE WORKERS */

#include <elder.h>
#include <elder/policy.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    DEPTH = 19,          /* of a tree of 24 MiB */
    ENTRIES = 256 << 10, /* of an old table, each with a list of three */
    ROUNDS = 15,
};

static elder_mutator *mutator;

static elder_object *pair(void)
{
    elder_object *const object = elder_alloc(mutator, 0, 2, 0);
    if (object == nullptr) {
        fprintf(stderr, "copying: %s\n", elder_last_error()->message);
        exit(1);
    }
    return object;
}

/* No collection comes until the builder has finished, so nothing needs a root. */
static elder_value tree(unsigned depth)
{
    const elder_value left = depth != 0 ? tree(depth - 1) : 0;
    const elder_value right = depth != 0 ? tree(depth - 1) : 0;
    elder_object *const node = pair();
    elder_store(mutator, node, 0, left);
    elder_store(mutator, node, 1, right);
    return elder_ref(node);
}

static void build_tree(elder_object *table)
{
    elder_store(mutator, table, 0, tree(DEPTH));
}

/* In a scattered order, as a hash table is filled. */
static void build_lists(elder_object *table)
{
    for (size_t i = 0; i < 3 * ENTRIES; i++) {
        const size_t entry = i * 0x9E3779B1 % ENTRIES;
        elder_object *const link = pair();
        elder_store(mutator, link, 0, elder_load(mutator, table, entry));
        elder_store(mutator, table, entry, elder_ref(link));
    }
}

/* Copies the nursery only when memory outside the heap has grown, which is how main asks. */
static void decide(const void *context, void *state, const elder_view *view, elder_plan *plan)
{
    (void)context, (void)state;
    plan->allowance = view->capacity;
    if (view->occasion != ELDER_OCCASION_EXTERNAL || view->step != 0)
        return;
    plan->action = ELDER_ACTION_COPY;
    plan->condemn[0] = SIZE_MAX;
    plan->parallel = true;
}

static int by_value(const void *one, const void *other)
{
    return (*(const double *)one > *(const double *)other) -
           (*(const double *)one < *(const double *)other);
}

/* In bytes a nanosecond. */
static double copy_once(elder_heap *heap, const elder_value *table, void (*build)(elder_object *))
{
    elder_fill_slots(mutator, elder_deref(*table), 0, ENTRIES, 0);
    elder_collect(mutator, ELDER_COLLECT_YOUNG);
    build(elder_deref(*table));
    const uint64_t bytes = elder_stat(heap, ELDER_STAT_COPIED_BYTES),
                   ns = elder_stat(heap, ELDER_STAT_COPY_NS);
    elder_add_external(heap, PTRDIFF_MAX / 2);
    (void)pair();
    elder_add_external(heap, -(PTRDIFF_MAX / 2));
    return (double)(elder_stat(heap, ELDER_STAT_COPIED_BYTES) - bytes) /
           (double)(elder_stat(heap, ELDER_STAT_COPY_NS) - ns);
}

static elder_heap *open_heap(const char *workers, elder_error *error)
{
    static const elder_policy policy = {
        .size = sizeof policy, .name = "on-request", .decide = decide};
    elder_config *const config = elder_config_new();
    const bool is_set = config != nullptr && elder_config_add_policy(config, &policy, error) &&
                        elder_config_set(config, "preset", "throughput", error) &&
                        elder_config_set(config, "policy", policy.name, error) &&
                        elder_config_set(config, "heap.max", "512M", error) &&
                        elder_config_set(config, "workers.parallel", workers, error);
    elder_heap *const heap = is_set ? elder_heap_new(config, nullptr, error) : nullptr;
    elder_config_free(config);
    return heap;
}

int main(int argc, char **argv)
{
    if (argc != 3 || (strcmp(argv[1], "tree") != 0 && strcmp(argv[1], "lists") != 0)) {
        fputs("Usage: copying tree|lists WORKERS\n", stderr);
        return 2;
    }
    elder_error error = {.message = "out of memory"};
    elder_heap *const heap = open_heap(argv[2], &error);
    if (heap == nullptr || (mutator = elder_attach(heap)) == nullptr) {
        fprintf(stderr, "copying: %s\n", error.message);
        return 1;
    }
    elder_value *const table = elder_push_roots(mutator, 1);
    *table = elder_ref(elder_alloc(mutator, 0, ENTRIES, 0));
    /* The first rounds fault the pages in. */
    double speeds[ROUNDS];
    for (size_t round = 0; round < 2 * ROUNDS; round++) {
        if (round % 5 == 0)
            elder_collect(mutator, ELDER_COLLECT_START);
        speeds[round % ROUNDS] =
            copy_once(heap, table, strcmp(argv[1], "tree") == 0 ? build_tree : build_lists);
    }
    qsort(speeds, ROUNDS, sizeof *speeds, by_value);
    printf("%s, %s workers: %.2f GB/s\n", argv[1], argv[2], speeds[ROUNDS / 2]);
    elder_heap_free(heap);
    return 0;
}
