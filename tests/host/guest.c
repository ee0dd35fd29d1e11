/* A small program to be run under the host's tools.
 *
 *   guest          compacts a list three times, and prints its sum and what the heap did
 *   guest stale    reads through a reference that it forgot to root, and prints the word
 *   guest presets  prints the option for each preset that it can use
 *   guest user     prints whether it runs set-user-ID, and its heap.max */
#include <elder.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum {
    LENGTH = 5000,
    ROUNDS = 3
};

static elder_object *new_cell(elder_mutator *self, uint64_t number)
{
    elder_object *const cell = elder_alloc(self, 0, 1, 15 * sizeof number);
    if (cell == nullptr)
        abort();
    *(uint64_t *)elder_data(cell) = number;
    return cell;
}

static uint64_t sum_of(elder_mutator *self, elder_value list)
{
    uint64_t sum = 0;
    for (; list != 0; list = elder_load(self, elder_deref(list), 0))
        sum += *(uint64_t *)elder_data(elder_deref(list));
    return sum;
}

/* It reads the list throughout each compaction, so it traps if that is concurrent. */
static void compact_a_list(elder_heap *heap, elder_mutator *self)
{
    elder_value *const list = elder_push_roots(self, 1);
    uint64_t sum = 0;
    for (int round = 0; round < ROUNDS; round++) {
        *list = 0;
        for (uint64_t i = 1; i <= LENGTH; i++) {
            elder_object *const cell = new_cell(self, i);
            elder_store(self, cell, 0, *list);
            *list = elder_ref(cell);
        }
        const uint64_t before = elder_stat(heap, ELDER_STAT_COMPACTIONS);
        elder_collect(self, ELDER_COLLECT_START);
        for (elder_value seen = 0; elder_stat(heap, ELDER_STAT_COMPACTIONS) == before;) {
            if (*list != seen && sum_of(self, seen = *list) == 0)
                abort();
            new_cell(self, 0);
        }
        sum += sum_of(self, *list);
    }
    printf("sum %" PRIu64 ", %s\n", sum,
           elder_stat(heap, ELDER_STAT_TRAPS) != 0 ? "trapped" : "no traps");
}

static void read_stale(elder_mutator *self)
{
    const volatile uint64_t *const number = elder_data(new_cell(self, 1));
    elder_collect(self, ELDER_COLLECT_YOUNG);
    printf("%" PRIx64 "\n", *number);
}

int main(int argc, char **argv)
{
    if (argc > 1 && strcmp(argv[1], "presets") == 0) {
        for (size_t i = 0; elder_preset_name(i) != nullptr; i++)
            printf("preset=%s\n", elder_preset_name(i));
        return EXIT_SUCCESS;
    }
    elder_error error;
    elder_config *const config = elder_config_new();
    elder_heap *const heap = elder_config_set(config, "heap.max", "32M", &error)
                                 ? elder_heap_new(config, nullptr, &error)
                                 : nullptr;
    elder_config_free(config);
    if (heap == nullptr) {
        fprintf(stderr, "%s\n", error.message);
        return EXIT_FAILURE;
    }
    elder_mutator *const self = elder_attach(heap);
    if (self == nullptr)
        abort();
    if (argc == 1)
        compact_a_list(heap, self);
    else if (strcmp(argv[1], "stale") == 0)
        read_stale(self);
    else
        printf("%s, %" PRIu64 " MiB\n", getuid() != geteuid() ? "set-user-ID" : "ordinary",
               elder_stat(heap, ELDER_STAT_MAX_BYTES) >> 20);
    elder_heap_free(heap);
}
