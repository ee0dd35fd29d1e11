/* Relaxed throughout, so that it hides no race from ThreadSanitizer. Trap handlers call it too. */
#include "refusals.h"

#include "framework/base/os.h"

#include <errno.h>
#include <stdatomic.h>

static atomic_size_t chosen, usual_odds, requests, refused;
static atomic_uint kinds;
static thread_local bool refused_here;

static size_t scramble(size_t number)
{
    number *= 0x9E3779B97F4A7C15U;
    return (number ^ number >> 32) * 0x9E3779B97F4A7C15U >> 32;
}

bool os_refuses(enum os_request request)
{
    const size_t number = 1 + atomic_fetch_add_explicit(&requests, 1, memory_order_relaxed);
    const size_t odds = atomic_load_explicit(&usual_odds, memory_order_relaxed);
    if (number != atomic_load_explicit(&chosen, memory_order_relaxed) &&
        (odds == 0 || scramble(number) % odds != 0))
        return false;
    atomic_fetch_add_explicit(&refused, 1, memory_order_relaxed);
    atomic_fetch_or_explicit(&kinds, 1U << request, memory_order_relaxed);
    refused_here = true;
    errno = ENOMEM;
    return true;
}

static struct refusals begin(size_t nth, size_t odds)
{
    chosen = usual_odds = requests = 0;
    const struct refusals before = {atomic_exchange(&refused, 0), atomic_exchange(&kinds, 0)};
    refused_here = false;
    chosen = nth;
    usual_odds = odds;
    return before;
}

void refuse_request(size_t nth)
{
    begin(nth, 0);
}

void refuse_one_in(size_t odds)
{
    begin(0, odds);
}

struct refusals refusals_end(void)
{
    return begin(0, 0);
}

bool refusal_take(void)
{
    const bool taken = refused_here;
    refused_here = false;
    return taken;
}
