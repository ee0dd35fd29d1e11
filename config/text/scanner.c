/* Cuts text into tokens, dropping comments and following @include. See scanner.h. */
#include "config/text/scanner.h"

#include "config/text/source.h"
#include "framework/base/os.h"

#include <limits.h>
#include <stdlib.h>

#define MARKS "=:;,{}()[]"
#define OPENERS "{(["
#define CLOSERS "})]"

/* The place reached in one file. */
struct scanner {
    const char *at;
    struct origin origin;
    unsigned depth; /* of includes */
    size_t *budget;
    struct tokens *tokens;
    elder_error *error;
};

struct quotes {
    const char *open, *close;
};

/* Null unless a string starts here. Editors and web pages turn straight quotes into curly ones. */
static const struct quotes *quotes_at(const char *text)
{
    static const struct quotes pairs[] = {
        {"\"", "\""},
        {"'", "'"},
        {"\u201C", "\u201D"},
        {"\u2018", "\u2019"},
    };
    for (size_t i = 0; i < sizeof pairs / sizeof *pairs; i++) {
        if (prefix_length(text, pairs[i].open))
            return &pairs[i];
    }
    return nullptr;
}

static bool starts_line_comment(const char *text)
{
    return *text == '#' || prefix_length(text, "//");
}

static bool ends_word(const char *text)
{
    return *text == '\0' || strchr("\n\r" MARKS, *text) != nullptr || skip_blanks(text) != text ||
           quotes_at(text) != nullptr || starts_line_comment(text) || prefix_length(text, "/*");
}

static void advance_to(struct scanner *scanner, const char *end)
{
    for (; scanner->at < end; scanner->at++)
        scanner->origin.line += *scanner->at == '\n' && scanner->origin.line != 0;
}

static bool skip_space_and_comments(struct scanner *scanner)
{
    for (;;) {
        const char *const at = scanner->at = skip_blanks(scanner->at);
        if (*at == '\n' || *at == '\r') {
            advance_to(scanner, at + 1);
        } else if (starts_line_comment(at)) {
            advance_to(scanner, strchrnul(at, '\n'));
        } else if (prefix_length(at, "/*")) {
            const char *end = at + 2;
            while (*end != '\0' && (end[0] != '*' || end[1] != '/'))
                end++;
            if (*end == '\0')
                return refuse(scanner->error, scanner->origin, "this /* comment is never closed");
            advance_to(scanner, end + 2);
        } else {
            return true;
        }
    }
}

/* libconfig's escapes. Any other backslash stands for itself, as it does there. */
static char take_character(const char **at)
{
    static const char escapes[] = "\\\"nrtf", meanings[] = "\\\"\n\r\t\f";
    const char *const text = (*at)++;
    if (text[0] != '\\' || text[1] == '\0')
        return text[0];
    const char *const escape = strchr(escapes, text[1]);
    if (escape != nullptr) {
        *at += 1;
        return meanings[escape - escapes];
    }
    if ((text[1] != 'x' && text[1] != 'X') || digit_value(text[2]) > 15 ||
        digit_value(text[3]) > 15 || prefix_length(text + 2, "00"))
        return text[0];
    *at += 3;
    return (char)(digit_value(text[2]) * 16 + digit_value(text[3]));
}

/* No value has a line break in it, so a missing quote is found on its own line. */
static bool scan_string(struct scanner *scanner, const struct quotes *quotes, struct writer *writer)
{
    scanner->at += strlen(quotes->open);
    while (!prefix_length(scanner->at, quotes->close)) {
        if (*scanner->at == '\0' || *scanner->at == '\n')
            return refuse(scanner->error, scanner->origin,
                          "this string is never closed: a %s is missing", quotes->close);
        write_text(writer, "%c", take_character(&scanner->at));
    }
    scanner->at += strlen(quotes->close);
    return true;
}

static bool refuse_length(elder_error *error, const struct token *token)
{
    return refuse(error, token->origin, "%s is longer than %d bytes",
                  quoted(token->phrase.text).text, PHRASE_SIZE - 1);
}

static bool scan_token(struct scanner *scanner)
{
    struct tokens *const tokens = scanner->tokens;
    if (tokens->count == MAX_TOKENS)
        return refuse(scanner->error, scanner->origin,
                      "there are more than %d names, values and marks", MAX_TOKENS);
    struct token *const token = &tokens->at[tokens->count++];
    struct writer writer = WRITER(token->phrase.text);
    const struct quotes *const quotes = quotes_at(scanner->at);
    token->origin = scanner->origin;
    if (quotes != nullptr) {
        token->kind = TOKEN_STRING;
        if (!scan_string(scanner, quotes, &writer))
            return false;
    } else {
        token->kind = strchr(MARKS, *scanner->at) != nullptr ? TOKEN_MARK : TOKEN_WORD;
        do
            write_text(&writer, "%c", *scanner->at++);
        while (token->kind == TOKEN_WORD && !ends_word(scanner->at));
    }
    if (token_is_mark(token, "=:") && tokens->count > 1 && token[-1].kind != TOKEN_MARK)
        token[-1].kind = TOKEN_NAME;
    return writer.length < writer.capacity || refuse_length(scanner->error, token);
}

/* Reads the quoted path, and puts the including file's directory before a relative one. */
static bool scan_path(struct scanner *scanner, struct writer *path)
{
    const struct quotes *const quotes = quotes_at(scanner->at);
    if (quotes == nullptr)
        return refuse(scanner->error, scanner->origin, "@include needs a path in quotes");
    const char *const includer = scanner->origin.source, *const slash = strrchr(includer, '/');
    if (slash != nullptr && scanner->at[strlen(quotes->open)] != '/')
        write_text(path, "%.*s/", (int)(slash - includer), includer);
    return scan_string(scanner, quotes, path) &&
           (path->length < path->capacity ||
            refuse(scanner->error, scanner->origin, "the path to include is too long"));
}

static bool scan_text(struct scanner *scanner);

static bool scan_include(struct scanner *scanner)
{
    struct tokens *const tokens = scanner->tokens;
    if (scanner->origin.line == 0)
        return refuse(scanner->error, scanner->origin, "only a file can use @include");
    if (scanner->depth == MAX_INCLUDE_DEPTH)
        return refuse(scanner->error, scanner->origin,
                      "@include is nested more than %d deep; does a file include itself?",
                      MAX_INCLUDE_DEPTH);
    if (tokens->path_count == MAX_INCLUDES)
        return refuse(scanner->error, scanner->origin, "more than %d files are included",
                      MAX_INCLUDES);
    char *const path = tokens->paths[tokens->path_count++] = os_allocate(PATH_MAX, 1);
    if (path == nullptr)
        return out_of_memory(scanner->error);
    if (!scan_path(scanner, &(struct writer){path, PATH_MAX, 0}))
        return false;
    scanner->at = skip_blanks(scanner->at);
    scanner->at += *scanner->at == ';';

    char *const text = source_load(path, scanner->origin, scanner->budget, scanner->error);
    struct scanner inner = *scanner;
    inner.at = text;
    inner.origin = (struct origin){path, 1};
    inner.depth++;
    const bool scanned = text != nullptr && scan_text(&inner);
    free(text);
    return scanned;
}

static bool scan_text(struct scanner *scanner)
{
    while (skip_space_and_comments(scanner)) {
        if (*scanner->at == '\0')
            return true;
        const size_t directive = prefix_length(scanner->at, "@include");
        scanner->at = skip_blanks(scanner->at + directive);
        if (!(directive != 0 ? scan_include(scanner) : scan_token(scanner)))
            break;
    }
    return false;
}

static bool on_one_line(const struct token *a, const struct token *b)
{
    return a->origin.source == b->origin.source && a->origin.line == b->origin.line;
}

/* The grammar would take the ';' as the end of the setting above, and obey the "comment". */
static bool check_semicolons(const struct tokens *tokens, elder_error *error)
{
    for (size_t i = 0; i + 1 < tokens->count; i++) {
        const struct token *const token = &tokens->at[i];
        if (token_is_mark(token, ";") && (i == 0 || !on_one_line(token - 1, token)) &&
            on_one_line(token, token + 1))
            return refuse(error, token->origin, "a comment starts with '#', not ';'");
    }
    return true;
}

static bool continues_value(const struct token *value, const struct token *next)
{
    if (value->kind != next->kind || value->origin.source != next->origin.source)
        return false;
    return value->kind == TOKEN_STRING || (value->kind == TOKEN_WORD && on_one_line(value, next));
}

static bool join_values(struct tokens *tokens, elder_error *error)
{
    size_t kept = 0;
    for (const struct token *next = tokens->at; next < tokens->at + tokens->count; next++) {
        if (kept == 0 || !continues_value(&tokens->at[kept - 1], next)) {
            tokens->at[kept++] = *next;
            continue;
        }
        struct token *const value = &tokens->at[kept - 1];
        struct writer writer = {value->phrase.text, PHRASE_SIZE, strlen(value->phrase.text)};
        write_text(&writer, "%s%s", value->kind == TOKEN_WORD ? " " : "", next->phrase.text);
        if (writer.length >= writer.capacity)
            return refuse_length(error, value);
    }
    tokens->count = kept;
    return true;
}

/* The grammar would find these faults too, but at the end of the file, not where they are. */
static bool check_brackets(const struct tokens *tokens, elder_error *error)
{
    const struct token *open[MAX_NESTING];
    size_t depth = 0;
    for (const struct token *token = tokens->at; token < tokens->at + tokens->count; token++) {
        const char mark = token->phrase.text[0];
        if (token_is_mark(token, OPENERS)) {
            if (depth == MAX_NESTING)
                return refuse(error, token->origin, "brackets are nested more than %d deep",
                              MAX_NESTING);
            open[depth++] = token;
        } else if (token_is_mark(token, CLOSERS)) {
            if (depth == 0)
                return refuse(error, token->origin, "this '%c' closes nothing", mark);
            const char opener = open[depth - 1]->phrase.text[0];
            if (strcspn(OPENERS, open[depth - 1]->phrase.text) !=
                strcspn(CLOSERS, token->phrase.text))
                return refuse(error, open[depth - 1]->origin,
                              "this '%c' is not closed before the next '%c'", opener, mark);
            depth--;
        }
    }
    return depth == 0 || refuse(error, open[depth - 1]->origin, "this '%c' is never closed",
                                open[depth - 1]->phrase.text[0]);
}

bool tokens_scan(struct tokens *tokens, const char *text, struct origin origin, size_t budget,
                 elder_error *error)
{
    struct scanner scanner = {text, origin, 0, &budget, tokens, error};
    return scan_text(&scanner) && check_semicolons(tokens, error) && join_values(tokens, error) &&
           check_brackets(tokens, error);
}

/* Mapped, so that only the part in use costs memory. */
struct tokens *tokens_new(void)
{
    return os_map(sizeof(struct tokens), 0);
}

void tokens_free(struct tokens *tokens)
{
    for (size_t i = 0; i < tokens->path_count; i++)
        free(tokens->paths[i]);
    os_unmap(tokens, sizeof *tokens);
}
