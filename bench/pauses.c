/* What real VMs do that could lengthen a pause, each at a given size. Usage: pauses PROGRAM
 * [SCALE]
 *
 * It prints the most processor time that the pausing thread spent in one pause, which leaves out
 * what the scheduler adds; and the longest pause by the clock. $ELDER_OPTIONS configures the
 * heap. */
#include <elder.h>
#include <elder/observe.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

enum {
    STEADY_BOXES = 150000, /* 10 MiB that the program keeps replacing */
    FIBER_SLOTS = 64,
    SEGMENT_SLOTS = 1024,
    /* Roots. */
    STEADY = 0,
    FIRST,
    SECOND,
    ROOTS,
};

static elder_heap *heap;
static elder_mutator *self;
static elder_value *roots;
static uint64_t most_work_ns, longest_ns; /* written by an observer, with the heap locked */

static void must(bool succeeded)
{
    if (!succeeded) {
        fprintf(stderr, "pauses: %s\n", elder_last_error()->message);
        exit(EXIT_FAILURE);
    }
}

static uint64_t thread_ns(void)
{
    struct timespec now;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
    return (uint64_t)now.tv_sec * 1000000000 + (uint64_t)now.tv_nsec;
}

static void time_pause(void *, const elder_event *event)
{
    static uint64_t began_ns;
    if (event->kind == ELDER_EVENT_PAUSE_BEGAN)
        began_ns = thread_ns();
    if (event->kind != ELDER_EVENT_PAUSE_ENDED)
        return;
    const uint64_t work_ns = thread_ns() - began_ns;
    most_work_ns = work_ns > most_work_ns ? work_ns : most_work_ns;
    longest_ns = event->ns > longest_ns ? event->ns : longest_ns;
}

static elder_value checked(elder_object *object)
{
    must(object != nullptr);
    return elder_ref(object);
}

static elder_value make(size_t slots, size_t bytes)
{
    return checked(elder_alloc(self, 0, slots, bytes));
}

static elder_value box(void)
{
    return make(1, 48);
}

static void put(size_t root, size_t slot, elder_value value)
{
    elder_store(self, elder_deref(roots[root]), slot, value);
}

static elder_value get(size_t root, size_t slot)
{
    return elder_load(self, elder_deref(roots[root]), slot);
}

/* Of each eight objects, one replaces a box. */
static void serve(size_t mebibytes)
{
    static size_t slot;
    for (size_t i = 0; i < mebibytes * 2048; i++) {
        for (size_t garbage = 0; garbage < 7; garbage++)
            box();
        slot = (slot + 7919) % STEADY_BOXES;
        put(STEADY, slot, box());
    }
}

/* Through two more markings, and then a compaction. */
static void serve_through_cycles(void)
{
    for (const uint64_t goal = elder_stat(heap, ELDER_STAT_MARKS) + 2;
         elder_stat(heap, ELDER_STAT_MARKS) < goal;)
        serve(1);
    const uint64_t compactions = elder_stat(heap, ELDER_STAT_COMPACTIONS);
    elder_collect(self, ELDER_COLLECT_START);
    while (elder_stat(heap, ELDER_STAT_COMPACTIONS) == compactions)
        serve(1);
}

static void make_boxes(size_t root, size_t count)
{
    roots[root] = make(count, 0);
    for (size_t i = 0; i < count; i++)
        put(root, i, box());
}

static void weak_keys(size_t scale)
{
    const size_t count = scale * 1000000;
    make_boxes(FIRST, count);
    roots[SECOND] = make(count, 0);
    for (size_t i = 0; i < count; i++)
        put(SECOND, i, checked(elder_ephemeron_new(self, 0, get(FIRST, i), 0)));
    roots[FIRST] = 0;
    serve_through_cycles();
    for (size_t i = 0; i < count; i++, elder_poll(self))
        must(elder_ephemeron_key(self, elder_deref(get(SECOND, i))) == 0);
}

static void finalizers(size_t scale)
{
    size_t count = scale * 1000000;
    make_boxes(FIRST, count);
    for (size_t i = 0; i < count; i++)
        must(elder_finalize(self, get(FIRST, i)));
    roots[FIRST] = 0;
    serve_through_cycles();
    for (; elder_next_finalized(self) != 0; count--)
        elder_poll(self);
    must(count == 0);
}

/* Between cycles, and in each part of one. */
static void stored_slots(size_t scale)
{
    const size_t count = scale << 23, part = 4096;
    roots[FIRST] = make(count, 0);
    serve(500);
    for (size_t round = 0; round < 12; round++) {
        if (round % 4 == 1)
            elder_collect(self, ELDER_COLLECT_START);
        roots[SECOND] = box();
        for (size_t first = 0; first < count; first += part, elder_poll(self))
            elder_fill_slots(self, elder_deref(roots[FIRST]), first, part, roots[SECOND]);
        serve(20);
        must(get(FIRST, count - 1) == roots[SECOND]);
    }
}

/* Each grows by copying into one half as long again, as a VM's vectors do, while cycles come and
 * go. */
static void growing_vectors(size_t scale)
{
    const size_t longest = scale << 22, part = 4096;
    for (size_t round = 0; round < 6; round++) {
        roots[FIRST] = make(part, 0);
        for (size_t count = 0, length = part; count < longest; count++) {
            if (count == length) {
                elder_collect(self, ELDER_COLLECT_START);
                roots[SECOND] = make(length += length / part / 2 * part + part, 0);
                for (size_t first = 0; first < count; first += part, elder_poll(self))
                    elder_copy_slots(self, elder_deref(roots[SECOND]), first,
                                     elder_deref(roots[FIRST]), first, part);
                roots[FIRST] = roots[SECOND];
            }
            put(FIRST, count, make(0, sizeof count));
        }
    }
}

struct stack {
    size_t count;
    elder_value slots[];
};

static void scan_stack(void *context, elder_visitor *visitor)
{
    struct stack *const stack = context;
    elder_visit_roots(visitor, stack->slots, stack->count);
}

static size_t free_stack(void *context)
{
    free(context);
    return 0;
}

/* It is open. */
static elder_object *new_stack(size_t count)
{
    struct stack *const stack = calloc(1, sizeof *stack + count * sizeof *stack->slots);
    must(stack != nullptr);
    stack->count = count;
    return elder_deref(checked(elder_owner_new(self, 0, scan_stack, free_stack, stack)));
}

static elder_value *slots_of(const elder_object *owner)
{
    return ((struct stack *)elder_owner_context(owner))->slots;
}

/* They are parked, then all sent one young object, and then dropped. */
static void fibers(size_t scale)
{
    const size_t count = scale * 100000;
    roots[FIRST] = make(count, 0);
    for (size_t i = 0; i < count; i++) {
        elder_object *const fiber = new_stack(FIBER_SLOTS);
        for (size_t slot = 0; slot < FIBER_SLOTS; slot += 2) {
            const elder_value value = slot % 16 == 0 ? box() : slots_of(fiber)[0];
            slots_of(fiber)[slot] = value;
        }
        put(FIRST, i, elder_ref(fiber));
        elder_owner_close(self, fiber);
    }
    serve_through_cycles();
    roots[SECOND] = box();
    for (size_t i = 0; i < count; i++, elder_poll(self)) {
        elder_object *const fiber = elder_deref(get(FIRST, i));
        must(elder_owner_open(self, fiber));
        slots_of(fiber)[1] = roots[SECOND];
        elder_owner_close(self, fiber);
    }
    serve(50);
    roots[FIRST] = 0;
    serve_through_cycles();
}

/* A recursion with two slots in each frame. A segment that is full is closed, and the next holds
 * it. */
static void frames(size_t scale)
{
    elder_object *top = new_stack(SEGMENT_SLOTS);
    for (size_t depth = 0, used = 2; depth < scale * 4000000; depth++, used += 2) {
        if (used == SEGMENT_SLOTS) {
            elder_object *const full = top;
            top = new_stack(SEGMENT_SLOTS);
            slots_of(top)[0] = elder_ref(full);
            elder_owner_close(self, full);
            used = 2;
        }
        const elder_value local = box();
        slots_of(top)[used] = slots_of(top)[used + 1] = local;
        for (size_t garbage = 0; garbage < 3; garbage++)
            box();
    }
    serve_through_cycles();
}

static pthread_barrier_t all_asleep, all_awake;

static void *sleep_with_roots(void *unused)
{
    elder_mutator *const mutator = elder_attach(heap);
    must(mutator != nullptr);
    elder_value *const own = elder_push_roots(mutator, ROOTS);
    must(own != nullptr);
    *own = checked(elder_alloc(mutator, 0, 1, 0));
    elder_blocking_begin(mutator);
    pthread_barrier_wait(&all_asleep);
    pthread_barrier_wait(&all_awake);
    elder_blocking_end(mutator);
    elder_detach(mutator);
    return unused;
}

static void sleepers(size_t scale)
{
    const size_t count = scale * 400;
    pthread_t *const threads = calloc(count, sizeof *threads);
    must(threads != nullptr &&
         pthread_barrier_init(&all_asleep, nullptr, (unsigned)count + 1) == 0 &&
         pthread_barrier_init(&all_awake, nullptr, (unsigned)count + 1) == 0);
    elder_blocking_begin(self);
    for (size_t i = 0; i < count; i++)
        must(pthread_create(&threads[i], nullptr, sleep_with_roots, nullptr) == 0);
    pthread_barrier_wait(&all_asleep);
    elder_blocking_end(self);
    serve_through_cycles();
    elder_blocking_begin(self);
    pthread_barrier_wait(&all_awake);
    for (size_t i = 0; i < count; i++)
        pthread_join(threads[i], nullptr);
    elder_blocking_end(self);
    free(threads);
}

static const struct {
    const char *name;
    void (*run)(size_t scale);
} programs[] = {{"weak-keys", weak_keys},
                {"finalizers", finalizers},
                {"stored-slots", stored_slots},
                {"growing-vectors", growing_vectors},
                {"fibers", fibers},
                {"frames", frames},
                {"sleepers", sleepers}};

static int measure(void (*run)(size_t scale), size_t scale)
{
    elder_error error;
    if ((heap = elder_heap_new(nullptr, nullptr, &error)) == nullptr) {
        fprintf(stderr, "pauses: %s\n", error.message);
        return EXIT_FAILURE;
    }
    must((self = elder_attach(heap)) != nullptr &&
         (roots = elder_push_roots(self, ROOTS)) != nullptr);
    make_boxes(STEADY, STEADY_BOXES);
    must(elder_add_observer(heap, time_pause, nullptr));
    run(scale);
    elder_remove_observer(heap, time_pause, nullptr);
    printf("%.2f ms of work at most in a pause; %.2f ms by the clock\n", (double)most_work_ns / 1e6,
           (double)longest_ns / 1e6);
    elder_heap_free(heap);
    return EXIT_SUCCESS;
}

int main(int argc, char **argv)
{
    const size_t count = sizeof programs / sizeof *programs;
    const size_t scale = argc == 3 ? strtoul(argv[2], nullptr, 10) : 1;
    for (size_t i = 0; (argc == 2 || argc == 3) && scale != 0 && i < count; i++) {
        if (strcmp(argv[1], programs[i].name) == 0)
            return measure(programs[i].run, scale);
    }
    fputs("Usage: pauses PROGRAM [SCALE]\nThe programs:", stderr);
    for (size_t i = 0; i < count; i++)
        fprintf(stderr, " %s", programs[i].name);
    fputc('\n', stderr);
    return 2;
}
