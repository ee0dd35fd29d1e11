/* A server. Each timed step is a request: it reads a connection's pinned buffer, makes pinned
 * strings, and looks up its session's page in a weak cache. Now and then it also keeps a string,
 * makes a medium buffer, or replaces a connection or a session. Threads share nothing.
 *
 * A request looks up only a live session, whose entry no collector may clear. So hits and misses
 * are the same on every allocator, and are part of the checksum. */
#include "workloads/trees.h"

enum {
    REQUESTS = 1000000,
    SESSIONS = 20000,
    CONNECTIONS = 3000,
    KEPT_STRINGS = 20000,
    KEPT_BODIES = 400,
    CACHE_ENTRIES_PER_SESSION = 2,
    STRINGS_PER_REQUEST = 2,

    /* One request in so many does each of these. */
    NEW_SESSION_ONE_IN = 8,
    NEW_CONNECTION_ONE_IN = 16,
    KEEP_STRING_ONE_IN = 16,
    BODY_ONE_IN = 16,
    KEEP_BODY_ONE_IN = 4 * BODY_ONE_IN,

    REQUEST_DEPTH = 4,
    STATE_DEPTH = 3,
    PAGE_DEPTH = 3,

    IO_BYTES = 4 << 10,
    SIZE_CLASSES = 32,
    SIZE_SPREAD = 8,  /* a size is up to one part in so many below its entry's limit */
    MARK_STRIDE = 64, /* in words: enough to touch every page, without making the step a stall */
};

/* One thread's roots. */
enum {
    SESSION_TABLE,
    CACHE, /* of weak entries from a session to its page, by the session's number */
    CONNECTION_TABLE,
    STRING_TABLE,
    BODY_TABLE,
    REQUEST,
    SESSION, /* that of the request */
    SERVER_ROOTS,
};

/* A session's bytes are its number. Its state and its page are trees stamped with that. */
enum {
    STATE,
    SESSION_SLOTS,
};

/* The bytes of an I/O buffer, a string or a body. Every MARK_STRIDE-th word i is `origin + i`. */
struct block {
    uint64_t origin;
    size_t length;            /* of `words` */
    const struct block *home; /* its own address if it is pinned, or else null */
    uint64_t words[];
};

/* The limits of a table's entries are spread between these, which bounds the live data. */
struct size_range {
    size_t least_bytes, most_bytes;
};

static const struct size_range string_sizes = {40, 512}, body_sizes = {7 << 10, 100 << 10};

struct sizes {
    size_t sessions, cache, connections, strings, bodies;
};

struct server {
    struct sizes sizes;
    ref *roots;
    uint64_t random, checksum;
    uint64_t sessions_opened;
};

static struct sizes sizes_of(const struct parameters *parameters)
{
    const size_t sessions = scaled(parameters, SESSIONS);
    return (struct sizes){sessions, CACHE_ENTRIES_PER_SESSION * sessions,
                          scaled(parameters, CONNECTIONS), scaled(parameters, KEPT_STRINGS),
                          scaled(parameters, KEPT_BODIES)};
}

/* Small sizes are the more common. The odd multiplier gives a short table large ones too. */
INLINE size_t size_limit(struct size_range range, size_t entry)
{
    const size_t rank = entry * 13 % SIZE_CLASSES, top = SIZE_CLASSES - 1;
    return range.least_bytes + (range.most_bytes - range.least_bytes) * rank * rank / (top * top);
}

static size_t blocks_bytes(struct size_range range, size_t count)
{
    size_t bytes = object_bytes(count, 0) + object_bytes(0, range.most_bytes);
    for (size_t entry = 0; entry < count; entry++)
        bytes += object_bytes(0, size_limit(range, entry));
    return bytes;
}

/* An upper bound. It counts a page for every session, and one more object of each kind for the
   request in hand. */
static size_t live_bytes(const struct parameters *parameters)
{
    const struct sizes sizes = sizes_of(parameters);
    const size_t session = object_bytes(SESSION_SLOTS, sizeof(uint64_t)) +
                           tree_bytes(STATE_DEPTH, 0) + tree_bytes(PAGE_DEPTH, 0);
    const size_t weak_entry = object_bytes(2, 2 * sizeof(ref)); /* an ephemeron */
    return object_bytes(sizes.sessions, 0) + (sizes.sessions + 1) * session +
           object_bytes(sizes.cache, 0) + (sizes.cache + 1) * weak_entry +
           blocks_bytes((struct size_range){IO_BYTES, IO_BYTES}, sizes.connections) +
           blocks_bytes(string_sizes, sizes.strings) + blocks_bytes(body_sizes, sizes.bodies) +
           tree_bytes(REQUEST_DEPTH, 0);
}

INLINE void note(struct server *server, uint64_t part)
{
    server->checksum = fold(server->checksum, part);
}

INLINE size_t pick(struct server *server, size_t count)
{
    return random_below(&server->random, count);
}

/* ---- Blocks ---- */

INLINE struct block *block_of(ref object)
{
    return bytes_of(object, 0);
}

INLINE void mark_block(struct block *block, uint64_t origin)
{
    block->origin = origin;
    for (size_t i = 0; i < block->length; i += MARK_STRIDE)
        block->words[i] = origin + i;
}

INLINE void begin_block(struct server *server, ref object, size_t bytes, bool pinned)
{
    struct block *const block = block_of(object);
    block->length = (bytes - sizeof *block) / sizeof *block->words;
    block->home = pinned ? block : nullptr;
    mark_block(block, random_bits(&server->random));
}

INLINE void check_block(struct server *server, const struct block *block)
{
    expect(!block->home || block->home == block, "what is pinned stays in place");
    uint64_t difference = 0;
    for (size_t i = 0; i < block->length; i += MARK_STRIDE)
        difference |= block->words[i] ^ (block->origin + i);
    expect(difference == 0, "raw data is whole");
    note(server, block->origin + block->length);
}

/* Takes 0 too. */
INLINE void retire_block(mutator *m, struct server *server, ref object)
{
    if (!object)
        return;
    check_block(server, block_of(object));
    release(m, object);
}

/* Returns what was there. */
INLINE ref exchange(mutator *m, ref table, size_t entry, ref object)
{
    const ref old = load(m, table, entry);
    store(m, table, entry, object);
    return old;
}

INLINE size_t pick_size(struct server *server, struct size_range range, size_t entry)
{
    const size_t limit = size_limit(range, entry);
    return limit - pick(server, limit / SIZE_SPREAD);
}

static void make_string(mutator *m, struct server *server, size_t entry, bool keep)
{
    const size_t bytes = pick_size(server, string_sizes, entry);
    const ref string = allocate_pinned(m, bytes);
    begin_block(server, string, bytes, true);
    retire_block(m, server,
                 keep ? exchange(m, server->roots[STRING_TABLE], entry, string) : string);
}

static void make_body(mutator *m, struct server *server, size_t entry, bool keep)
{
    const size_t bytes = pick_size(server, body_sizes, entry);
    const ref body = allocate(m, 0, bytes);
    begin_block(server, body, bytes, false);
    retire_block(m, server, keep ? exchange(m, server->roots[BODY_TABLE], entry, body) : body);
}

/* ---- Connections: each is an ordinary buffer, pinned for as long as it is open ---- */

static void open_connection(mutator *m, struct server *server, size_t entry)
{
    const ref buffer = allocate(m, 0, IO_BYTES);
    pin(m, buffer);
    begin_block(server, buffer, IO_BYTES, true);
    store(m, server->roots[CONNECTION_TABLE], entry, buffer);
}

static void close_connection(mutator *m, struct server *server, size_t entry)
{
    const ref buffer = exchange(m, server->roots[CONNECTION_TABLE], entry, 0);
    unpin(m, buffer);
    retire_block(m, server, buffer);
}

static void use_connection(mutator *m, struct server *server, size_t entry)
{
    struct block *const block = block_of(load(m, server->roots[CONNECTION_TABLE], entry));
    check_block(server, block);
    mark_block(block, random_bits(&server->random));
}

/* ---- Sessions, and the cache of their pages ---- */

INLINE uint64_t *number_of(ref session)
{
    return bytes_of(session, SESSION_SLOTS);
}

INLINE bool belongs_to(mutator *m, ref tree, ref session)
{
    return load(m, tree_first_leaf(m, tree), RIGHT) == immediate(*number_of(session));
}

INLINE size_t cache_entry_of(const struct server *server, ref session)
{
    return *number_of(session) % server->sizes.cache;
}

/* 0 at a miss. */
INLINE ref cached_page(mutator *m, const struct server *server, ref session)
{
    const ref weak = load(m, server->roots[CACHE], cache_entry_of(server, session));
    return weak && weak_has_key(m, weak, session) ? weak_value(m, weak) : 0;
}

static void evict(mutator *m, const struct server *server, size_t entry)
{
    const ref weak = exchange(m, server->roots[CACHE], entry, 0);
    if (weak && FREES) {
        tree_release(m, weak_value(m, weak));
        release(m, weak);
    }
}

/* Drops the entry if a collector has cleared it. */
INLINE void sweep_cache(mutator *m, const struct server *server, size_t entry)
{
    const ref weak = load(m, server->roots[CACHE], entry);
    if (weak && weak_is_cleared(m, weak))
        evict(m, server, entry);
}

static void open_session(mutator *m, struct server *server, size_t entry)
{
    ref *const roots = server->roots;
    roots[SESSION] = allocate(m, SESSION_SLOTS, sizeof(uint64_t));
    *number_of(roots[SESSION]) = server->sessions_opened;
    const ref state = tree_stamped(m, STATE_DEPTH, 0, server->sessions_opened++);
    store(m, roots[SESSION], STATE, state);
    store(m, roots[SESSION_TABLE], entry, roots[SESSION]);
}

/* Under a collector, the session's entry stays in the cache. */
static void close_session(mutator *m, struct server *server, size_t entry)
{
    const ref session = exchange(m, server->roots[SESSION_TABLE], entry, 0);
    const ref state = load(m, session, STATE);
    expect(belongs_to(m, state, session), "a session has its own state");
    server->checksum = tree_check(m, state, STATE_DEPTH, server->checksum);
    if (FREES && cached_page(m, server, session))
        evict(m, server, cache_entry_of(server, session));
    tree_release(m, state);
    release(m, session);
}

static void serve_page(mutator *m, struct server *server, size_t entry)
{
    ref *const roots = server->roots;
    roots[SESSION] = load(m, roots[SESSION_TABLE], entry);
    const ref cached = cached_page(m, server, roots[SESSION]);
    note(server, cached != 0);
    if (cached) {
        expect(belongs_to(m, cached, roots[SESSION]), "the cache gives a session its own page");
        return;
    }
    const size_t place = cache_entry_of(server, roots[SESSION]);
    evict(m, server, place);
    const ref page = tree_stamped(m, PAGE_DEPTH, 0, *number_of(roots[SESSION]));
    const ref weak = weak_new(m, roots[SESSION], page);
    store(m, roots[CACHE], place, weak);
}

/* ---- The server ---- */

static void serve(mutator *m, struct server *server, size_t request)
{
    const struct sizes *const sizes = &server->sizes;
    if (request % NEW_CONNECTION_ONE_IN == 0) {
        const size_t entry = pick(server, sizes->connections);
        close_connection(m, server, entry);
        open_connection(m, server, entry);
    }
    if (request % NEW_SESSION_ONE_IN == 0) {
        const size_t entry = pick(server, sizes->sessions);
        close_session(m, server, entry);
        open_session(m, server, entry);
    }
    use_connection(m, server, pick(server, sizes->connections));
    server->roots[REQUEST] = tree_bottom_up(m, REQUEST_DEPTH, 0);
    for (size_t i = 0; i < STRINGS_PER_REQUEST; i++)
        make_string(m, server, pick(server, sizes->strings),
                    i == 0 && request % KEEP_STRING_ONE_IN == 0);
    serve_page(m, server, pick(server, sizes->sessions));
    /* Not in the requests that replace a connection, which are long enough. */
    if (request % BODY_ONE_IN == 1)
        make_body(m, server, pick(server, sizes->bodies), request % KEEP_BODY_ONE_IN == 1);
    sweep_cache(m, server, request % sizes->cache);

    note(server, tree_count(m, server->roots[REQUEST]));
    tree_release(m, server->roots[REQUEST]);
    server->roots[REQUEST] = server->roots[SESSION] = 0;
}

static void start(mutator *m, struct server *server)
{
    const struct sizes *const sizes = &server->sizes;
    server->roots[SESSION_TABLE] = allocate(m, sizes->sessions, 0);
    server->roots[CACHE] = allocate(m, sizes->cache, 0);
    server->roots[CONNECTION_TABLE] = allocate(m, sizes->connections, 0);
    server->roots[STRING_TABLE] = allocate(m, sizes->strings, 0);
    server->roots[BODY_TABLE] = allocate(m, sizes->bodies, 0);
    for (size_t entry = 0; entry < sizes->sessions; entry++)
        open_session(m, server, entry);
    for (size_t entry = 0; entry < sizes->connections; entry++)
        open_connection(m, server, entry);
    for (size_t entry = 0; entry < sizes->strings; entry++)
        make_string(m, server, entry, true);
    for (size_t entry = 0; entry < sizes->bodies; entry++)
        make_body(m, server, entry, true);
}

static void shut_down(mutator *m, struct server *server)
{
    const struct sizes *const sizes = &server->sizes;
    for (size_t entry = 0; entry < sizes->sessions; entry++) {
        close_session(m, server, entry);
        safepoint(m);
    }
    for (size_t entry = 0; entry < sizes->connections; entry++)
        close_connection(m, server, entry);
    for (size_t entry = 0; entry < sizes->strings; entry++)
        retire_block(m, server, load(m, server->roots[STRING_TABLE], entry));
    for (size_t entry = 0; entry < sizes->bodies; entry++)
        retire_block(m, server, load(m, server->roots[BODY_TABLE], entry));
    for (size_t table = SESSION_TABLE; table <= BODY_TABLE; table++)
        release(m, server->roots[table]);
}

static uint64_t run(mutator *m, struct task *task)
{
    PUSH_ROOTS(m, roots, SERVER_ROOTS);
    struct server server = {
        .sizes = sizes_of(task->parameters), .roots = roots, .random = task->seed};
    start(m, &server);

    const size_t requests = scaled(task->parameters, REQUESTS);
    begin_steps(task);
    for (size_t request = 0; request < requests; request++) {
        serve(m, &server, request);
        end_step(task);
    }
    stop_clock(task);

    shut_down(m, &server);
    pop_roots(m, SERVER_ROOTS);
    return server.checksum;
}

const struct workload_code ON_ALLOCATOR(server) = {
    .workload = {.name = "server",
                 .summary = "Timed requests with sessions, pinned buffers and a weak cache",
                 .live_bytes = live_bytes},
    .run = run,
};
