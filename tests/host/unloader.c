/* unloader LIBRARY: loads it, compacts through traps, unloads it, and then takes a fault. Exits
   with 0 if its own handler got that. */
#include <dlfcn.h>
#include <elder.h>
#include <signal.h>
#include <stdlib.h>
#include <unistd.h>

#define LOADED(name) (__extension__(typeof(&(name))) dlsym(library, #name))

static void leave(int)
{
    _exit(EXIT_SUCCESS);
}

int main(int argc, char **argv)
{
    void *const library = argc == 2 ? dlopen(argv[1], RTLD_NOW) : nullptr;
    if (library == nullptr || signal(SIGSEGV, leave) == SIG_ERR)
        return EXIT_FAILURE;
    elder_heap *const heap =
        LOADED(elder_heap_new_checked)(nullptr, nullptr, ELDER_LAYOUT, ELDER_BARRIER_ANY, nullptr);
    if (heap == nullptr)
        return EXIT_FAILURE;
    LOADED(elder_collect)(LOADED(elder_attach)(heap), ELDER_COLLECT_FULL);
    const bool trapped = LOADED(elder_stat)(heap, ELDER_STAT_TRAP_BACK_END) == ELDER_TRAPS_MPROTECT;
    LOADED(elder_heap_free)(heap);
    if (trapped && dlclose(library) == 0)
        (void)raise(SIGSEGV);
    return EXIT_FAILURE;
}
