/* Running out of memory, the callback for that, and memory outside the heap. */
#include "graph.h"

#include <inttypes.h>
#include <setjmp.h>

enum {
    /* More than the least growth that brings a collection. */
    GREAT_EXTERNAL = 17 << 20
};

enum answer {
    ANSWER_DECLINE,
    ANSWER_COMPARE, /* uses the heap, frees nothing, and asks for another try */
    ANSWER_RELEASE, /* drops the chain, and asks for another try */
    ANSWER_ESCAPE,  /* leaves by longjmp */
    ANSWER_COUNT,
};

struct exhaustion {
    enum answer answer;
    elder_value *chain;
    jmp_buf escape;
};

bool answer_shortage(void *context, elder_mutator *mutator, size_t bytes)
{
    struct actor *const actor = current_actor;
    if (context != actor->model || mutator != actor->mutator)
        fault(actor->model, "the out-of-memory callback got another's context or mutator");
    tally(actor->model, TALLY_CALLBACKS, 1);
    actor->callbacks++;
    actor->bytes_wanted = bytes;
    struct exhaustion *const exhaustion = actor->exhaustion;
    if (exhaustion == nullptr || exhaustion->answer == ANSWER_DECLINE)
        return false;
    alone(actor, compare_all);
    if (exhaustion->answer == ANSWER_ESCAPE)
        longjmp(exhaustion->escape, 1);
    if (exhaustion->answer == ANSWER_RELEASE)
        *exhaustion->chain = 0;
    return true;
}

/* Until the callback has run. Returns whether that allocation succeeded after all. */
static bool fill(struct actor *actor, elder_value *chain, struct shape shape)
{
    for (const uint64_t callbacks = actor->callbacks;;) {
        elder_object *const link = allocate_zeroed(actor, shape, false);
        if (link == nullptr || actor->callbacks != callbacks)
            return link != nullptr;
        elder_store(actor->mutator, link, 0, *chain);
        *chain = (uintptr_t)link | actor->model->encoding->reference_tag;
    }
}

static void fill_and_answer(struct actor *actor, struct exhaustion *exhaustion, struct shape shape)
{
    struct model *const model = actor->model;
    if (setjmp(exhaustion->escape) != 0)
        return;
    if (fill(actor, exhaustion->chain, shape))
        tally(model, TALLY_RESCUES, 1);
    else if (exhaustion->answer == ANSWER_RELEASE && model->actors == 1 && !model->tight &&
             !actor->lacked_record)
        fault(model, "an allocation failed after the callback had made room");
}

/* Fills the heap with a chain that the model knows nothing of, and compares while it is full. */
void exhaust(struct actor *actor)
{
    struct model *const model = actor->model;
    /* Junk could keep the chain, and the heap full. */
    if (model->conservative && !model->tight)
        return;
    const size_t bytes = model->largest / 64 + choose_below(actor->choices, model->largest / 8);
    struct exhaustion exhaustion = {
        .answer = (enum answer)choose_below(actor->choices, ANSWER_COUNT),
        .chain = elder_push_roots(actor->mutator, 1),
    };
    if (exhaustion.chain == nullptr) {
        fault(model, "elder_push_roots failed: %s", elder_last_error()->message);
        return;
    }
    model->exhaustions_begun++;
    actor->exhaustion = &exhaustion;
    fill_and_answer(actor, &exhaustion, (struct shape){0, 1, bytes});
    actor->exhaustion = nullptr;
    alone(actor, compare_all);
    elder_pop_roots(actor->mutator, 1);
    model->exhaustions_ended++;
}

static void declare(struct model *model, ptrdiff_t bytes)
{
    elder_add_external(model->heap, bytes);
    model->external += (size_t)bytes;
    const uint64_t counted = elder_stat(model->heap, ELDER_STAT_EXTERNAL_BYTES);
    if (counted != model->external)
        fault(model, "%" PRIu64 " bytes are external in place of %zu", counted, model->external);
}

void add_external(struct actor *actor)
{
    struct model *const model = actor->model;
    if (one_in(actor->choices, 3))
        declare(model, -(ptrdiff_t)choose_below(actor->choices, model->external + 1));
    else
        declare(model, (ptrdiff_t)choose_below(actor->choices, model->largest));
}

static void surge(struct actor *actor)
{
    struct model *const model = actor->model;
    const size_t bytes = elder_stat(model->heap, ELDER_STAT_MAX_BYTES) + model->external;
    declare(model, (ptrdiff_t)(bytes + GREAT_EXTERNAL));
}

static void subside(struct actor *actor)
{
    declare(actor->model, -(ptrdiff_t)actor->model->external);
}

/* So much that the very next allocation must consult the policy, which may do anything. */
void flood_external(struct actor *actor)
{
    const elder_heap *const heap = actor->model->heap;
    alone(actor, surge);
    const uint64_t collections = elder_stat(heap, ELDER_STAT_COLLECTIONS);
    allocate_zeroed(actor, (struct shape){0, 1, 0}, false);
    tally(actor->model, TALLY_EXTERNAL_COLLECTIONS,
          elder_stat(heap, ELDER_STAT_COLLECTIONS) != collections);
    alone(actor, subside);
}
