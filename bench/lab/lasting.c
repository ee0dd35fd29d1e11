#include "lab/lasting.h"

#include "harness/quit.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

/* Chained, so that leak checkers see that it is in use. */
static struct block {
    struct block *older;
    max_align_t memory[];
} *volatile newest;

void *lasting(size_t count, size_t size)
{
    struct block *const block = allocate_zeroed(1, sizeof *block + count * size);
    block->older = newest;
    newest = block;
    return block->memory;
}

void *with_room(void *items, size_t count, size_t size)
{
    if (count == 0)
        return lasting(1, size);
    const bool full = (count & (count - 1)) == 0;
    return full ? memcpy(lasting(2 * count, size), items, count * size) : items;
}

char *text(const char *format, ...)
{
    va_list arguments, again;
    va_start(arguments, format);
    va_copy(again, arguments);
    const size_t size = (size_t)vsnprintf(nullptr, 0, format, arguments) + 1;
    char *const result = lasting(size, 1);
    vsnprintf(result, size, format, again);
    va_end(again);
    va_end(arguments);
    return result;
}

const char *joined(const struct texts *parts, const char *separator)
{
    size_t size = 1;
    for (size_t i = 0; i < parts->count; i++)
        size += strlen(separator) + strlen(parts->items[i]);
    char *const result = lasting(size, 1);
    char *end = result;
    for (size_t i = 0; i < parts->count; i++)
        end = stpcpy(stpcpy(end, i > 0 ? separator : ""), parts->items[i]);
    return result;
}

void split_at_commas(struct texts *parts, const char *list)
{
    int depth = 0;
    for (const char *start = list, *at = list;; at++) {
        depth += (*at == '(') - (*at == ')');
        if (*at != '\0' && (*at != ',' || depth > 0))
            continue;
        APPEND(parts, text("%.*s", (int)(at - start), start));
        if (*at == '\0')
            return;
        start = at + 1;
    }
}

/* The length of the printable character that starts here, or 0. */
static size_t character_length(const unsigned char *at)
{
    static const unsigned least[] = {[2] = 0xa0, [3] = 0x800, [4] = 0x10000};
    if (*at < 0x80)
        return *at >= ' ' && *at != 0x7f;
    const size_t length = (size_t)__builtin_clz(~((unsigned)*at << 24));
    if (length < 2 || length > 4)
        return 0;
    unsigned code = *at & 0x7fU >> length;
    for (size_t i = 1; i < length; i++) {
        if ((at[i] & 0xc0) != 0x80)
            return 0;
        code = code << 6 | (at[i] & 0x3f);
    }
    const bool surrogate = code >= 0xd800 && code <= 0xdfff;
    return code >= least[length] && code <= 0x10ffff && !surrogate ? length : 0;
}

const char *printable(const char *bytes)
{
    char *const result = lasting(4 * strlen(bytes) + 1, 1);
    char *end = result;
    for (const unsigned char *at = (const unsigned char *)bytes; *at;) {
        const size_t length = character_length(at);
        if (length == 0)
            end += sprintf(end, "\\x%02x", *at++);
        end = mempcpy(end, at, length);
        at += length;
    }
    return result;
}
