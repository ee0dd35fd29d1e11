/* The worked examples of Adam's thesis, "Ramasse-miettes générationnel et incrémental gérant les
   cycles et les gros objets en utilisant des frames délimités". The shapes are those that its text
   describes; sizes, and which object a back edge leads to, are ours. */
#include "search.h"

#include <string.h>

enum node {
    A,
    B,
    C,
    D,
    E,
    NODES,
    NODE_WORDS = 4,
    /* Slots are visited upwards in memory. */
    FIRST = 1,
    SECOND = 0,
};

/* A leads to B and maybe E; B to the leaf C and to D; D to nothing and back to B. They are made
   in reverse, so that no order comes about by itself, and only A stays rooted. */
static void make_tree(struct vm vm, elder_value *nodes, bool with_e)
{
    for (size_t node = NODES; node-- > 0;)
        nodes[node] = new_sized(vm, node == C ? 0 : 2, NODE_WORDS, node);
    set(vm, nodes[A], FIRST, nodes[B]);
    set(vm, nodes[A], SECOND, with_e ? nodes[E] : 0);
    set(vm, nodes[B], FIRST, nodes[C]);
    set(vm, nodes[B], SECOND, nodes[D]);
    set(vm, nodes[D], SECOND, nodes[B]);
    vm.roots[0] = nodes[A];
}

static void marking_trace_of_figure_5_3(const char *options)
{
    const struct vm vm = rig_open("", options);
    elder_value nodes[NODES];
    make_tree(vm, nodes, false);
    const struct window *const window = window_of(vm, nodes[A]);
    elder_value before[NODES * NODE_WORDS];
    memcpy(before, window->start, sizeof before);
    mark_all(vm);

    /* Every reversed slot is as it was, and each word of A to D, and no other, is marked. */
    assert_memory_equal(window->start, before, sizeof before);
    assert_int_equal(vm.roots[0], nodes[A]);
    assert_int_equal(
        vm.heap->memory.marks.bits[word_index(&vm.heap->memory.layout, window->start) / 64],
        0xFFFF0);
    assert_false(marks_spared(&vm.heap->memory.marks, header_of(nodes[E])));
    vm_close(vm);
}

static void copying_trace_of_figure_8_1(const char *options)
{
    const struct vm vm = rig_open("", options);
    elder_value nodes[NODES];
    make_tree(vm, nodes, true);
    collect_young(vm);

    assert_int_not_equal(vm.roots[0], nodes[A]);
    nodes[A] = vm.roots[0];
    nodes[B] = get(vm, nodes[A], FIRST);
    nodes[E] = get(vm, nodes[A], SECOND);
    nodes[C] = get(vm, nodes[B], FIRST);
    nodes[D] = get(vm, nodes[B], SECOND);
    assert_int_equal(get(vm, nodes[D], FIRST), 0);
    assert_int_equal(get(vm, nodes[D], SECOND), nodes[B]);
    char order[NODES + 1] = "";
    for (size_t node = A; node < NODES; node++) {
        check_sized(nodes[node], NODE_WORDS, node);
        const size_t place = (size_t)(header_of(nodes[node]) - window_of(vm, nodes[A])->start);
        REQUIRE(place / NODE_WORDS < NODES);
        order[place / NODE_WORDS] = (char)('A' + node);
    }
    assert_string_equal(order, options_have(options, "copy.order=depth-first") ? "ABCDE" : "ABECD");
    vm_close(vm);
}

#define FRAMES "barrier.scheme=frames,barrier.card=512"

/* Three roots in one frame, and a second frame whose first and last slots are the same. */
static void bounded_frames_of_figure_4_4(const char *options)
{
    const struct vm vm = rig_open(FRAMES, options);
    vm.roots[0] = new_sized(vm, 4, 20, 0); /* words 0 to 19 */
    vm.roots[1] = new_sized(vm, 4, 44, 1); /* the rest of the first card */
    vm.roots[2] = new_sized(vm, 4, 20, 2);
    promote_all(vm);
    const elder_value young = vm.roots[3] = new_object(vm, 0, 0);
    set(vm, vm.roots[0], 2, young); /* word 1 */
    set(vm, vm.roots[0], 0, young); /* word 3 */
    set(vm, vm.roots[1], 1, young); /* word 22 */
    set(vm, vm.roots[1], 0, vm.roots[2]);
    set(vm, vm.roots[2], 1, young);
    /* The header between the frame's ends hides this. */
    header_of(vm.roots[0])[5] = young;

    const struct found found = search_up_to(vm, young);
    assert_int_equal(found.roots, 3 + 1);
    assert_int_equal(found.words, 22 + 1);
    vm_close(vm);
}

static void partly_traced_object_of_figure_4_7(const char *options)
{
    const struct vm vm = rig_open(FRAMES, options);
    vm.roots[0] = new_object(vm, 4 * 64, 0);
    promote_all(vm);
    const elder_value young = vm.roots[1] = new_object(vm, 0, 0);
    set(vm, vm.roots[0], 70, young);
    set(vm, vm.roots[0], 79, young);

    const struct found found = search_up_to(vm, young);
    assert_int_equal(found.roots, 2);
    assert_int_equal(found.words, 10);
    vm_close(vm);
}

RUN_TESTS(TEST(marking_trace_of_figure_5_3, "mark.algorithm={stackless|packets}"),
          TEST(copying_trace_of_figure_8_1, "copy.order={depth-first|breadth-first}"),
          TEST(bounded_frames_of_figure_4_4, ""), TEST(partly_traced_object_of_figure_4_7, ""))
