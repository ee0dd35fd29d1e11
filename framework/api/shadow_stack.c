/* Reports the roots in the frames of LLVM's shadow-stack strategy (Henderson, "Accurate Garbage
   Collection in an Uncooperative Environment"). The two structs must match what LLVM lays out. */
#include <elder.h>
#include <elder/jit.h>

/* The roots' metadata follows; Elder has no use for it. */
struct frame_map {
    uint32_t root_count;
};

struct shadow_frame {
    struct shadow_frame *caller;
    const struct frame_map *map;
    elder_value roots[];
};

void elder_scan_shadow_stack(void *chain, elder_visitor *visitor)
{
    for (struct shadow_frame *frame = *(struct shadow_frame **)chain; frame != nullptr;
         frame = frame->caller)
        elder_visit_roots(visitor, frame->roots, frame->map->root_count);
}
