/* Sizes that drift, so that holes cannot serve: what compaction buys. Each phase keeps every third
 * record of every cohort, and then loads a new cohort of records three times as large. So the gaps
 * between survivors are always a little smaller than the new records. After the largest size it
 * begins again. Requests read records at random all the while.
 *
 * A cohort is a table of raw records. Every word of a record is its place in the first table. */
#include "workloads/workload.h"

enum {
    COHORT_BYTES = 96 << 20,
    LEAST_RECORD_WORDS = 4, /* with a header */
    DRIFT = 3,
    COHORTS = 6,
    PHASES = 2 * COHORTS,
    STEP_BYTES = 1024, /* loaded in one step */
    STEP_ENTRIES = 64, /* thinned in one */
    READS = 2,         /* in one request */
    REPLY_SLOTS = 8,
    /* Roots, after the cohorts' tables. */
    THINNED = COHORTS,
    ROOTS,
};

struct cohort {
    size_t length;
    size_t stride; /* between the places that its records first had */
};

struct archive {
    ref *tables;
    struct cohort cohorts[COHORTS];
    uint64_t random, checksum;
};

static size_t record_bytes(size_t cohort)
{
    size_t words = LEAST_RECORD_WORDS;
    while (cohort-- > 0)
        words *= DRIFT;
    return (words - 1) * sizeof(uint64_t);
}

static size_t first_length(const struct parameters *parameters, size_t cohort)
{
    return howmany(scaled(parameters, COHORT_BYTES), object_bytes(0, record_bytes(cohort)));
}

static size_t bytes_of_all(const struct cohort cohorts[COHORTS])
{
    size_t bytes = 0;
    for (size_t i = 0; i < COHORTS; i++)
        bytes += object_bytes(cohorts[i].length, 0) +
                 cohorts[i].length * object_bytes(0, record_bytes(i));
    return bytes;
}

/* It peaks at the start of a thinning, when one cohort has two tables. */
static size_t live_bytes(const struct parameters *parameters)
{
    struct cohort cohorts[COHORTS] = {};
    size_t most = 0;
    for (size_t phase = 0; phase < PHASES; phase++) {
        for (size_t i = 0; i < COHORTS; i++)
            cohorts[i].length = howmany(cohorts[i].length, DRIFT);
        cohorts[phase % COHORTS].length = first_length(parameters, phase % COHORTS);
        most = MAX(most, bytes_of_all(cohorts) + object_bytes(cohorts[0].length / DRIFT, 0));
    }
    return most;
}

/* Only the first `loaded` entries of the cohort `loading` are there yet. */
INLINE void serve(mutator *m, struct archive *archive, size_t loading, size_t loaded)
{
    const ref reply = allocate(m, REPLY_SLOTS, 0);
    for (size_t i = 0; i < READS; i++) {
        const size_t number = random_below(&archive->random, COHORTS);
        const struct cohort *const cohort = &archive->cohorts[number];
        const size_t length = number == loading ? loaded : cohort->length;
        if (length == 0)
            continue;
        const size_t entry = random_below(&archive->random, length);
        const ref record = load(m, archive->tables[number], entry);
        const uint64_t *const words = bytes_of(record, 0);
        const uint64_t word =
            words[random_below(&archive->random, record_bytes(number) / sizeof *words)];
        expect(word == entry * cohort->stride, "every record holds its first place");
        store(m, reply, i, record);
        archive->checksum = fold(archive->checksum, word);
    }
    release(m, reply);
}

/* Keeps every third record, or none. */
static void thin(mutator *m, struct task *task, struct archive *archive, size_t number, bool keeps)
{
    struct cohort *const cohort = &archive->cohorts[number];
    ref *const tables = archive->tables;
    if (cohort->length == 0)
        return;
    const size_t kept = keeps ? howmany(cohort->length, DRIFT) : 0;
    tables[THINNED] = keeps ? allocate(m, kept, 0) : 0;
    for (size_t entry = 0; entry < cohort->length; entry++) {
        const ref record = load(m, tables[number], entry);
        if (keeps && entry % DRIFT == 0)
            store(m, tables[THINNED], entry / DRIFT, record);
        else
            release(m, record);
        if (entry % STEP_ENTRIES == 0) {
            serve(m, archive, number, 0);
            end_step(task);
        }
    }
    release(m, tables[number]);
    tables[number] = tables[THINNED];
    tables[THINNED] = 0;
    *cohort = (struct cohort){kept, cohort->stride * DRIFT};
}

static void load_cohort(mutator *m, struct task *task, struct archive *archive, size_t number)
{
    const size_t length = first_length(task->parameters, number), bytes = record_bytes(number);
    const size_t per_step = howmany(STEP_BYTES, bytes);
    archive->tables[number] = allocate(m, length, 0);
    archive->cohorts[number] = (struct cohort){length, 1};
    for (size_t entry = 0; entry < length; entry++) {
        const ref record = allocate(m, 0, bytes);
        uint64_t *const words = bytes_of(record, 0);
        for (size_t i = 0; i < bytes / sizeof *words; i++)
            words[i] = entry;
        store(m, archive->tables[number], entry, record);
        if (entry % per_step == 0) {
            serve(m, archive, number, entry + 1);
            end_step(task);
        }
    }
}

static uint64_t run(mutator *m, struct task *task)
{
    PUSH_ROOTS(m, tables, ROOTS);
    struct archive archive = {.tables = tables, .random = task->seed};

    begin_steps(task);
    for (size_t phase = 0; phase < PHASES; phase++) {
        for (size_t i = 0; i < COHORTS; i++)
            thin(m, task, &archive, i, i != phase % COHORTS);
        state_live_bytes(task, bytes_of_all(archive.cohorts));
        load_cohort(m, task, &archive, phase % COHORTS);
        state_live_bytes(task, bytes_of_all(archive.cohorts));
    }
    stop_clock(task);

    for (size_t i = 0; i < COHORTS; i++) {
        for (size_t entry = 0; entry < archive.cohorts[i].length; entry++) {
            const ref record = load(m, tables[i], entry);
            const uint64_t *const words = bytes_of(record, 0);
            expect(*words == entry * archive.cohorts[i].stride, "every survivor is whole");
            release(m, record);
        }
        release(m, tables[i]);
    }
    pop_roots(m, ROOTS);
    return archive.checksum;
}

const struct workload_code ON_ALLOCATOR(fragments) = {
    .workload = {.name = "fragments",
                 .summary = "Records whose sizes drift, so that holes cannot serve, in timed steps",
                 .live_bytes = live_bytes},
    .run = run,
};
