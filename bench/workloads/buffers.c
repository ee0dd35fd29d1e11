/* Large objects among small ones. A buffer is a large raw array and a large array of references to
   small boxes. Each step makes one that dies at once or replaces a kept one, and stores new boxes
   into another that is kept. */
#include "workloads/workload.h"

enum {
    KEPT_BUFFERS = 256,
    STEPS = 16000,
    KEEP_ONE_IN = 4,
    REBOXED = 32, /* boxes replaced in each step */

    /* A buffer of class c has from half of to all of SMALLEST_CLASS << c elements. */
    SMALLEST_CLASS = 2048,
    CLASSES = 6,
    BOX_STRIDE = 16, /* the slots between boxes stay 0 */
};

/* Element i of the raw array, and the box in slot i if there is one, hold `origin + i`. */
enum {
    WORDS,
    BOXES,
    BUFFER_SLOTS,
};

struct buffer {
    size_t length;
    uint64_t origin;
};

static size_t kept_buffers(const struct parameters *parameters)
{
    return roundup(scaled(parameters, KEPT_BUFFERS), CLASSES);
}

/* An entry keeps its class, which bounds the live data. */
INLINE size_t longest_in(size_t entry)
{
    return (size_t)SMALLEST_CLASS << entry % CLASSES;
}

static size_t buffer_bytes(size_t length)
{
    return object_bytes(BUFFER_SLOTS, sizeof(struct buffer)) + 2 * object_bytes(length, 0) +
           length / BOX_STRIDE * object_bytes(0, sizeof(uint64_t));
}

static size_t live_bytes(const struct parameters *parameters)
{
    const size_t kept = kept_buffers(parameters);
    size_t bytes = object_bytes(kept, 0) + buffer_bytes(longest_in(CLASSES - 1));
    for (size_t entry = 0; entry < kept; entry++)
        bytes += buffer_bytes(longest_in(entry));
    return bytes;
}

INLINE struct buffer *fields_of(ref buffer)
{
    return bytes_of(buffer, BUFFER_SLOTS);
}

/* `buffer` is a root. */
INLINE void put_box(mutator *m, const ref *buffer, size_t slot)
{
    const ref box = allocate(m, 0, sizeof(uint64_t));
    *(uint64_t *)bytes_of(box, 0) = fields_of(*buffer)->origin + slot;
    const ref boxes = load(m, *buffer, BOXES);
    if (FREES && load(m, boxes, slot))
        release(m, load(m, boxes, slot));
    store(m, boxes, slot, box);
}

static void make_buffer(mutator *m, ref *buffer, size_t entry, uint64_t *random)
{
    const size_t length = longest_in(entry) - random_below(random, longest_in(entry) / 2);
    const uint64_t origin = random_bits(random);
    *buffer = allocate(m, BUFFER_SLOTS, sizeof(struct buffer));
    *fields_of(*buffer) = (struct buffer){length, origin};

    const ref raw = allocate(m, 0, length * sizeof(uint64_t));
    uint64_t *const words = bytes_of(raw, 0);
    for (size_t i = 0; i < length; i++)
        words[i] = origin + i;
    store(m, *buffer, WORDS, raw);

    const ref boxes = allocate(m, length, 0);
    store(m, *buffer, BOXES, boxes);
    for (size_t slot = 0; slot < length; slot += BOX_STRIDE)
        put_box(m, buffer, slot);
}

static uint64_t check_and_release(mutator *m, ref buffer)
{
    const struct buffer fields = *fields_of(buffer);
    const ref raw = load(m, buffer, WORDS), boxes = load(m, buffer, BOXES);
    const uint64_t *const words = bytes_of(raw, 0);
    uint64_t difference = 0;
    for (size_t i = 0; i < fields.length; i++)
        difference |= words[i] ^ (fields.origin + i);
    expect(difference == 0, "raw arrays are whole");
    for (size_t slot = 0; slot < fields.length; slot += BOX_STRIDE) {
        const ref box = load(m, boxes, slot);
        expect(box && *(const uint64_t *)bytes_of(box, 0) == fields.origin + slot,
               "reference arrays are whole");
        release(m, box);
    }
    release(m, raw);
    release(m, boxes);
    release(m, buffer);
    return fields.origin + fields.length;
}

static uint64_t run(mutator *m, struct task *task)
{
    const size_t kept = kept_buffers(task->parameters);
    uint64_t random = task->seed, checksum = 0;
    PUSH_ROOTS(m, table, 1);
    PUSH_ROOTS(m, buffer, 1);
    *table = allocate(m, kept, 0);
    for (size_t entry = 0; entry < kept; entry++) {
        make_buffer(m, buffer, entry, &random);
        store(m, *table, entry, *buffer);
    }
    for (size_t steps = scaled(task->parameters, STEPS); steps > 0; steps--) {
        const size_t entry = random_below(&random, kept);
        make_buffer(m, buffer, entry, &random);
        ref dead = *buffer;
        if (steps % KEEP_ONE_IN == 0) {
            dead = load(m, *table, entry);
            store(m, *table, entry, *buffer);
        }
        checksum = fold(checksum, check_and_release(m, dead));

        *buffer = load(m, *table, random_below(&random, kept));
        const size_t boxes = fields_of(*buffer)->length / BOX_STRIDE;
        for (size_t i = 0; i < REBOXED; i++)
            put_box(m, buffer, random_below(&random, boxes) * BOX_STRIDE);
    }
    stop_clock(task);

    for (size_t entry = 0; entry < kept; entry++) {
        checksum = fold(checksum, check_and_release(m, load(m, *table, entry)));
        safepoint(m);
    }
    release(m, *table);
    pop_roots(m, 2);
    return checksum;
}

const struct workload_code ON_ALLOCATOR(buffers) = {
    .workload = {.name = "buffers",
                 .summary = "Large raw and reference arrays, short- and long-lived",
                 .live_bytes = live_bytes},
    .run = run,
};
