/* Moving pages with mremap. See remap.h. */
#include "framework/traps/remap.h"

#include <errno.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

/* System calls are made directly: sanitizers' wrappers of mremap do not know MREMAP_DONTUNMAP, and
 * msync is a cancellation point. */

/* Asks for the range to grow where it is. That fails with EFAULT only if it spans mappings. */
static bool is_in_one_mapping(char *start, size_t bytes)
{
    const size_t page = os_page_size();
    if (bytes == page)
        return true;
    if (syscall(SYS_mremap, start, bytes, bytes + page, 0, nullptr) == -1)
        return errno != EFAULT;
    (void)munmap(start + bytes, page);
    return true;
}

static size_t bytes_in_first_mapping(char *start, size_t bytes)
{
    if (is_in_one_mapping(start, bytes))
        return bytes;
    const size_t page = os_page_size();
    size_t within = 1;
    for (size_t beyond = bytes / page; beyond - within > 1;) {
        const size_t middle = within + (beyond - within) / 2;
        *(is_in_one_mapping(start, middle * page) ? &within : &beyond) = middle;
    }
    return within * page;
}

static bool is_locked(char *start)
{
    return syscall(SYS_msync, start, os_page_size(), MS_INVALIDATE) != 0 && errno == EBUSY;
}

/* A limit, or a lack of memory, may still fail a move after it has unmapped the destination. */
static void map_again(char *start, size_t bytes, enum os_access access)
{
    char *const mapped =
        mmap(start, bytes, access == OS_NO_ACCESS ? PROT_NONE : PROT_READ | PROT_WRITE,
             MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE | MAP_FIXED_NOREPLACE, -1, 0);
    if (mapped != MAP_FAILED && mapped != start)
        (void)munmap(mapped, bytes);
}

/* MREMAP_DONTUNMAP unlocks the whole of the source's mapping. Unlocking the source first makes it a
 * mapping of its own. */
static bool move_within_mapping(char *from, char *to, size_t bytes, enum os_access access)
{
    const bool locked = is_locked(from);
    if (os_refuses(OS_MOVE) || (locked && !os_lock_pages(from, bytes, false)))
        return false;
    const bool moved = syscall(SYS_mremap, from, bytes, bytes,
                               MREMAP_MAYMOVE | MREMAP_FIXED | MREMAP_DONTUNMAP, to) != -1;
    const int cause = errno;
    if (!moved)
        map_again(to, bytes, access);
    if (locked)
        (void)os_lock_pages(from, bytes, true);
    if (locked && moved)
        (void)os_lock_pages(to, bytes, true);
    errno = cause;
    return moved;
}

size_t remap_pages(void *from, void *to, size_t bytes, enum os_access access)
{
    size_t done = 0;
    while (done < bytes) {
        const size_t piece = bytes_in_first_mapping((char *)from + done, bytes - done);
        if (!move_within_mapping((char *)from + done, (char *)to + done, piece, access))
            break;
        done += piece;
    }
    return done;
}

bool page_is_zeros(const void *page)
{
    const char *const bytes = page;
    return bytes[0] == 0 && memcmp(bytes, bytes + 1, os_page_size() - 1) == 0;
}
