/* No collector recurses, or keeps a stack as deep as the data. */
#include "support/vm.h"

#include <sys/resource.h>

enum {
    SLOTS = 3
};

/* Every other slot holds a leaf if "test.comb" is set, which a marker must then put aside. */
static void chain_survives(const char *options)
{
    const size_t length = options_number(options, "test.length", 300000);
    const size_t link = options_number(options, "test.slot", 0);
    const bool comb = options_have(options, "test.comb=true");
    REQUIRE(setrlimit(RLIMIT_STACK, &(struct rlimit){512 * KIB, 512 * KIB}) == 0);
    const size_t before = resident_bytes();
    const struct vm vm = vm_open("heap.max=64M", options);
    for (size_t i = 0; i < length; i++) {
        vm.roots[1] = new_object(vm, SLOTS, 0);
        for (size_t slot = 0; comb && slot < SLOTS; slot++) {
            if (slot != link)
                set_numbered(vm, &vm.roots[1], slot, i);
        }
        set(vm, vm.roots[1], link, vm.roots[0]);
        vm.roots[0] = vm.roots[1];
    }
    assert_int_equal(live_bytes(vm), length * (SLOTS + 1U + (comb ? 2U * (SLOTS - 1) : 0)) * WORD);
    elder_value node = vm.roots[0];
    for (size_t i = length; i-- > 0; node = get(vm, node, link))
        REQUIRE(!comb || number_of(get(vm, node, (link + 1) % SLOTS)) == i);
    assert_int_equal(node, 0);
    if (!SANITIZED && !is_emulated())
        assert_at_most(peak_resident_bytes(), before + vm_stat(vm, ELDER_STAT_MAX_BYTES) + 6 * MIB);
    vm_close(vm);
}

RUN_TESTS(TEST(chain_survives, "{" EACH_PRESET "|compactor.mode=concurrent|mark.algorithm=packets}"
                               ",test.comb=true,test.slot={0|1|2}"),
          TEST(chain_survives, "heap.max=400M,test.length=10000000,test.slot=1"))
