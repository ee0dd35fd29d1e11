/* Cuts text into tokens, dropping comments and following @include. This is the part of libconfig
   that misreads files: it wraps integers, loses the text after an unclosed comment or string,
   and exits when an included file cannot be read. */
#ifndef ELDER_CONFIG_TEXT_SCANNER_H
#define ELDER_CONFIG_TEXT_SCANNER_H

#include "config/text/origin.h"
#include "config/text/text.h"

#include <string.h>

enum {
    MAX_TOKENS = 4096,
    MAX_NESTING = 8,
    MAX_INCLUDE_DEPTH = 8,
    MAX_INCLUDES = 64,
};

enum token_kind {
    TOKEN_MARK,   /* one character of punctuation */
    TOKEN_NAME,   /* whatever stands before '=' or ':' */
    TOKEN_WORD,   /* an unquoted value; several on one line are joined by spaces */
    TOKEN_STRING, /* a quoted one, with its escapes undone; adjacent ones are joined */
};

struct token {
    enum token_kind kind;
    struct origin origin; /* each inclusion of a file has a `source` pointer of its own */
    struct phrase phrase;
};

/* After a successful scan its brackets are balanced. */
struct tokens {
    size_t count, path_count;
    char *paths[MAX_INCLUDES];
    struct token at[MAX_TOKENS];
};

/* Null if memory ran out. */
struct tokens *tokens_new(void);
void tokens_free(struct tokens *tokens);

/* `text` starts at `origin`. If that has no line, the text is not a file's and may not include
   any. `budget` is what is left of MAX_SOURCE_BYTES. */
bool tokens_scan(struct tokens *tokens, const char *text, struct origin origin, size_t budget,
                 elder_error *error);

static inline bool token_is_mark(const struct token *token, const char *marks)
{
    return token->kind == TOKEN_MARK && strchr(marks, token->phrase.text[0]) != nullptr;
}

#endif
