/* A program written for release 0.1.0. Threads change tables of holders and leaves through the
 * inline fast paths, and compare them with a model. One thread uses the description for compilers.
 *
 *   program [STATISTIC=LEAST]...
 *
 * It plays on until each statistic has reached its least value. $ELDER_OPTIONS has the settings;
 * "policy=own" chooses the policy of this file. */
#include "emitted.h"

#include <elder.h>
#include <elder/inspect.h>
#include <elder/observe.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#define REQUIRE(condition) ((condition) ? (void)0 : fail(__LINE__, #condition))

enum {
    PLAYERS = 2,
    HOLDERS = 1500,
    SLOTS = 4,
    STEPS_PER_ROUND = 12000,
    LEAST_ROUNDS = 4,
    SECONDS_UNTIL_HUNG = 300,
};

enum kind {
    TABLE = 1,
    HOLDER,
    LEAF = ELDER_MAX_KIND,
};

/* In the model, 0 is an empty slot, an odd number an immediate, and an even one a leaf's serial. */
struct player {
    struct machine machine; /* `paths` is NULL if it uses the inline functions */
    elder_value *table;     /* a root */
    uint64_t random, serial;
    uint64_t model[HOLDERS][SLOTS];
};

static elder_heap *heap;
static char **goals;
static struct player players[PLAYERS];
static elder_value global_root, scanned_root;
static atomic_int playing = PLAYERS;
static uint64_t decisions, pauses_begun, pauses_ended, collections_seen;

static _Noreturn void fail(int line, const char *condition)
{
    fprintf(stderr, "program.c:%d: %s does not hold. %s\n", line, condition,
            elder_last_error()->message);
    _exit(EXIT_FAILURE);
}

/* Zeroed memory. A library that reads or writes past the released size of a struct will fault. */
static void *before_a_guard(size_t bytes)
{
    const size_t page = (size_t)sysconf(_SC_PAGESIZE);
    char *const pages =
        mmap(NULL, 2 * page, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    REQUIRE(pages != MAP_FAILED && mprotect(pages + page, page, PROT_NONE) == 0);
    return pages + page - bytes;
}

/* ---- The callbacks ---- */

static void scan_roots(void *context, elder_visitor *visitor)
{
    elder_visit_roots(visitor, context, 1);
}

/* Copies the young generations in every pause, and starts a cycle in every fourth. */
static void decide(const void *context, void *state, const elder_view *view, elder_plan *plan)
{
    unsigned *const pauses = state;
    REQUIRE(context == &decisions && plan->action == ELDER_ACTION_RESUME && !plan->eager);
    REQUIRE(view->generation_count > 1 && view->used <= view->capacity);
    REQUIRE(view->generations[view->generation_count - 1]->discipline == ELDER_COMPACTED);
    decisions++;
    plan->allowance = 8 * view->window;
    if (view->occasion == ELDER_OCCASION_MARKED) {
        plan->action = ELDER_ACTION_CYCLE;
    } else if (view->occasion == ELDER_OCCASION_ALLOWANCE && view->step == 0) {
        plan->action = ELDER_ACTION_COPY;
        for (size_t i = 0; i + 1 < view->generation_count; i++)
            plan->condemn[i] = view->generations[i]->windows;
    } else if (view->occasion == ELDER_OCCASION_ALLOWANCE && view->step == 1) {
        if (++*pauses % 4 == 0 && !view->cycling)
            plan->action = ELDER_ACTION_CYCLE;
    }
}

static void observe(void *context, const elder_event *event)
{
    REQUIRE(context == &pauses_begun && event->now_ns > 0);
    REQUIRE(event->generation_count >= 1 && event->generation_count <= ELDER_MAX_GENERATIONS);
    size_t in_generations = 0;
    for (size_t i = 0; i < event->generation_count; i++)
        in_generations += event->generations[i];
    REQUIRE(in_generations <= elder_stat(heap, ELDER_STAT_MAX_BYTES));
    pauses_begun += event->kind == ELDER_EVENT_PAUSE_BEGAN;
    pauses_ended += event->kind == ELDER_EVENT_PAUSE_ENDED;
    if (event->kind == ELDER_EVENT_COLLECTED) {
        REQUIRE(event->number > 0 && elder_action_name(event->action) != NULL);
        collections_seen++;
    }
}

/* ---- The fast paths, inline or as a compiler emits them ---- */

static elder_object *allocate(struct machine machine, unsigned kind, size_t slots, size_t bytes)
{
    elder_object *const object = machine.paths != NULL
                                     ? elder_deref(emitted_alloc(machine, kind, slots, bytes))
                                     : elder_alloc(machine.mutator, kind, slots, bytes);
    REQUIRE(object != NULL && elder_kind(object) == kind);
    REQUIRE(elder_slot_count(object) == slots && elder_byte_count(object) == bytes);
    return object;
}

static elder_value load(struct machine machine, elder_value object, size_t slot)
{
    return machine.paths != NULL ? emitted_load(machine, object, slot)
                                 : elder_load(machine.mutator, elder_deref(object), slot);
}

static void store(struct machine machine, elder_value object, size_t slot, elder_value value)
{
    if (machine.paths != NULL)
        emitted_store(machine, object, slot, value);
    else
        elder_store(machine.mutator, elder_deref(object), slot, value);
}

/* A safepoint, across which the value is in a pushed root. It returns the value. */
static elder_value hold_across_a_poll(struct machine machine, elder_value value)
{
    elder_value *const root = machine.paths != NULL ? emitted_push_root(machine, value)
                                                    : elder_push_roots(machine.mutator, 1);
    REQUIRE(root != NULL);
    *root = value;
    if (machine.paths != NULL) {
        emitted_poll(machine);
        value = *root;
        emitted_pop_root(machine);
    } else {
        elder_poll(machine.mutator);
        value = *root;
        elder_pop_roots(machine.mutator, 1);
    }
    return value;
}

/* ---- The game ---- */

static size_t below(struct player *player, size_t bound)
{
    player->random = player->random * 6364136223846793005U + 1442695040888963407U;
    return (player->random >> 33) % bound;
}

/* A few leaves are too big for the fast path, and fewer still are large objects. */
static size_t leaf_bytes(uint64_t serial)
{
    return serial % 4096 == 0 ? 20000 : serial % 128 == 0 ? 300 : 8 + serial / 2 % 61;
}

static elder_value new_leaf(struct machine machine, uint64_t serial)
{
    const size_t bytes = leaf_bytes(serial);
    elder_object *const leaf = allocate(machine, LEAF, 0, bytes);
    unsigned char *const data = elder_data(leaf);
    REQUIRE(data[0] == 0 && data[bytes - 1] == 0);
    memset(data, (unsigned char)serial, bytes);
    memcpy(data, &serial, sizeof serial);
    return elder_ref(leaf);
}

static void check_value(elder_value value, uint64_t expected)
{
    if (expected == 0 || expected % 2 == 1) {
        REQUIRE(value == expected);
        return;
    }
    elder_object *const leaf = elder_deref(value);
    const size_t bytes = leaf_bytes(expected);
    REQUIRE(leaf != NULL && elder_kind(leaf) == LEAF && elder_byte_count(leaf) == bytes);
    const unsigned char *const data = elder_data(leaf);
    REQUIRE(memcmp(data, &expected, sizeof expected) == 0);
    REQUIRE(bytes == sizeof expected || data[bytes - 1] == (unsigned char)expected);
}

static elder_value get(const struct player *player, size_t holder, size_t slot)
{
    const struct machine machine = player->machine;
    const elder_value value = load(machine, load(machine, *player->table, holder), slot);
    check_value(value, player->model[holder][slot]);
    return value;
}

static void put(struct player *player, size_t holder, size_t slot, elder_value value,
                uint64_t modelled)
{
    store(player->machine, load(player->machine, *player->table, holder), slot, value);
    player->model[holder][slot] = modelled;
}

static void step(struct player *player)
{
    const struct machine machine = player->machine;
    const size_t holder = below(player, HOLDERS), slot = below(player, SLOTS);
    const size_t choice = below(player, 8);
    if (choice < 4) {
        player->serial += 2;
        put(player, holder, slot, new_leaf(machine, player->serial), player->serial);
    } else if (choice < 7) {
        /* For a while only a root has the leaf, so a concurrent marking needs the barrier. */
        const uint64_t modelled = player->model[holder][slot];
        const elder_value value = get(player, holder, slot), filler = choice == 4 ? 0 : 41;
        put(player, holder, slot, filler, filler);
        put(player, below(player, HOLDERS), slot, hold_across_a_poll(machine, value), modelled);
    } else {
        const elder_value copy = elder_ref(allocate(machine, HOLDER, SLOTS, 0));
        for (size_t i = 0; i < SLOTS; i++)
            store(machine, copy, i, get(player, holder, i));
        store(machine, *player->table, holder, copy);
    }
}

static bool goals_are_met(void)
{
    for (char **goal = goals; *goal != NULL; goal++) {
        char name[64];
        const size_t length = strcspn(*goal, "=");
        snprintf(name, sizeof name, "%.*s", (int)length, *goal);
        uint64_t value = 0;
        REQUIRE((*goal)[length] == '=' && elder_stat_by_name(heap, name, &value));
        if (value < strtoull(*goal + length + 1, NULL, 10))
            return false;
    }
    return true;
}

static void check_table(const struct player *player)
{
    for (size_t holder = 0; holder < HOLDERS; holder++)
        for (size_t slot = 0; slot < SLOTS; slot++)
            get(player, holder, slot);
}

static void *play(void *argument)
{
    struct player *const player = argument;
    elder_mutator *const mutator = elder_attach(heap);
    REQUIRE(mutator != NULL);
    player->machine.mutator = mutator;
    *player->table = elder_ref(allocate(player->machine, TABLE, HOLDERS, 0));
    for (size_t holder = 0; holder < HOLDERS; holder++) {
        const elder_value empty = elder_ref(allocate(player->machine, HOLDER, SLOTS, 0));
        store(player->machine, *player->table, holder, empty);
    }
    for (size_t round = 0; round < LEAST_ROUNDS || !goals_are_met(); round++) {
        for (size_t i = 0; i < STEPS_PER_ROUND; i++)
            step(player);
        check_table(player);
        REQUIRE(elder_root_count(mutator) == 0);
        if (player == players)
            elder_collect(mutator, round % 2 == 0 ? ELDER_COLLECT_YOUNG : ELDER_COLLECT_START);
    }
    elder_detach(mutator);
    playing--;
    return NULL;
}

/* ---- Before and after ---- */

static void make_heap(void)
{
    elder_policy *const policy = before_a_guard(sizeof *policy);
    *policy = (elder_policy){sizeof *policy, "own", sizeof(unsigned), &decisions, decide};
    elder_embedder *const embedder = before_a_guard(sizeof *embedder);
    *embedder = (elder_embedder){
        .size = sizeof *embedder, .context = &scanned_root, .scan_roots = scan_roots};
    elder_error *const error = before_a_guard(sizeof *error);
    elder_config *const config = elder_config_new();
    REQUIRE(config != NULL && elder_config_add_policy(config, policy, error));
    REQUIRE(elder_config_set(config, "heap.max", "8M", error));
    heap = elder_heap_new(config, embedder, error);
    if (heap == NULL)
        fail(__LINE__, error->message);
    elder_config_free(config);
    REQUIRE(elder_add_roots(heap, &global_root, 1));
    REQUIRE(elder_add_observer(heap, observe, &pauses_begun));
}

/* The library must count just the objects that the model has. */
static void check_census(elder_mutator *mutator)
{
    size_t leaves = 0;
    for (size_t i = 0; i < PLAYERS; i++) {
        players[i].machine.mutator = mutator;
        check_table(&players[i]);
        for (size_t at = 0; at < (size_t)HOLDERS * SLOTS; at++) {
            const uint64_t modelled = players[i].model[at / SLOTS][at % SLOTS];
            leaves += modelled != 0 && modelled % 2 == 0;
        }
    }
    static elder_census census;
    REQUIRE(elder_take_census(mutator, &census));
    REQUIRE(census.kinds[TABLE].objects == PLAYERS && census.kinds[LEAF].objects == leaves);
    REQUIRE(census.total.objects == leaves + (size_t)PLAYERS * (1 + HOLDERS));
}

int main(int argc, char **argv)
{
    (void)argc;
    goals = argv + 1;
    alarm(SECONDS_UNTIL_HUNG);
    make_heap();
    elder_mutator *const mutator = elder_attach(heap);
    REQUIRE(mutator != NULL);
    elder_fast_paths *const paths = before_a_guard(sizeof *paths);
    paths->size = sizeof *paths;
    REQUIRE(elder_describe_fast_paths(mutator, paths));

    players[0] = (struct player){.table = &global_root, .random = 1};
    players[1] = (struct player){.machine.paths = paths, .table = &scanned_root, .random = 2};
    pthread_t threads[PLAYERS];
    for (size_t i = 0; i < PLAYERS; i++)
        REQUIRE(pthread_create(&threads[i], NULL, play, &players[i]) == 0);
    /* Until a player is done, no pause can begin unless this thread's poll sees the request. */
    while (playing == PLAYERS) {
        elder_poll(mutator);
        usleep(50);
    }
    elder_blocking_begin(mutator);
    for (size_t i = 0; i < PLAYERS; i++)
        REQUIRE(pthread_join(threads[i], NULL) == 0);
    elder_blocking_end(mutator);

    elder_collect(mutator, ELDER_COLLECT_FULL);
    check_census(mutator);
    elder_remove_observer(heap, observe, &pauses_begun);
    REQUIRE(pauses_begun > 0 && pauses_ended > 0 && collections_seen > 0);
    REQUIRE(elder_stat(heap, ELDER_STAT_VERIFY_FAILURES) == 0);
    printf("the model holds, under %s\n", decisions > 0 ? "its own policy" : "a built-in policy");
    elder_heap_free(heap);
}
