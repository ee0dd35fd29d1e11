/* Young collections that the workers share. Each object must be copied exactly once. */
#include "graph/play.h"
#include "support/vm.h"

enum {
    DEPTH = 15,
    NODE_BYTES = 4 * WORD,
    ROUNDS = 6
};

static bool is_due;

/* Only when it is asked to, and always in parallel. */
static void decide(const void *context, void *state, const elder_view *view, elder_plan *plan)
{
    (void)context, (void)state;
    plan->allowance = view->window;
    if (view->step != 0 || !is_due)
        return;
    plan->action = ELDER_ACTION_COPY;
    plan->condemn[0] = SIZE_MAX;
    plan->parallel = true;
    is_due = false;
}

static struct vm open_sharing(const char *options)
{
    static const elder_policy policy = {.size = sizeof policy, .name = "sharing", .decide = decide};
    return vm_open_under(&policy, "policy=sharing,heap.max=256M,large.age=old,workers.parallel=4",
                         options);
}

static void assert_copies(struct vm vm, size_t bytes)
{
    const uint64_t before = vm_stat(vm, ELDER_STAT_COPIED_BYTES);
    for (is_due = true; is_due;)
        (void)new_object(vm, 0, KIB);
    assert_int_equal(vm_stat(vm, ELDER_STAT_COPIED_BYTES) - before, bytes);
    assert_at_least(vm_stat(vm, ELDER_STAT_WORKERS), 3);
}

/* Nothing moves meanwhile. Numbered as in a binary heap. */
static elder_value new_tree(struct vm vm, uint64_t number)
{
    const elder_value node = new_numbered(vm, 2, WORD, number);
    for (size_t side = 0; side < 2 && number < 1 << DEPTH; side++)
        set(vm, node, side, new_tree(vm, 2 * number + side));
    return node;
}

static void check_tree(struct vm vm, elder_value node, uint64_t number)
{
    REQUIRE(number_of(node) == number);
    for (size_t side = 0; side < 2 && number < 1 << DEPTH; side++)
        check_tree(vm, get(vm, node, side), 2 * number + side);
}

/* It has one root, so the others get work only by paths that are cut. */
static void a_tree(const char *options)
{
    const struct vm vm = open_sharing(options);
    for (size_t round = 0; round < ROUNDS; round++) {
        vm.roots[0] = new_tree(vm, 1);
        assert_copies(vm, (((size_t)2 << DEPTH) - 1) * NODE_BYTES);
        check_tree(vm, vm.roots[0], 1);
    }
    vm_close(vm);
}

/* Many old slots or roots refer to each node, so that threads race for them. There are more than
   are gathered at one go. */
static void shared_nodes(const char *options)
{
    enum {
        NODES = 20011,
        SLOTS = 8 * NODES
    };
    const struct vm vm = open_sharing(options);
    elder_value *const nodes = elder_push_roots(vm.mutator, SLOTS);
    REQUIRE(nodes != nullptr);
    const bool by_roots = options_have(options, "test.from=roots");
    vm.roots[0] = new_object(vm, SLOTS, 0);
    for (size_t round = 0; round < ROUNDS; round++) {
        for (size_t i = 0; i < SLOTS; i++)
            nodes[i] = i < NODES ? new_numbered(vm, 2, WORD, i) : nodes[i % NODES];
        for (size_t i = 0; i < NODES; i++)
            set(vm, nodes[i], i % 2, nodes[i * i % NODES]);
        for (size_t i = 0; i < SLOTS && !by_roots; i++) {
            set(vm, vm.roots[0], i, nodes[i]);
            nodes[i] = 0;
        }
        assert_copies(vm, NODES * NODE_BYTES);
        for (size_t i = 0; i < SLOTS; i++) {
            nodes[i] = by_roots ? nodes[i] : get(vm, vm.roots[0], i);
            REQUIRE(nodes[i] == nodes[i % NODES] && number_of(nodes[i]) == i % NODES);
        }
        for (size_t i = 0; i < NODES; i++)
            REQUIRE(get(vm, nodes[i], i % 2) == nodes[i * i % NODES]);
    }
    vm_close(vm);
}

static const char *lacks_copies(const struct model *model, const char *)
{
    return model_stat(model, ELDER_STAT_COPIED_BYTES) >= 100 * KIB ? nullptr : "enough copied";
}

static void the_graph_is_copied(const char *options)
{
    model_free(play_graph(options, lacks_copies));
}

RUN_TESTS(TEST(a_tree, "{preset=throughput|debug.verify=true}"),
          TEST(shared_nodes, "test.from={slots|roots},{heap.window=64K|heap.window=1M}"),
          TEST(shared_nodes, "debug.verify=true,barrier.scheme={cards|card-bits|buffer}"),
          TEST(the_graph_is_copied,
               "workers.parallel=3,test.operations=12000,policy={refilling|cycling|random},"
               "{debug.verify=true|test.threads=3|barrier.scheme=cards}"))
