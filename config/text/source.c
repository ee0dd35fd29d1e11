/* From a file as people save it to plain text. See source.h. */
#include "config/text/source.h"

#include "framework/base/os.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    BYTE_ORDER_MARK = 0xFEFF,
    REPLACEMENT = 0xFFFD,
    DOS_END_OF_FILE = 0x1A,
};

struct decoder {
    const unsigned char *at, *end;
    size_t width; /* of a code unit */
    bool big_endian;
};

/* 0 if no whole unit is left. */
static uint32_t peek_unit(const struct decoder *decoder)
{
    const size_t width = decoder->width;
    uint32_t unit = 0;
    for (size_t i = 0; i < width && (size_t)(decoder->end - decoder->at) >= width; i++)
        unit = unit << 8 | decoder->at[decoder->big_endian ? i : width - 1 - i];
    return unit;
}

/* A file starts with a byte-order mark or with ASCII, and either shows how wide its units are. */
static struct decoder detect_encoding(const unsigned char *bytes, size_t count)
{
    for (size_t width = 4; width > 1; width /= 2) {
        for (int big_endian = 0; big_endian <= 1; big_endian++) {
            const struct decoder decoder = {bytes, bytes + count, width, big_endian};
            const uint32_t first = peek_unit(&decoder);
            if (first == BYTE_ORDER_MARK || (first != 0 && first < 0x80))
                return decoder;
        }
    }
    return (struct decoder){bytes, bytes + count, 1, false};
}

/* Takes one character, or one byte of a narrow encoding. CR LF and CR both come as LF. */
static uint32_t next_character(struct decoder *decoder)
{
    const uint32_t unit = peek_unit(decoder);
    if (unit == 0)
        return 0;
    decoder->at += decoder->width;
    const uint32_t following = peek_unit(decoder);
    if (unit == '\r') {
        decoder->at += following == '\n' ? decoder->width : 0;
        return '\n';
    }
    if (unit >> 10 == 0xD800 >> 10 && following >> 10 == 0xDC00 >> 10) {
        decoder->at += decoder->width;
        return 0x10000 + ((unit & 0x3FF) << 10 | (following & 0x3FF));
    }
    if (unit == DOS_END_OF_FILE && decoder->at == decoder->end)
        return '\n';
    return unit <= 0x10FFFF ? unit : REPLACEMENT;
}

static char *put_utf8(char *out, uint32_t character)
{
    const unsigned trailing = 1U + (character >= 0x800) + (character >= 0x10000);
    *out++ = (char)(0xFF80U >> trailing | character >> 6 * trailing);
    for (unsigned i = trailing; i-- > 0;)
        *out++ = (char)(0x80 | (character >> 6 * i & 0x3F));
    return out;
}

char *source_decode(const char *name, const unsigned char *bytes, size_t count, elder_error *error)
{
    char *const text = os_allocate(count + count / 2 + 1, 1); /* two bytes become at most three */
    if (text == nullptr) {
        out_of_memory(error);
        return nullptr;
    }
    struct decoder decoder = detect_encoding(bytes, count);
    struct origin origin = {name, 1};
    for (char *out = text; decoder.at < decoder.end;) {
        const uint32_t character = next_character(&decoder);
        if (character == 0) {
            refuse(error, origin, "this is not text: it has a NUL, or ends inside a character");
            free(text);
            return nullptr;
        }
        origin.line += character == '\n';
        if (character < 0x80 || decoder.width == 1)
            *out++ = (char)character;
        else
            out = put_utf8(out, character);
    }
    return text;
}

/* Fills `bytes` unless the file ends first. Returns an errno value, or 0. */
static int read_fully(int file, unsigned char *bytes, size_t capacity, size_t *count)
{
    while (*count < capacity) {
        const ssize_t got = read(file, bytes + *count, capacity - *count);
        if (got == 0)
            break;
        if (got > 0)
            *count += (size_t)got;
        else if (errno != EINTR)
            return errno;
    }
    return 0;
}

/* Returns why it could not, or null. The caller may name a pipe; a file may not, as that would
   let its text block the program. */
static const char *read_file(const char *path, bool included, unsigned char *bytes, size_t capacity,
                             size_t *count)
{
    const int flags = O_RDONLY | O_CLOEXEC | O_NOCTTY | (included ? O_NONBLOCK : 0);
    const int file = (int)TEMP_FAILURE_RETRY(open(path, flags));
    if (file < 0)
        return strerror(errno);
    struct stat status;
    const char *cause = nullptr;
    int failure;
    if (included && fstat(file, &status) == 0 && !S_ISREG(status.st_mode))
        cause = S_ISDIR(status.st_mode) ? strerror(EISDIR) : "not a regular file";
    else if ((failure = read_fully(file, bytes, capacity, count)) != 0)
        cause = strerror(failure);
    close(file);
    return cause;
}

char *source_load(const char *path, struct origin referrer, size_t *budget, elder_error *error)
{
    const size_t capacity = *budget + 1;
    unsigned char *const bytes = os_map(capacity, 0);
    if (bytes == nullptr) {
        out_of_memory(error);
        return nullptr;
    }
    size_t count = 0;
    const char *cause = read_file(path, referrer.line != 0, bytes, capacity, &count);
    if (cause == nullptr && count > *budget)
        cause = "a file and all that it includes are limited to 1 MiB";
    char *text = nullptr;
    if (cause == nullptr) {
        *budget -= count;
        text = source_decode(path, bytes, count, error);
    } else if (referrer.source != nullptr) {
        refuse(error, referrer, "cannot read %s: %s", path_tail(path), cause);
    } else {
        refuse(error, (struct origin){path, 0}, "cannot read it: %s", cause);
    }
    os_unmap(bytes, capacity);
    return text;
}
