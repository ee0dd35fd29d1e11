/* Biasing windows to threads, and revoking that. See claims.h. */
#include "collectors/copy/claims.h"

/* The low byte of a claim. */
enum {
    THREAD_BITS = 7,
    REVOKED = 1 << THREAD_BITS, /* with its thread's number; that may not have noticed yet */
    SHARED = UINT8_MAX,
};
static_assert(REVOKED + MAX_WORKERS - SHARED <= 0, "no thread's revoked claim is SHARED");

void claims_begin_collection(struct claims *claims)
{
    claims->collection += UINT8_MAX + 1;
}

void claims_begin_turn(struct claims *claims)
{
    claims->joined = 0;
}

claim claims_join(struct claims *claims)
{
    spin_lock(&claims->lock);
    const claim own = (claim)(claims->collection | claims->joined++);
    spin_unlock(&claims->lock);
    return own;
}

unsigned claim_thread(claim own)
{
    return own & (unsigned)low_bits(THREAD_BITS);
}

claim claims_shared(const struct claims *claims)
{
    return claims->collection | SHARED;
}

void claims_answer(struct claims *claims, claim own)
{
    const unsigned thread = claim_thread(own);
    const unsigned asked = __atomic_load_n(&claims->threads[thread].asked, __ATOMIC_ACQUIRE);
    if (asked != RELAXED_LOAD(&claims->threads[thread].answered))
        __atomic_store_n(&claims->threads[thread].answered, asked, __ATOMIC_RELEASE);
}

/* Afterwards the other thread sees the revocation, and the caller what it has forwarded. One that
   has yet to join will see it through the lock. */
static void shake_hands(struct claims *claims, claim own, unsigned other)
{
    spin_lock(&claims->lock);
    const bool has_joined = other < claims->joined;
    spin_unlock(&claims->lock);
    if (!has_joined)
        return;
    const unsigned ticket = __atomic_add_fetch(&claims->threads[other].asked, 1, __ATOMIC_ACQ_REL);
    for (unsigned turns = 0;
         (int)(__atomic_load_n(&claims->threads[other].answered, __ATOMIC_ACQUIRE) - ticket) < 0;
         back_off(&turns))
        claims_answer(claims, own);
}

bool claims_enter(struct claims *claims, claim own, size_t window)
{
    claim *const entry = &claims->by_window[window];
    claim found = __atomic_load_n(entry, __ATOMIC_ACQUIRE);
    while (found != claims_shared(claims)) {
        const bool is_free = (found & ~UINT8_MAX) != claims->collection;
        if (!__atomic_compare_exchange_n(entry, &found, is_free ? own : found | REVOKED, false,
                                         __ATOMIC_ACQ_REL, __ATOMIC_ACQUIRE))
            continue;
        if (is_free)
            return true;
        shake_hands(claims, own, claim_thread(found));
        __atomic_store_n(entry, claims_shared(claims), __ATOMIC_RELEASE);
        break;
    }
    return false;
}
