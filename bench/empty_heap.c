/* What it costs to make a heap, attach to it, allocate one object and free it all. It obeys
   $ELDER_OPTIONS. */
#include "harness/clock.h"

#include <elder.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <unistd.h>

static constexpr int HEAPS = 1000;

static long page_faults(void)
{
    struct rusage usage;
    getrusage(RUSAGE_SELF, &usage);
    return usage.ru_minflt;
}

int main(void)
{
    const long faults = page_faults();
    const uint64_t began = moment_now().wall_ns;
    for (size_t i = 0; i < HEAPS; i++) {
        elder_error error;
        elder_heap *const heap = elder_heap_new(nullptr, nullptr, &error);
        elder_mutator *const self = heap != nullptr ? elder_attach(heap) : nullptr;
        if (self == nullptr || elder_alloc(self, 0, 1, 0) == nullptr) {
            fprintf(stderr, "%s\n", (heap != nullptr ? elder_last_error() : &error)->message);
            return EXIT_FAILURE;
        }
        elder_heap_free(heap);
    }
    printf("%.2f ms and %ld KiB of pages touched for each heap\n",
           (double)(moment_now().wall_ns - began) / NS_PER_MS / HEAPS,
           (page_faults() - faults) * getpagesize() / 1024 / HEAPS);
}
