/* Moving pages from one address to another, with mremap. It needs Linux 5.7, for
 * MREMAP_DONTUNMAP.
 *
 * Before Linux 6.17, a move whose source spans two mappings fails only after it has unmapped its
 * destination. The host's next mmap could land there. So each move is cut where the source's
 * mappings end, and no other thread of ours may split the source meanwhile. All of this is safe
 * in a signal handler. */
#ifndef ELDER_FRAMEWORK_TRAPS_REMAP_H
#define ELDER_FRAMEWORK_TRAPS_REMAP_H

#include "framework/base/os.h"

/* Moves the pages to `to`, and leaves `from` mapped and empty. Returns how many bytes it has moved,
 * from the start; the rest of both ranges is still mapped, and `to` has `access` there. What the
 * host has locked stays locked. */
size_t remap_pages(void *from, void *to, size_t bytes, enum os_access access);

/* For copying pages instead: such a one may be free, and is not paid for. */
bool page_is_zeros(const void *page);

#endif
