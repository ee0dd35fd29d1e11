/* The order of a copying collection shows in the survivors' addresses. */
#include "support/vm.h"

enum {
    FAN = 3,
    NODES = 1 + 3 + 9 + 27 + 81,
    NODE_BYTES = (FAN + 2) * WORD
};

/* Slots are visited from the highest index down. */
static size_t list_depth_first(struct vm vm, elder_value node, elder_value *order, size_t count)
{
    order[count++] = node;
    for (size_t slot = FAN; slot > 0 && get(vm, node, slot - 1) != 0; slot--)
        count = list_depth_first(vm, get(vm, node, slot - 1), order, count);
    return count;
}

static size_t list_breadth_first(struct vm vm, elder_value root, elder_value *order)
{
    size_t count = 0;
    order[count++] = root;
    for (size_t i = 0; i < count; i++) {
        for (size_t slot = FAN; slot > 0 && get(vm, order[i], slot - 1) != 0; slot--)
            order[count++] = get(vm, order[i], slot - 1);
    }
    return count;
}

static void check_order(const char *options, bool depth_first)
{
    const struct vm vm = vm_open("heap.max=64M,heap.window=64K", options);
    elder_value *const nodes = elder_push_roots(vm.mutator, NODES);
    REQUIRE(nodes != nullptr);
    for (size_t i = 0; i < NODES; i++) {
        nodes[i] = new_numbered(vm, FAN, WORD, i);
        if (i > 0)
            set(vm, nodes[(i - 1) / FAN], (i - 1) % FAN, nodes[i]);
    }
    vm.roots[0] = nodes[0];
    elder_pop_roots(vm.mutator, NODES);
    collect_young(vm);

    elder_value order[NODES] = {};
    assert_int_equal(depth_first ? list_depth_first(vm, vm.roots[0], order, 0)
                                 : list_breadth_first(vm, vm.roots[0], order),
                     NODES);
    for (size_t i = 1; i < NODES; i++)
        assert_int_equal(order[i], order[i - 1] + NODE_BYTES);
    assert_int_equal(vm_stat(vm, ELDER_STAT_COPIED_BYTES), NODES * NODE_BYTES);
    vm_close(vm);
}

static void depth_first(const char *options)
{
    check_order(options, true);
}

static void breadth_first(const char *options)
{
    check_order(options, false);
}

RUN_TESTS(TEST(depth_first,
               "{preset=semispace-dfs|" EACH_BARRIER_PRESET ",copy.order=depth-first}"),
          TEST(breadth_first,
               "{preset=semispace-bfs|" EACH_BARRIER_PRESET ",copy.order=breadth-first}"))
