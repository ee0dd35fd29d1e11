/* Running a collector's stages. See stages.h. */
#include "collectors/concurrent/common/stages.h"

#include "framework/base/error.h"
#include "framework/runtime/access.h"
#include "framework/runtime/handshake.h"

#include <stdlib.h>

bool stages_init(elder_heap *heap, const struct method *method, elder_error *error)
{
    struct migration *const migration = heap->migration = os_allocate(1, sizeof *migration);
    if (migration != nullptr)
        migration->method = method;
    return (migration != nullptr && spaces_init(&migration->spaces, &heap->memory.space) &&
            remapping_init(heap) && method->init(heap)) ||
           fail(error, ELDER_ERROR_MEMORY, "no memory for the collector's tables");
}

void stages_destroy(elder_heap *heap)
{
    struct migration *const migration = heap->migration;
    if (migration == nullptr)
        return;
    free(migration->remapping);
    free(migration->cheney);
    free(migration->placement);
    free(migration);
}

bool stages_begin(elder_heap *heap, struct compaction_order order)
{
    struct migration *const migration = heap->migration;
    migration->cycle++;
    migration->stage = nullptr;
    spaces_begin(heap, &migration->spaces, order);
    return true;
}

static bool is_over(const struct migration *migration)
{
    return migration->stage == migration->method->stages + migration->method->stage_count;
}

static void go_to(struct migration *migration, const struct stage *stage)
{
    migration->stage = stage;
    migration->is_entered = is_over(migration) || stage->entry != ENTER_BY_HANDSHAKE;
    __atomic_store_n(&migration->shared,
                     !is_over(migration) && stage->share != nullptr ? stage : nullptr,
                     __ATOMIC_RELEASE);
}

static bool is_stop_due(const struct migration *migration)
{
    return migration->stage != nullptr && !is_over(migration) &&
           migration->stage->entry == ENTER_BY_STOP;
}

static enum outcome share_alone(elder_heap *heap)
{
    struct migration *const migration = heap->migration;
    const size_t bytes =
        migration->stage->share != nullptr ? migration->stage->share(heap, &migration->own) : 0;
    migration->work += bytes;
    return bytes != 0 ? STAGE_GOES_ON : STAGE_ENDS;
}

static enum outcome take_step(elder_heap *heap)
{
    struct migration *const migration = heap->migration;
    const struct stage *const stage = migration->stage;
    const enum outcome outcome = stage->step != nullptr ? stage->step(heap) : share_alone(heap);
    if (outcome == STAGE_REPEATS)
        go_to(migration, migration->method->stages);
    else if (outcome != STAGE_GOES_ON)
        go_to(migration, outcome == STAGE_ENDS ? stage + 1 : stage - 1);
    return outcome;
}

/* False while some thread has yet to answer. */
static bool enter(elder_heap *heap)
{
    struct migration *const migration = heap->migration;
    if (!migration->is_entered) {
        heap_lock(heap);
        access_set(heap, migration->stage->barrier);
        handshake_begin(heap, migration->stage->greet);
        heap_unlock(heap);
        migration->is_entered = migration->is_greeting = true;
    }
    migration->is_greeting = migration->is_greeting && !handshake_ends(heap);
    return !migration->is_greeting;
}

/* The stage is not one that stops the world. */
static enum compaction_step run(elder_heap *heap, size_t *bytes)
{
    if (!enter(heap))
        return COMPACTION_WAITS;
    (void)take_step(heap);
    *bytes += heap->migration->work;
    heap->migration->work = 0;
    return COMPACTION_BUSY;
}

enum compaction_step stages_plan(elder_heap *heap, size_t *bytes)
{
    struct migration *const migration = heap->migration;
    struct spaces *const spaces = &migration->spaces;
    if (migration->stage != nullptr)
        return is_stop_due(migration) ? COMPACTION_ADVANCES : run(heap, bytes);
    if (spaces_select_some(heap, spaces, migration->method->extras))
        return COMPACTION_BUSY;
    if (spaces->source_count == 0)
        return spaces_end_some(heap, spaces) ? COMPACTION_BUSY : COMPACTION_OVER;
    go_to(migration, migration->method->stages);
    return COMPACTION_BUSY;
}

/* Another thread may have taken the stop that this one asked for. */
void stages_stopped(elder_heap *heap)
{
    const struct stage *const stage = heap->migration->stage;
    if (is_stop_due(heap->migration) && take_step(heap) == STAGE_ENDS)
        access_set(heap, stage->barrier);
}

bool stages_flip(elder_heap *heap, struct compaction_work *work)
{
    const struct spaces *const spaces = &heap->migration->spaces;
    if (!is_stop_due(heap->migration))
        return false;
    remapping_flip(heap);
    stages_stopped(heap);
    const size_t sources = spaces->source_count * heap->memory.space.window_bytes;
    *work = (struct compaction_work){.to_read =
                                         excess(heap->memory.space.used - heap->to_space, sources),
                                     .to_build = spaces->live * WORD,
                                     .to_free = excess(sources, spaces->live * WORD),
                                     .frees_early = heap->migration->method->frees_early};
    stat_set(&heap->statistics, ELDER_STAT_TRAP_BACK_END, ELDER_TRAPS_NONE);
    return true;
}

enum compaction_step stages_move(elder_heap *heap, size_t *bytes)
{
    struct migration *const migration = heap->migration;
    if (is_over(migration))
        return spaces_end_some(heap, &migration->spaces) ? COMPACTION_BUSY : COMPACTION_ADVANCES;
    return is_stop_due(migration) ? COMPACTION_NEEDS_STOP : run(heap, bytes);
}

/* Only a mutator that has the barrier may help, since a handshake must wait for it. */
size_t stages_build(elder_heap *heap, bool patient)
{
    elder_mutator *const own = patient ? nullptr : pthread_getspecific(heap->thread_key);
    const struct stage *const stage = __atomic_load_n(&heap->migration->shared, __ATOMIC_ACQUIRE);
    return stage != nullptr && own != nullptr && !own->blocking && own->access != nullptr
               ? stage->share(heap, &own->copy_space)
               : 0;
}

enum compaction_step stages_finish(elder_heap *heap)
{
    assert(RELAXED_LOAD(&heap->to_space) == 0);
    return COMPACTION_OVER;
}

void stages_rekey_into(elder_heap *heap, const struct window *window)
{
    if (heap->migration->method->rekey_into != nullptr)
        heap->migration->method->rekey_into(heap, window);
}
