/* Traps by userfaultfd: an absent page raises SIGBUS in the thread that touches it, and
   UFFDIO_COPY puts a page in whole. It needs Linux 5.11 and no privilege. */
#include "framework/base/crowd.h"
#include "framework/base/os.h"
#include "framework/traps/remap.h"
#include "framework/traps/traps.h"

#include <assert.h>
#include <errno.h>
#include <fcntl.h>
#include <linux/userfaultfd.h>
#include <signal.h>
#include <sys/ioctl.h>
#include <sys/syscall.h>
#include <unistd.h>

enum {
    BUFFERS = 8,
    LEAST_MOVED = 128 << 10, /* bytes; fewer are copied sooner, and disturb no other processor */
};

static size_t buffer_bytes(const struct traps *traps)
{
    return BUFFERS * traps->unit_words * WORD;
}

static void close_traps(struct traps *traps)
{
    const int saved = errno;
    (void)syscall(SYS_close, traps->descriptor); /* close() is a cancellation point */
    os_unmap(traps->buffers, buffer_bytes(traps));
    traps->buffers = nullptr;
    errno = saved;
}

static bool open_traps(struct traps *traps)
{
    if (os_refuses(OS_OTHER))
        return false;
    traps->descriptor = (int)syscall(SYS_userfaultfd, O_CLOEXEC | UFFD_USER_MODE_ONLY);
    if (traps->descriptor < 0)
        return false;
    traps->may_move =
        !os_limits_data() && !os_limits_commitment() && os_address_limit() == SIZE_MAX;
    struct uffdio_api api = {.api = UFFD_API, .features = UFFD_FEATURE_SIGBUS};
    if (ioctl(traps->descriptor, UFFDIO_API, &api) == 0 &&
        (traps->buffers = os_map(buffer_bytes(traps), 0)) != nullptr)
        return true;
    close_traps(traps);
    return false;
}

static struct uffdio_range span_of(struct range range)
{
    return (struct uffdio_range){(uintptr_t)range.first, range_words(range) * WORD};
}

static bool arm(struct traps *traps, struct range range)
{
    struct uffdio_register request = {.range = span_of(range),
                                      .mode = UFFDIO_REGISTER_MODE_MISSING};
    return !os_refuses(OS_OTHER) && ioctl(traps->descriptor, UFFDIO_REGISTER, &request) == 0;
}

/* Should it fail, closing the descriptor does the same. */
static void disarm(struct traps *traps, struct range range)
{
    struct uffdio_range span = span_of(range);
    (void)ioctl(traps->descriptor, UFFDIO_UNREGISTER, &span);
}

static elder_value *stage(struct traps *traps, const elder_value *)
{
    for (unsigned turns = 0;; back_off(&turns)) {
        for (unsigned i = 0; i < BUFFERS; i++) {
            if (!(__atomic_fetch_or(&traps->buffers_taken, 1U << i, __ATOMIC_ACQUIRE) >> i & 1))
                return traps->buffers + i * traps->unit_words;
        }
    }
}

static bool install(struct traps *traps, elder_value *unit, elder_value *staged, size_t bytes,
                    bool insist)
{
    (void)insist; /* a copy takes no mapping */
    const bool from_shadow = staged == traps_shadow(traps, unit);
    /* Moving keeps a huge page whole. UFFDIO_MOVE would split it if it met a page table, which any
       fault in the range leaves, and then takes a hundred times as long. */
    size_t done = 0;
    if (from_shadow && bytes >= LEAST_MOVED && traps->may_move) {
        done = remap_pages(staged, unit, bytes, OS_READ_WRITE);
        if (done == bytes)
            return true;
        (void)arm(traps, (struct range){unit + done / WORD,
                                        unit + bytes / WORD}); /* it may be mapped anew */
    }
    /* The copy may stop part of the way. The unit has nowhere else to go, so a shortage of memory
       is waited out, as it is in any page fault. */
    for (size_t most = bytes; done < bytes;) {
        struct uffdio_copy copy = {.dst = (uintptr_t)unit + done,
                                   .src = (uintptr_t)staged + done,
                                   .len = min_size(bytes - done, most),
                                   .mode = UFFDIO_COPY_MODE_DONTWAKE};
        const bool failed = ioctl(traps->descriptor, UFFDIO_COPY, &copy) != 0;
        /* One copy cannot cross from a mapping into the next, and the host may have split ours. */
        if (failed && errno == ENOENT && most > os_page_size()) {
            most = os_page_size();
            continue;
        }
        assert(!failed || errno == EAGAIN || errno == ENOMEM);
        if (copy.copy > 0)
            done += (size_t)copy.copy;
        else if (failed)
            os_yield();
    }
    if (!from_shadow) {
        const size_t buffer = (size_t)(staged - traps->buffers) / traps->unit_words;
        (void)__atomic_fetch_and(&traps->buffers_taken, ~(1U << buffer), __ATOMIC_RELEASE);
    } else if (bytes != 0 && !traps->leaves_copies) {
        os_discard(staged, bytes);
    }
    return true;
}

const struct trap_back_end traps_userfaultfd = {.id = ELDER_TRAPS_USERFAULTFD,
                                                .name = "userfaultfd",
                                                .signal = SIGBUS,
                                                .open = open_traps,
                                                .arm = arm,
                                                .disarm = disarm,
                                                .close = close_traps,
                                                .stage = stage,
                                                .install = install};
