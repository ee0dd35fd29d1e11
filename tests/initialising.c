/* Stores with no barrier into new objects, and allocation that leaves raw bytes as they were. */
#include "support/vm.h"

#include <string.h>

enum {
    SLOTS = 3,
    HOLDERS = 3000,
    TABLE = 0, /* roots */
    TARGET = 1,
};

enum birth {
    BORN_YOUNG,
    BORN_OLD,
    BORN_IN_A_CLASS
};

static enum birth birth;

/* It never collects by itself. Only the holders have a class. */
static void decide(const void *context, void *state, const elder_view *view, elder_plan *plan)
{
    (void)context, (void)state;
    plan->allowance = view->window;
    plan->tenure = birth == BORN_OLD;
    plan->classes[elder_shape_of(1, SLOTS + 2)] = birth == BORN_IN_A_CLASS;
}

static struct vm open_idle(const char *options)
{
    static const elder_policy idle = {.size = sizeof idle, .name = "idle", .decide = decide};
    return vm_open_under(&idle, "policy=idle,heap.max=256M,debug.verify=true,large.age=old",
                         options);
}

/* The holders' raw words hold the target's address too, and must not be taken for slots. */
static void the_target_is_found(const char *options)
{
    const struct vm vm = open_idle(options);
    const size_t bytes = options_have(options, "test.holder=large") ? 40000 : WORD;
    vm.roots[TABLE] = new_object(vm, HOLDERS, 0);
    vm.roots[TARGET] = new_numbered(vm, 0, WORD, 42);
    const elder_value before = vm.roots[TARGET];
    birth = options_have(options, "test.holder=old")     ? BORN_OLD
            : options_have(options, "test.holder=class") ? BORN_IN_A_CLASS
                                                         : BORN_YOUNG;
    for (size_t i = 0; i < HOLDERS; i++) {
        elder_object *const holder = elder_alloc(vm.mutator, 1, SLOTS, bytes);
        REQUIRE(holder != nullptr);
        elder_init(vm.mutator, holder, i % SLOTS, vm.roots[TARGET]);
        memcpy(elder_data(holder), &before, sizeof before);
        set(vm, vm.roots[TABLE], i, elder_ref(holder));
        churn(vm, 64);
    }
    collect_young(vm);
    assert_int_not_equal(vm.roots[TARGET], before);
    for (size_t i = 0; i < HOLDERS; i++) {
        const elder_value holder = get(vm, vm.roots[TABLE], i);
        REQUIRE(get(vm, holder, i % SLOTS) == vm.roots[TARGET] && number_of(holder) == before);
    }
    vm_close(vm);
}

/* Far from the last word that was parsed, the target's address lies in raw words, after a copy of a
   header that claims none of them or one that claims the next object's slots too. */
static void raw_words_that_look_like_headers_mislead_nobody(const char *options)
{
    enum {
        PAIRS = 200, /* so few that the target is not promoted in place */
        RAW_WORDS = 8,
        APART = 2000 /* bytes */
    };
    const struct vm vm = open_idle(options);
    vm.roots[TABLE] = new_object(vm, PAIRS, 0);
    vm.roots[TARGET] = new_numbered(vm, 0, WORD, 42);
    const elder_value before = vm.roots[TARGET];
    const elder_value headers[] = {*(const elder_value *)elder_deref(new_object(vm, 1, 0)),
                                   *(const elder_value *)elder_deref(new_object(vm, 0, 24 * WORD))};
    birth = BORN_OLD;
    for (size_t i = 0; i < PAIRS; i++) {
        const elder_value object = new_object(vm, SLOTS, RAW_WORDS * WORD);
        elder_value *const raw = elder_data(elder_deref(object));
        raw[0] = headers[i % 2];
        raw[RAW_WORDS - 1] = i % 4 < 2 ? before : 0;
        set(vm, vm.roots[TABLE], i, object);
        elder_object *const holder = elder_alloc(vm.mutator, 0, 1, 0);
        REQUIRE(holder != nullptr);
        elder_init(vm.mutator, holder, 0, vm.roots[TARGET]);
        set(vm, get(vm, vm.roots[TABLE], i), 0, elder_ref(holder));
        for (size_t made = 0; made < APART; made += 100)
            (void)new_object(vm, 0, 100);
    }
    collect_young(vm);
    assert_int_not_equal(vm.roots[TARGET], before);
    for (size_t i = 0; i < PAIRS; i++) {
        const elder_value object = get(vm, vm.roots[TABLE], i);
        const elder_value *const raw = elder_data(elder_deref(object));
        REQUIRE(raw[RAW_WORDS - 1] == (i % 4 < 2 ? before : 0));
        REQUIRE(get(vm, get(vm, object, 0), 0) == vm.roots[TARGET]);
    }
    vm_close(vm);
}

static void far_slots_have_their_barrier(const char *options)
{
    enum {
        LENGTH = 5000
    };
    const struct vm vm = open_idle(options);
    vm.roots[TARGET] = new_numbered(vm, 0, WORD, 42);
    vm.roots[TABLE] = new_object(vm, LENGTH, 0);
    for (size_t i = 0; i < LENGTH; i++)
        elder_init(vm.mutator, elder_deref(vm.roots[TABLE]), i, vm.roots[TARGET]);
    collect_young(vm);
    for (size_t i = 0; i < LENGTH; i++)
        REQUIRE(get(vm, vm.roots[TABLE], i) == vm.roots[TARGET]);
    vm_close(vm);
}

static void only_the_slots_come_zeroed(const char *options)
{
    const struct vm vm = vm_open("heap.max=32M", options);
    static const size_t sizes[] = {8, 200, 3000, 100000, 3 * MIB};
    for (size_t i = 0; i < sizeof sizes / sizeof *sizes; i++) {
        size_t dirty = 0;
        for (size_t made = 0; made < 100 * MIB; made += sizes[i] + 4 * WORD) {
            elder_object *const object = elder_alloc_unzeroed(vm.mutator, 0, SLOTS, sizes[i]);
            REQUIRE(object != nullptr && elder_byte_count(object) == sizes[i]);
            for (size_t slot = 0; slot < SLOTS; slot++)
                REQUIRE(elder_load(vm.mutator, object, slot) == 0);
            dirty += ((const char *)elder_data(object))[sizes[i] - 1] != 0;
            elder_fill_slots(vm.mutator, object, 0, SLOTS, elder_ref(object));
            memset(elder_data(object), 0xF6, sizes[i]);
        }
        assert_at_least(dirty, 1);
    }
    vm_close(vm);
}

RUN_TESTS(TEST(the_target_is_found, "test.holder={young|old|class}," EACH_BARRIER),
          TEST(the_target_is_found,
               "test.holder={young|old|class|large},debug.scalar={false|true}"),
          TEST(raw_words_that_look_like_headers_mislead_nobody, EACH_BARRIER),
          TEST(far_slots_have_their_barrier, EACH_BARRIER),
          TEST(only_the_slots_come_zeroed, "{preset=gof-compressor|preset=throughput}"))
