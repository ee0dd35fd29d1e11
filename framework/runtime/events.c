/* Telling observers and probes what the collector does. See events.h. */
#include "framework/runtime/events.h"

#include "build_config.h"
#include "framework/base/error.h"
#include "framework/base/os.h"

#include <stdlib.h>
#include <string.h>

#ifdef HAVE_SYS_SDT_H
#include <sys/sdt.h>
#ifdef __clang__
#pragma clang diagnostic ignored "-Wgnu-zero-variadic-macro-arguments" /* in its macros */
#endif
#else
#define STAP_PROBE1(...)
#define STAP_PROBE2(...)
#define STAP_PROBE5(...)
#endif

/* heap->observers is a list of these, in the order of their addition. */
struct observer {
    struct observer *next;
    elder_observer *observer;
    void *context;
    const struct sink *sink; /* Null for the embedder's */
};

static bool add(elder_heap *heap, struct observer entry, elder_error *error)
{
    struct observer *const added = os_allocate(1, sizeof *added);
    if (added == nullptr)
        return fail(error, ELDER_ERROR_MEMORY, "no memory to add an observer");
    *added = entry;
    heap_lock(heap);
    struct observer **link = &heap->observers;
    while (*link != nullptr)
        link = &(*link)->next;
    *link = added;
    heap_unlock(heap);
    return true;
}

bool elder_add_observer(elder_heap *heap, elder_observer *observer, void *context)
{
    if (observer == nullptr)
        return fail(thread_error(), ELDER_ERROR_MISUSE, "an observer cannot be NULL");
    return add(heap, (struct observer){.observer = observer, .context = context}, thread_error());
}

void elder_remove_observer(elder_heap *heap, elder_observer *observer, void *context)
{
    heap_lock(heap);
    struct observer **link = &heap->observers;
    while (*link != nullptr && ((*link)->observer != observer || (*link)->context != context))
        link = &(*link)->next;
    struct observer *const removed = *link;
    if (removed != nullptr)
        *link = removed->next;
    else
        (void)fail(thread_error(), ELDER_ERROR_MISUSE, "no such observer was added");
    heap_unlock(heap);
    free(removed);
}

bool events_init(elder_heap *heap, elder_error *error)
{
    const struct sink *const sink = heap->parts.sink;
    struct observer entry = {.observer = sink->observe, .sink = sink};
    if (!sink->open(heap, &entry.context, error))
        return false;
    if (entry.context == nullptr || add(heap, entry, error))
        return true;
    sink->close(entry.context);
    return false;
}

void events_destroy(elder_heap *heap)
{
    for (struct observer *entry; (entry = heap->observers) != nullptr; free(entry)) {
        heap->observers = entry->next;
        if (entry->sink != nullptr)
            entry->sink->close(entry->context);
    }
}

void events_forked(elder_heap *heap)
{
    for (const struct observer *entry = heap->observers; entry != nullptr; entry = entry->next) {
        if (entry->sink != nullptr)
            entry->sink->forked(entry->context);
    }
}

/* `outcome` is null for an event that takes no time, and `report` for all but a cycle's end. */
static void announce(const elder_heap *heap, enum elder_event_kind kind, uint64_t now_ns,
                     const elder_outcome *outcome, const struct cycle_report *report)
{
    CHECK_LOCKED(heap);
    elder_event event = {.kind = kind,
                         .phase = heap->shown_phase,
                         .now_ns = now_ns,
                         .used = heap->memory.space.used,
                         .committed = heap->memory.space.committed,
                         .limit = stat_get(&heap->statistics, ELDER_STAT_LIMIT_BYTES),
                         .generation_count = heap->settings.generation_count};
    for (size_t i = 0; i < event.generation_count; i++)
        event.generations[i] =
            heap->memory.generations[i].windows.count * heap->memory.space.window_bytes;
    if (outcome != nullptr) {
        event.ns = outcome->ns;
        event.action = outcome->action;
        event.examined = outcome->examined;
        event.survived = outcome->survived;
    }
    if (report != nullptr) {
        event.flips = report->flips;
        memcpy(event.reason, report->reason, sizeof event.reason);
    }
    /* A cycle is counted only after its last phase has been announced. */
    if (kind == ELDER_EVENT_COLLECTED)
        event.number = stat_get(&heap->statistics, ELDER_STAT_COLLECTIONS) +
                       (event.action == ELDER_ACTION_CYCLE);
    for (const struct observer *entry = heap->observers; entry != nullptr; entry = entry->next)
        entry->observer(entry->context, &event);
}

void events_pause_began(elder_heap *heap)
{
    STAP_PROBE1(elder, pause_began, heap);
    if (heap->observers != nullptr)
        announce(heap, ELDER_EVENT_PAUSE_BEGAN, heap->pause_began, nullptr, nullptr);
}

void events_pause_ended(elder_heap *heap, uint64_t ns)
{
    STAP_PROBE2(elder, pause_ended, heap, ns);
    if (heap->observers != nullptr)
        announce(heap, ELDER_EVENT_PAUSE_ENDED, heap->pause_began + ns, &(elder_outcome){.ns = ns},
                 nullptr);
}

static void collected(const elder_heap *heap, const elder_outcome *outcome, uint64_t now_ns,
                      const struct cycle_report *report)
{
    STAP_PROBE5(elder, collected, heap, (int)outcome->action, outcome->examined, outcome->survived,
                outcome->ns);
    if (heap->observers != nullptr)
        announce(heap, ELDER_EVENT_COLLECTED, now_ns, outcome, report);
}

void events_collected(elder_heap *heap, const elder_outcome *outcome)
{
    collected(heap, outcome, heap->observers != nullptr ? os_now() : 0, nullptr);
}

void events_phase_began(elder_heap *heap)
{
    STAP_PROBE2(elder, phase_began, heap, (int)heap->shown_phase);
    if (heap->observers != nullptr)
        announce(heap, ELDER_EVENT_PHASE_BEGAN, os_now(), nullptr, nullptr);
}

void events_cycle_ended(elder_heap *heap, const struct cycle_report *report)
{
    const uint64_t now_ns = os_now();
    collected(heap,
              &(elder_outcome){ELDER_ACTION_CYCLE, report->used_at_start, heap->memory.space.used,
                               now_ns - report->began},
              now_ns, report);
}
