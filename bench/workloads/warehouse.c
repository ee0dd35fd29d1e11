/* A server load in the manner of SPECjbb. Each thread has its own stock, open orders and history;
 * all share a catalogue and the customers' accounts. A timed step delivers the oldest order, bills
 * it, and takes a new one. Records are replaced and never updated, so old tables keep pointing at
 * young objects, other threads' among them.
 *
 * The books balance if the goods that left the stock are worth what was ordered, and that is what
 * the accounts were billed. Sums do not depend on the order in which threads run. */
#include "workloads/workload.h"

#include <pthread.h>

enum {
    ITEMS = 20000,
    CUSTOMERS = 30000,
    OPEN_ORDERS = 100000,
    RECEIPTS = 300000,
    STEPS = 1500000,
    MIN_LINES = 4,
    MAX_LINES = 12,
    MAX_QUANTITY = 10,
    MAX_PRICE = 10000,
    ACCOUNT_LOCKS = 256,
};

/* What the threads share. */
enum {
    CATALOGUE, /* of amounts: prices */
    ACCOUNTS,  /* of amounts: the sum billed */
    COMPANY_SLOTS,
};

/* One thread's roots. */
enum {
    STOCK,   /* of amounts: units taken */
    ORDERS,  /* a ring of lists of lines */
    HISTORY, /* a ring of amounts: receipts */
    NEW_ORDER,
    COMPANY,
    WAREHOUSE_ROOTS,
};

/* An order's line; its bytes are an amount, the quantity. */
enum {
    NEXT_LINE,
    PRICE, /* from the catalogue */
    LINE_SLOTS,
};

struct sizes {
    size_t items, customers, orders, receipts;
};

struct warehouse {
    struct sizes sizes;
    ref *roots;
    uint64_t random;
    uint64_t billed, archived; /* all receipts, and those that have left the history */
};

/* No holder of one reaches a safepoint, so waiting for one needs no blocking region. */
static pthread_mutex_t account_locks[ACCOUNT_LOCKS];

static struct sizes sizes_of(const struct parameters *parameters)
{
    return (struct sizes){scaled(parameters, ITEMS), scaled(parameters, CUSTOMERS),
                          scaled(parameters, OPEN_ORDERS), scaled(parameters, RECEIPTS)};
}

static size_t amounts_bytes(size_t count)
{
    return object_bytes(count, 0) + count * object_bytes(0, sizeof(uint64_t));
}

static size_t live_bytes(const struct parameters *parameters)
{
    const struct sizes sizes = sizes_of(parameters);
    const size_t lines = sizes.orders * (MIN_LINES + MAX_LINES) / 2;
    return amounts_bytes(sizes.items) + amounts_bytes(sizes.receipts) +
           object_bytes(sizes.orders, 0) + lines * object_bytes(LINE_SLOTS, sizeof(uint64_t));
}

static size_t shared_bytes(const struct parameters *parameters)
{
    const struct sizes sizes = sizes_of(parameters);
    return amounts_bytes(sizes.items) + amounts_bytes(sizes.customers);
}

/* ---- Amounts: boxed numbers. In a table, 0 stands for an amount of nothing. ---- */

INLINE ref new_amount(mutator *m, uint64_t value)
{
    const ref amount = allocate(m, 0, sizeof value);
    *(uint64_t *)bytes_of(amount, 0) = value;
    return amount;
}

INLINE uint64_t value_of(ref amount)
{
    return amount ? *(const uint64_t *)bytes_of(amount, 0) : 0;
}

/* Returns the value that was there. */
INLINE uint64_t exchange(mutator *m, ref table, size_t entry, ref amount)
{
    const ref old = load(m, table, entry);
    const uint64_t value = value_of(old);
    store(m, table, entry, amount);
    if (old)
        release(m, old);
    return value;
}

/* The new amount takes the entry's place, increased by what was there. */
INLINE void accumulate(mutator *m, ref table, size_t entry, ref amount)
{
    *(uint64_t *)bytes_of(amount, 0) += exchange(m, table, entry, amount);
}

/* Releases a table of amounts and returns their sum. */
static uint64_t close_table(mutator *m, ref table, size_t count)
{
    uint64_t sum = 0;
    for (size_t entry = 0; entry < count; entry++)
        sum += exchange(m, table, entry, 0);
    release(m, table);
    return sum;
}

/* ---- Transactions ---- */

INLINE ref price_of(mutator *m, const struct warehouse *warehouse, size_t item)
{
    return load(m, load(m, warehouse->roots[COMPANY], CATALOGUE), item);
}

static void take_order(mutator *m, struct warehouse *warehouse, size_t entry)
{
    ref *const roots = warehouse->roots;
    size_t lines = MIN_LINES + random_below(&warehouse->random, MAX_LINES - MIN_LINES + 1);
    for (; lines > 0; lines--) {
        const size_t item = random_below(&warehouse->random, warehouse->sizes.items);
        const uint64_t quantity = 1 + random_below(&warehouse->random, MAX_QUANTITY);
        const ref taken = new_amount(m, quantity);
        accumulate(m, roots[STOCK], item, taken);

        const ref line = allocate(m, LINE_SLOTS, sizeof quantity);
        *(uint64_t *)bytes_of(line, LINE_SLOTS) = quantity;
        initialise(m, line, PRICE, price_of(m, warehouse, item));
        initialise(m, line, NEXT_LINE, roots[NEW_ORDER]);
        roots[NEW_ORDER] = line;
    }
    store(m, roots[ORDERS], entry, roots[NEW_ORDER]);
    roots[NEW_ORDER] = 0;
}

/* Releases the order, if there is one, and returns its worth. */
static uint64_t deliver(mutator *m, const struct warehouse *warehouse, size_t entry)
{
    uint64_t worth = 0;
    for (ref line = load(m, warehouse->roots[ORDERS], entry), next; line; line = next) {
        worth += *(const uint64_t *)bytes_of(line, LINE_SLOTS) * value_of(load(m, line, PRICE));
        next = load(m, line, NEXT_LINE);
        release(m, line);
    }
    store(m, warehouse->roots[ORDERS], entry, 0);
    return worth;
}

static void bill(mutator *m, struct warehouse *warehouse, uint64_t worth, size_t receipt_entry)
{
    const size_t customer = random_below(&warehouse->random, warehouse->sizes.customers);
    const ref charge = new_amount(m, worth);
    pthread_mutex_t *const lock = &account_locks[customer % ACCOUNT_LOCKS];
    pthread_mutex_lock(lock);
    accumulate(m, load(m, warehouse->roots[COMPANY], ACCOUNTS), customer, charge);
    pthread_mutex_unlock(lock);

    const ref receipt = new_amount(m, worth);
    warehouse->archived += exchange(m, warehouse->roots[HISTORY], receipt_entry, receipt);
    warehouse->billed += worth;
}

static void close_books(mutator *m, const struct warehouse *warehouse)
{
    const ref *const roots = warehouse->roots;
    uint64_t taken = 0, open = 0;
    for (size_t entry = 0; entry < warehouse->sizes.orders; entry++) {
        open += deliver(m, warehouse, entry);
        safepoint(m);
    }
    for (size_t item = 0; item < warehouse->sizes.items; item++)
        taken += exchange(m, roots[STOCK], item, 0) * value_of(price_of(m, warehouse, item));
    expect(taken == warehouse->billed + open, "all that left the stock is billed or on order");
    expect(close_table(m, roots[HISTORY], warehouse->sizes.receipts) + warehouse->archived ==
               warehouse->billed,
           "every bill has its receipt");
    release(m, roots[STOCK]);
    release(m, roots[ORDERS]);
}

static uint64_t run(mutator *m, struct task *task)
{
    const struct sizes sizes = sizes_of(task->parameters);
    PUSH_ROOTS(m, roots, WAREHOUSE_ROOTS);
    roots[COMPANY] = *task->shared; /* a copy: the first thread writes beside that root */
    roots[STOCK] = allocate(m, sizes.items, 0);
    roots[ORDERS] = allocate(m, sizes.orders, 0);
    roots[HISTORY] = allocate(m, sizes.receipts, 0);
    struct warehouse warehouse = {.sizes = sizes, .roots = roots, .random = task->seed};

    const size_t steps = scaled(task->parameters, STEPS);
    begin_steps(task);
    for (size_t step = 0; step < steps; step++) {
        const size_t entry = step % sizes.orders;
        bill(m, &warehouse, deliver(m, &warehouse, entry), step % sizes.receipts);
        take_order(m, &warehouse, entry);
        end_step(task);
    }
    stop_clock(task);

    close_books(m, &warehouse);
    pop_roots(m, WAREHOUSE_ROOTS);
    return warehouse.billed;
}

/* ---- The company ---- */

static ref share(mutator *m, const struct parameters *parameters)
{
    const struct sizes sizes = sizes_of(parameters);
    for (size_t i = 0; i < ACCOUNT_LOCKS; i++)
        pthread_mutex_init(&account_locks[i], nullptr);
    PUSH_ROOTS(m, tables, COMPANY_SLOTS);
    tables[ACCOUNTS] = allocate(m, sizes.customers, 0);
    tables[CATALOGUE] = allocate(m, sizes.items, 0);
    uint64_t random = 0;
    for (size_t item = 0; item < sizes.items; item++) {
        const ref price = new_amount(m, 1 + random_below(&random, MAX_PRICE));
        store(m, tables[CATALOGUE], item, price);
    }
    const ref company = allocate(m, COMPANY_SLOTS, 0);
    initialise(m, company, ACCOUNTS, tables[ACCOUNTS]);
    initialise(m, company, CATALOGUE, tables[CATALOGUE]);
    pop_roots(m, COMPANY_SLOTS);
    return company;
}

static void audit(mutator *m, const struct parameters *parameters, ref company, uint64_t billed)
{
    const struct sizes sizes = sizes_of(parameters);
    expect(close_table(m, load(m, company, ACCOUNTS), sizes.customers) == billed,
           "the accounts hold what the warehouses billed");
    close_table(m, load(m, company, CATALOGUE), sizes.items);
    release(m, company);
}

const struct workload_code ON_ALLOCATOR(warehouse) = {
    .workload = {.name = "warehouse",
                 .summary = "Threads that take, deliver and bill orders in timed steps",
                 .threads = 2,
                 .live_bytes = live_bytes,
                 .shared_bytes = shared_bytes},
    .run = run,
    .share = share,
    .audit = audit,
};
