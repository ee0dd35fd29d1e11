/* The mutator's side of owners. runtime/owners.h has the protocol. */
#include "framework/runtime/owners.h"
#include "framework/api/allocate.h"
#include "framework/base/error.h"

static bool has_room_to_open(elder_mutator *mutator)
{
    return owners_make_room(mutator) ||
           fail(thread_error(), ELDER_ERROR_MEMORY, "no memory to open an owner");
}

/* Room is made after the allocation, whose out-of-memory callback may open others. */
elder_object *elder_owner_new(elder_mutator *mutator, unsigned kind, elder_root_scanner *scan,
                              elder_releaser *release, void *context)
{
    if (scan == nullptr) {
        (void)fail(thread_error(), ELDER_ERROR_MISUSE, "an owner's scanner cannot be NULL");
        return nullptr;
    }
    elder_object *const object =
        allocate_flagged(mutator, kind, sizeof(struct owner), ELDER_HEADER_EPHEMERON);
    if (object == nullptr || !has_room_to_open(mutator))
        return nullptr;
    struct owner *const owner = owner_of((elder_value *)object);
    owner->scan = scan;
    owner->release = release;
    owner->context = context;
    owner_add(mutator, owner);
    return object;
}

void *elder_owner_context(const elder_object *owner)
{
    return owner_of((elder_value *)(uintptr_t)owner)->context;
}

/* Null, with the thread's error set, unless the mutator is running and the object is an owner. */
static struct owner *checked(const elder_mutator *mutator, elder_object *object, const char *action)
{
    elder_value *const header = (elder_value *)object;
    if (!mutator_may(mutator, action))
        return nullptr;
    if (layout_contains(&mutator->heap->memory.layout, header) && is_owner(header))
        return owner_of(header);
    (void)fail(thread_error(), ELDER_ERROR_MISUSE, "cannot %s at %p: this heap has none there",
               action, (void *)object);
    return nullptr;
}

bool elder_owner_open(elder_mutator *mutator, elder_object *owner)
{
    struct owner *const opened = checked(mutator, owner, "open an owner");
    if (opened == nullptr || !has_room_to_open(mutator))
        return false;
    owner_open(mutator, opened);
    return true;
}

static bool close_owner(elder_mutator *mutator, elder_object *object, enum closing closing)
{
    struct owner *const owner = checked(mutator, object, "close an owner");
    return owner != nullptr &&
           (owner_close(mutator, owner, closing) ||
            fail(thread_error(), ELDER_ERROR_MISUSE,
                 "cannot close the owner at %p: this thread does not have it open",
                 (void *)object));
}

bool elder_owner_close(elder_mutator *mutator, elder_object *owner)
{
    return close_owner(mutator, owner, CLOSE_CHANGED);
}

bool elder_owner_close_unchanged(elder_mutator *mutator, elder_object *owner)
{
    return close_owner(mutator, owner, CLOSE_UNCHANGED);
}

bool elder_owner_disown(elder_mutator *mutator, elder_object *owner)
{
    return close_owner(mutator, owner, CLOSE_DISOWNED);
}
