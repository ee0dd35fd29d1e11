/* The process's handlers for SIGSEGV and SIGBUS. A fault in a registered range goes to its owner.
   See faults.h. */
#include "framework/traps/faults.h"

#include "framework/base/crowd.h"
#include "framework/base/os.h"

#include <errno.h>
#include <ucontext.h>
#include <unistd.h>

/* Never freed, only reused, so that a handler can walk the list with no lock. */
struct fault_site {
    struct fault_site *next;
    bool claimed, preferred;
    uintptr_t first, end; /* `end` is written last, and is 0 while the site is unused */
    elder_heap *heap;
    fault_owner *owner;
};

/* A host that installs its handler over ours may pass faults back to what it replaced. So each of
   our installations is a function of its own, which knows what lay beneath that one. */
enum {
    LAYERS = 4
};

struct layers {
    struct sigaction beneath[LAYERS];
    unsigned installed;
};

static struct fault_site *sites;
static struct layers layers_by_signal[2];
/* The id of the process that holds it, so that a fork's child never finds it held. */
static pid_t installing;

struct fault_site *faults_register(elder_heap *heap, struct range range, fault_owner *owner)
{
    struct fault_site *site = __atomic_load_n(&sites, __ATOMIC_ACQUIRE);
    while (site != nullptr && __atomic_exchange_n(&site->claimed, true, __ATOMIC_ACQUIRE))
        site = site->next;
    if (site == nullptr) {
        site = os_allocate(1, sizeof *site);
        if (site == nullptr)
            return nullptr;
        site->claimed = true;
        site->next = RELAXED_LOAD(&sites);
        while (!__atomic_compare_exchange_n(&sites, &site->next, site, true, __ATOMIC_RELEASE,
                                            __ATOMIC_RELAXED))
            continue;
    }
    site->heap = heap;
    site->owner = owner;
    RELAXED_STORE(&site->preferred, false);
    RELAXED_STORE(&site->first, (uintptr_t)range.first);
    __atomic_store_n(&site->end, (uintptr_t)range.end, __ATOMIC_RELEASE);
    return site;
}

void faults_prefer(struct fault_site *site)
{
    RELAXED_STORE(&site->preferred, true);
}

void faults_unregister(struct fault_site *site)
{
    if (site == nullptr)
        return;
    RELAXED_STORE(&site->end, 0);
    __atomic_store_n(&site->claimed, false, __ATOMIC_RELEASE);
}

static bool offer(uintptr_t address, bool preferred)
{
    for (const struct fault_site *site = __atomic_load_n(&sites, __ATOMIC_ACQUIRE); site != nullptr;
         site = site->next) {
        const uintptr_t end = __atomic_load_n(&site->end, __ATOMIC_ACQUIRE);
        /* Read twice: the site may have been reused in between. */
        if (address < end && address >= __atomic_load_n(&site->first, __ATOMIC_ACQUIRE) &&
            end == RELAXED_LOAD(&site->end) && RELAXED_LOAD(&site->preferred) == preferred &&
            site->owner(site->heap, (const elder_value *)(address & ~(uintptr_t)7)))
            return true;
    }
    return false;
}

/* Whether the access that raised the signal raises it again when the handler returns. The kernel
 * also reports damaged memory, and a wrong memory tag, at some later time. */
static bool will_recur(int number, const siginfo_t *info)
{
    enum {
        LATE_TAG_ERROR = 8 /* SEGV_MTEAERR */
    };
    return info->si_code > 0 &&
           info->si_code != (number == SIGBUS ? BUS_MCEERR_AO : LATE_TAG_ERROR);
}

/* Does what the kernel would have done with that action. */
static void pass_on(struct sigaction *action, int number, siginfo_t *info, void *context)
{
    const struct sigaction host = *action;
    const bool recurs = will_recur(number, info);
    if (host.sa_handler == SIG_IGN && !recurs)
        return;
    if (host.sa_handler == SIG_DFL || host.sa_handler == SIG_IGN) {
        /* The access faults again on return, and then kills the process with its true address. */
        (void)sigaction(number, &(struct sigaction){.sa_handler = SIG_DFL}, nullptr);
        if (!recurs)
            (void)raise(number);
        return;
    }
    if ((unsigned)host.sa_flags & SA_RESETHAND)
        *action = (struct sigaction){.sa_handler = SIG_DFL};
    sigset_t mask;
    (void)sigorset(&mask, &((ucontext_t *)context)->uc_sigmask, &host.sa_mask);
    if (!(host.sa_flags & SA_NODEFER))
        (void)sigaddset(&mask, number);
    (void)pthread_sigmask(SIG_SETMASK, &mask, nullptr);
    if (host.sa_flags & SA_SIGINFO)
        host.sa_sigaction(number, info, context);
    else
        host.sa_handler(number);
}

static struct layers *layers_of(int number)
{
    return &layers_by_signal[number == SIGBUS];
}

static void handle(unsigned layer, int number, siginfo_t *info, void *context)
{
    const int saved = errno;
    const uintptr_t address = (uintptr_t)info->si_addr;
    const bool is_damage = number == SIGBUS && info->si_code == BUS_MCEERR_AR;
    const bool ours =
        will_recur(number, info) && !is_damage && (offer(address, true) || offer(address, false));
    errno = saved;
    if (!ours)
        pass_on(&layers_of(number)->beneath[layer], number, info, context);
}

#define HANDLER(layer)                                                                             \
    static void handle_##layer(int number, siginfo_t *info, void *context)                         \
    {                                                                                              \
        handle(layer, number, info, context);                                                      \
    }
HANDLER(0)
HANDLER(1)
HANDLER(2)
HANDLER(3)

static void (*const handlers[LAYERS])(int, siginfo_t *, void *) = {handle_0, handle_1, handle_2,
                                                                   handle_3};

static bool install(int number)
{
    struct layers *const layers = layers_of(number);
    struct sigaction current;
    if (sigaction(number, nullptr, &current) != 0)
        return false;
    for (unsigned layer = 0; layer < LAYERS; layer++) {
        if (current.sa_sigaction == handlers[layer] && current.sa_flags & SA_SIGINFO)
            return true;
    }
    const unsigned layer = layers->installed++ % LAYERS;
    layers->beneath[layer] = current;
    /* No other handler may run, and touch the heap, while this thread has a unit half built. */
    struct sigaction ours = {.sa_sigaction = handlers[layer],
                             .sa_flags = SA_SIGINFO | SA_ONSTACK | SA_RESTART};
    (void)sigfillset(&ours.sa_mask);
    return sigaction(number, &ours, nullptr) == 0;
}

bool faults_catch(int number)
{
    const pid_t self = getpid();
    for (unsigned turns = 0; __atomic_exchange_n(&installing, self, __ATOMIC_ACQUIRE) == self;)
        back_off(&turns);
    const bool installed = install(number);
    __atomic_store_n(&installing, 0, __ATOMIC_RELEASE);
    return installed;
}

sigset_t faults_unblock(void)
{
    sigset_t faults, before;
    (void)sigemptyset(&faults);
    (void)sigaddset(&faults, SIGSEGV);
    (void)sigaddset(&faults, SIGBUS);
    (void)pthread_sigmask(SIG_UNBLOCK, &faults, &before);
    return before;
}
