/* A hash table of the ephemerons that wait for their keys. No operation takes long, however many
 * it has. Waking a key sets its whole bucket aside, to be looked at again; and a table is never
 * rehashed, but replaced and then drained a little at a time. */
#ifndef ELDER_FRAMEWORK_RUNTIME_TABLES_KEY_TABLE_H
#define ELDER_FRAMEWORK_RUNTIME_TABLES_KEY_TABLE_H

#include "framework/runtime/tables/chain.h"

/* A zeroed one is empty, and has one bucket. */
struct key_table {
    struct chain *buckets; /* Null: just `only` */
    size_t size;           /* a power of two, or 0 */
    struct chain only;
    struct chain woken;
    size_t count;   /* with the woken */
    size_t drained; /* buckets */
};

/* Makes an empty table for four times as many; false if the full one has room yet, or memory ran
 * out. */
bool key_table_outgrow(const struct key_table *full, struct key_table *larger);
void key_table_add(struct key_table *table, elder_value *ephemeron, const elder_value *key);
void key_table_wake(struct key_table *table, const elder_value *key);
/* Null if there is none. */
elder_value *key_table_take_woken(struct key_table *table);
/* Takes any ephemeron out, or passes some empty buckets and returns null. Nothing more may be added
 * until the table is drained, when it has given back its memory. */
elder_value *key_table_drain(struct key_table *table);
void key_table_destroy(struct key_table *table);

static inline bool key_table_is_drained(const struct key_table *table)
{
    return table->count == 0 && table->buckets == nullptr;
}

#endif
