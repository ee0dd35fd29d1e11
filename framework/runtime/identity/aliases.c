/* Pinned old addresses, in a list for each window. See aliases.h. */
#include "framework/runtime/identity/aliases.h"

#include <stdlib.h>

struct alias {
    struct alias *next;
    struct range words; /* that the object had, up to its header */
    elder_value *copy;  /* its header now */
};

static const struct alias *find(const struct window *window, const elder_value *word)
{
    const struct alias *alias = __atomic_load_n(&window->aliases, __ATOMIC_ACQUIRE);
    while (alias != nullptr && !range_holds(alias->words, word))
        alias = alias->next;
    return alias;
}

bool aliases_add(struct aliases *aliases, struct pins *pins, elder_value *address,
                 elder_value *copy)
{
    struct window *const window = memory_window_of(pins->memory, address);
    mutex_lock(&pins->lock);
    const bool exists = find(window, address) != nullptr;
    struct alias *const alias = exists ? nullptr : os_allocate(1, sizeof *alias);
    if (alias != nullptr) {
        if (window->aliases == nullptr) {
            window->next_aliased = aliases->windows;
            aliases->windows = window;
        }
        *alias = (struct alias){
            window->aliases, {address - header_slots(load_header(copy)), address + 1}, copy};
        __atomic_store_n(&window->aliases, alias, __ATOMIC_RELEASE);
    }
    mutex_unlock(&pins->lock);
    return exists || alias != nullptr;
}

elder_value *aliases_resolve(const struct memory *memory, elder_value *word)
{
    const struct alias *const alias = layout_contains(&memory->layout, word)
                                          ? find(memory_window_of(memory, word), word)
                                          : nullptr;
    return alias != nullptr ? alias->copy - (alias->words.end - 1 - word) : word;
}

bool aliases_keep_window(struct pins *pins, struct space *space, struct window *window)
{
    mutex_lock(&pins->lock);
    window->only_aliases = window->aliases != nullptr;
    mutex_unlock(&pins->lock);
    if (!window->only_aliases)
        return false;
    os_discard(window->start, space->window_bytes);
    space_thin(space, window, 0);
    return true;
}

/* With no pins, it drops all. */
static void prune_window(struct window *window, const struct pins *pins)
{
    struct alias *kept = nullptr;
    for (struct alias *alias = window->aliases, *next; alias != nullptr; alias = next) {
        next = alias->next;
        if (pins != nullptr && pins_have(pins, alias->copy)) {
            alias->next = kept;
            kept = alias;
        } else {
            free(alias);
        }
    }
    RELAXED_STORE(&window->aliases, kept);
}

void aliases_prune(struct aliases *aliases, struct pins *pins, struct space *space)
{
    mutex_lock(&pins->lock);
    for (struct window **link = &aliases->windows, *window; (window = *link) != nullptr;) {
        prune_window(window, pins);
        if (window->aliases != nullptr) {
            link = &window->next_aliased;
            continue;
        }
        *link = window->next_aliased;
        if (window->only_aliases)
            space_release(space, window);
    }
    mutex_unlock(&pins->lock);
}

void aliases_destroy(struct aliases *aliases)
{
    for (struct window *window = aliases->windows; window != nullptr; window = window->next_aliased)
        prune_window(window, nullptr);
}
