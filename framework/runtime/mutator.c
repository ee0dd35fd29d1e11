/* A thread's attachment to a heap. See mutator.h. */
#include "framework/runtime/mutator.h"

#include "framework/base/crowd.h"
#include "framework/base/error.h"
#include "framework/base/os.h"
#include "framework/base/prefetch.h"

#include <stdlib.h>

enum {
    DUMPED_ROOT_BYTES = 1 << 20, /* of each root stack; the rest is seldom touched */
    ROOTS_PER_STAGGER = 16,
};

bool mutator_may(const elder_mutator *mutator, const char *action)
{
    return !mutator->blocking ||
           fail(thread_error(), ELDER_ERROR_MISUSE, "cannot %s inside a blocking region", action);
}

void mutator_refresh(elder_mutator *mutator)
{
    const elder_heap *const heap = mutator->heap;
    CHECK_LOCKED(heap);
    struct elder_mutator_head *const head = &mutator->head;
    mutator->access = heap->access;
    mutator->outer = heap->aliasing != nullptr ? heap->aliasing : heap->access;
    mutator->load = mutator->outer != nullptr ? mutator->outer->load : nullptr;
    mutator->store = mutator->outer != nullptr ? mutator->outer->store : nullptr;
    head->watching = heap->memory.marks.concurrent || head->counting;
    if (head->watching)
        head->near = 0;
    else if (!heap_records_stores(heap))
        head->near = UINTPTR_MAX;
    else
        head->near = heap->memory.space.window_bytes << ELDER_NEAR_SHIFT;
}

static struct elder_mutator_head new_head(const elder_heap *heap, elder_value *roots)
{
    const struct layout *const layout = &heap->memory.layout;
    return (struct elder_mutator_head){
        .header_tag = layout->header_tag,
        .roots_base = roots,
        .roots_top = roots,
        .roots_end = roots + heap->settings.heap.root_stack / WORD,
        .conditional = heap->settings.barrier.conditional,
        .window_shift = (uint8_t)(layout->window_bits + WORD_SHIFT),
        .card_shift = (uint8_t)heap->barrier->card_shift,
        .recording = heap->parts.barrier->recording,
        .reference_bits = layout->reference_bits,
        .reference_origin = layout->reference_origin,
        .heap_words = layout->words,
        .heap_base = (uintptr_t)layout->base,
        .stamps = heap->memory.space.stamps,
        .counting = heap->settings.barrier.count,
        .cards.bytes = heap->barrier->cards.bytes,
        .dirty_windows = heap->dirty.flags,
    };
}

static struct tlab empty_tlab(const elder_heap *heap, struct elder_buffer *buffer)
{
    elder_value *const nowhere = heap->memory.layout.base;
    *buffer = (struct elder_buffer){.cursor = nowhere};
    return (struct tlab){.buffer = buffer, .own = *buffer, .unread = nowhere, .end = nowhere};
}

void mutator_adopt_classes(elder_mutator *mutator)
{
    CHECK_LOCKED(mutator->heap);
    const struct size_classes *const classes = &mutator->heap->memory.classes;
    mutator->class_changes = classes->changes;
    for (size_t i = mutator->tlab_count; i < classes->count; i++)
        mutator->tlabs[i] = empty_tlab(mutator->heap, &mutator->tlabs[i].own);
    mutator->tlab_count = classes->count;
    for (size_t shape = 0; shape < ELDER_SHAPES; shape++) {
        const size_t own = classes->by_shape[shape];
        mutator->buffers[shape] = own != 0 ? mutator->tlabs[own].buffer : nullptr;
    }
}

/* Root stacks begin at various places in their mappings, up to this far in. Otherwise those of all
   threads, and their page tables' entries, would compete for a few sets of each cache. */
static size_t most_stagger(const elder_heap *heap)
{
    return min_size(heap->settings.heap.root_stack / ROOTS_PER_STAGGER, OS_HUGE_PAGE);
}

static size_t root_mapping_bytes(const elder_heap *heap)
{
    return heap->settings.heap.root_stack + most_stagger(heap);
}

elder_mutator *mutator_new(elder_heap *heap)
{
    elder_mutator *const mutator = os_allocate(1, sizeof *mutator);
    elder_value *const roots = os_map(root_mapping_bytes(heap), 0);
    const bool has_memory =
        (mutator != nullptr && roots != nullptr) ||
        fail(thread_error(), ELDER_ERROR_MEMORY, "no memory to attach a thread");
    if (mutator == nullptr || !has_memory ||
        (heap->settings.roots.conservative &&
         (mutator->stack = stack_new(thread_error())) == nullptr)) {
        free(mutator);
        os_unmap(roots, root_mapping_bytes(heap));
        return nullptr;
    }
    const size_t stagger =
        mix_bits((uintptr_t)roots) % most_stagger(heap) / WORD / LINE_WORDS * LINE_WORDS;
    os_dump(roots, min_size(root_mapping_bytes(heap), most_stagger(heap) + DUMPED_ROOT_BYTES),
            true);
    mutator->head = new_head(heap, roots + stagger);
    mutator->root_mapping = roots;
    mutator->head.log_top = mutator->log;
    mutator->head.log_end = mutator->log + LOG_LENGTH;
    mutator->heap = heap;
    mutator->guards_bytes = heap->parts.concurrent_compactor != nullptr &&
                            heap->parts.concurrent_compactor->constraints.guards_bytes;
    mutator->tlabs[0] = empty_tlab(heap, &mutator->common);
    mutator->tlab_count = 1;
    return mutator;
}

void mutator_free(elder_mutator *mutator)
{
    os_unmap(mutator->root_mapping, root_mapping_bytes(mutator->heap));
    free(mutator->open.owners);
    free(mutator->stack);
    free(mutator);
}

/* Stress counts every poll, so none may be inline. */
static void set_stop(elder_mutator *mutator, bool stop)
{
    RELAXED_STORE(&mutator->head.stop, stop || mutator->heap->stress != nullptr);
}

void mutator_answer(elder_mutator *mutator)
{
    elder_heap *const heap = mutator->heap;
    CHECK_LOCKED(heap);
    if (!mutator->owes_answer)
        return;
    mutator->owes_answer = false;
    mutator_refresh(mutator);
    if (heap->handshake.greet != nullptr)
        heap->handshake.greet(mutator);
    set_stop(mutator, heap->safepoint.stopping);
    RELAXED_STORE(&heap->handshake.pending, heap->handshake.pending - 1);
}

void mutator_link(elder_mutator *mutator)
{
    elder_heap *const heap = mutator->heap;
    mutator_refresh(mutator);
    set_stop(mutator, false);
    mutator->previous = nullptr;
    mutator->next = heap->mutators;
    if (heap->mutators != nullptr)
        heap->mutators->previous = mutator;
    heap->mutators = mutator;
    crowd_join();
}

void mutator_unlink(elder_mutator *mutator)
{
    mutator_answer(mutator);
    *(mutator->previous != nullptr ? &mutator->previous->next : &mutator->heap->mutators) =
        mutator->next;
    if (mutator->next != nullptr)
        mutator->next->previous = mutator->previous;
    crowd_leave();
}

void mutators_take_slow_path(const elder_heap *heap)
{
    CHECK_LOCKED(heap);
    FOR_EACH_MUTATOR (mutator, heap) {
        FOR_EACH_TLAB (tlab, mutator)
            RELAXED_STORE(&tlab->buffer->limit, 0);
    }
}

void mutators_set_stop(const elder_heap *heap, bool stop)
{
    FOR_EACH_MUTATOR (mutator, heap)
        set_stop(mutator, stop);
    mutators_take_slow_path(heap);
}

const char *mutator_check(const elder_mutator *mutator)
{
    const struct elder_mutator_head *const head = &mutator->head;
    HOLDS(head->stop && mutator->newest.first == mutator->newest.end);
    FOR_EACH_TLAB (tlab, mutator) {
        HOLDS(tlab->buffer->limit == 0 && tlab->holes.window == nullptr);
        HOLDS(tlab->buffer->cursor == tlab->end && tlab->unread == tlab->end);
    }
    HOLDS(head->log_top == mutator->log && mutator->satb_count == 0);
    HOLDS(head->roots_base <= head->roots_top && head->roots_top <= head->roots_end);
    HOLDS(head->heap_base == (uintptr_t)mutator->heap->memory.layout.base);
    return nullptr;
}
