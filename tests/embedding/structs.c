/* Objects as C structs. compilers.bats has what must not compile, and what they cost. */
#include "../support/vm.h"

#include <elder/structs.h>
#include <string.h>

struct text {
    ELDER_NO_REFERENCES;
    int length;
    char characters[];
};

struct node {
    ELDER_REFERENCES(struct node *children[2]; const struct text *name; elder_value any);
    double weight;
    char mark;
};

struct precise {
    ELDER_REFERENCES(elder_value unit);
    alignas(16) double pair[2];
};

#define HEAP "heap.max=16M,debug.verify=true"
#define ROOT(vm) ((struct node *)(vm).roots[0])

static struct text *new_text(struct vm vm, const char *characters)
{
    struct text *const text =
        ELDER_NEW_SIZED(vm.mutator, struct text, 1, 0, strlen(characters) + 1);
    REQUIRE(text != nullptr);
    memcpy(text->characters, characters, strlen(characters) + 1);
    return text;
}

/* Under stress, each allocation in a store's value moves the object that is stored into. */
static void fields_are_slots_and_raw_bytes(const char *options)
{
    const struct vm vm = vm_open(HEAP ",debug.stress=1", options);
    vm.roots[0] = (elder_value)ELDER_NEW(vm.mutator, struct node, 2);
    ELDER_INIT(vm.mutator, ROOT(vm), any, 41);
    ROOT(vm)->weight = 2.5;
    for (size_t i = 0; i < 2; i++)
        ELDER_SET(vm.mutator, ROOT(vm), children[i],
                  ELDER_NEW(vm.mutator, struct node, 3 + (i != 0)));
    ELDER_SET(vm.mutator, ROOT(vm), name, new_text(vm, "elder"));
    collect_fully(vm);

    elder_object *const object = ELDER_OBJECT(ROOT(vm));
    REQUIRE(elder_slot_count(object) == 4 && elder_byte_count(object) == 16);
    REQUIRE(*(double *)elder_data(object) == 2.5 && ROOT(vm)->mark == 0);
    assert_int_equal(ELDER_SLOT_OF(ROOT(vm), name), 2);
    assert_int_equal(elder_load(vm.mutator, object, 3), 41);
    assert_int_equal(elder_kind(ELDER_OBJECT(ELDER_GET(vm.mutator, ROOT(vm), children[1]))), 4);
    assert_string_equal(ELDER_GET(vm.mutator, ROOT(vm), name)->characters, "elder");
    REQUIRE(ELDER_NEW_SIZED(vm.mutator, struct node, 0, SIZE_MAX, 0) == nullptr);
    REQUIRE(ELDER_NEW_SIZED(vm.mutator, struct node, 0, 0, SIZE_MAX) == nullptr);
    vm_close(vm);
}

static void check_elements(struct vm vm, size_t count, size_t filled)
{
    collect_young(vm);
    assert_int_equal(ELDER_ELEMENT_COUNT(ROOT(vm)), count);
    assert_int_equal(ELDER_GET(vm.mutator, ROOT(vm), any), 41);
    const elder_value *element = ELDER_ELEMENTS(ROOT(vm));
    for (size_t i = 0; i < count; i++) {
        const elder_value value = elder_load_at(vm.mutator, element++);
        REQUIRE(i < filled ? number_of(value) == i : value == 0);
    }
}

static void elements_go_upwards_and_keep_their_order(const char *options)
{
    const struct vm vm = vm_open(HEAP, options);
    vm.roots[0] = (elder_value)ELDER_NEW_SIZED(vm.mutator, struct node, 2, 10, 0);
    ELDER_SET(vm.mutator, ROOT(vm), any, 41);
    for (size_t i = 0; i < 10; i++) {
        const elder_value number = new_numbered(vm, 0, WORD, i);
        elder_store_at(vm.mutator, ELDER_ELEMENTS(ROOT(vm)) + i, number);
    }
    check_elements(vm, 10, 10);
    vm.roots[0] = (elder_value)ELDER_GROW(vm.mutator, ROOT(vm), 50000, 0);
    check_elements(vm, 50000, 10);
    REQUIRE(ELDER_SHRINK(vm.mutator, ROOT(vm), 7, 0));
    check_elements(vm, 7, 7);
    vm_close(vm);
}

static void a_struct_may_be_aligned_or_static(const char *options)
{
    const struct vm vm = vm_open(HEAP, options);
    for (size_t elements = 0; elements < 100000; elements = 3 * elements + 1) {
        struct precise *const precise = ELDER_NEW_SIZED(vm.mutator, struct precise, 0, elements, 0);
        REQUIRE(precise != nullptr && (uintptr_t)precise % 16 == 0);
        assert_int_equal(ELDER_ELEMENT_COUNT(precise), elements);
    }
    static elder_value words[ELDER_WORDS_OF(struct node)];
    struct node *const nil = ELDER_NEW_STATIC(vm.heap, words, struct node, 5);
    REQUIRE(nil != nullptr);
    ELDER_SET(vm.mutator, nil, name, new_text(vm, "nil"));
    collect_fully(vm);
    assert_string_equal(ELDER_GET(vm.mutator, nil, name)->characters, "nil");
    vm_close(vm);
}

RUN_TESTS(TEST(fields_are_slots_and_raw_bytes, EACH_PRESET),
          TEST(elements_go_upwards_and_keep_their_order, EACH_PRESET),
          TEST(a_struct_may_be_aligned_or_static, EACH_COMPRESSOR_PRESET))
