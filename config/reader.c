/* libconfig parses an outline of the text, in which token i stands alone on line i + 1, a name as
 * `k<i>` and a value as the integer i. So it decides the structure, the same in every version, and
 * never sees a number, string, comment or path; and each thing it reports leads back to a token. */
#include "config/reader.h"

#include "config/text/scanner.h"
#include "config/text/source.h"
#include "framework/base/bits.h"
#include "framework/base/os.h"

#include <libconfig.h>
#include <locale.h>
#include <stdlib.h>

enum {
    OUTLINE_LINE = 8,
    MALLOC_GROWTH = 2 << 20, /* more than malloc asks of the system at a time */
};

struct reader {
    const struct tokens *tokens;
    struct assignment **top;
    /* The token behind each assignment pushed so far. */
    struct {
        struct key key;
        const struct token *token;
    } *seen;
    size_t seen_count;
    elder_error *error;
};

static void write_outline(const struct tokens *tokens, struct writer *writer)
{
    for (size_t i = 0; i < tokens->count; i++) {
        const struct token *const token = &tokens->at[i];
        /* Only later versions of libconfig take a comma at the end of a list. */
        const bool spare = token_is_mark(token, ",") && i > 0 && i + 1 < tokens->count &&
                           token_is_mark(token - 1, "}") && token_is_mark(token + 1, ")");
        if (token->kind == TOKEN_MARK)
            write_text(writer, "%s\n", spare ? "" : token->phrase.text);
        else
            write_text(writer, "%s%zu\n", token->kind == TOKEN_NAME ? "k" : "", i);
    }
}

static bool refuse_syntax(const struct tokens *tokens, size_t index, elder_error *error)
{
    const struct token *const token = &tokens->at[min_size(index, tokens->count - 1)];
    const struct token *const before = index > 0 ? &tokens->at[index - 1] : nullptr;
    if (index > 1 && token_is_mark(before, "=:") && before[-1].kind == TOKEN_NAME)
        return refuse(error, before->origin, "%s has no value",
                      quoted(before[-1].phrase.text).text);
    if (index > 1 && token->kind == TOKEN_WORD && is_digit(token->phrase.text[0]) &&
        token_is_mark(before, ",") && before[-1].kind == TOKEN_WORD)
        return refuse(error, token->origin,
                      "a comma stands between %s and %s; write a number with no separators, and "
                      "with '.' for its point",
                      quoted(before[-1].phrase.text).text, quoted(token->phrase.text).text);
    if (token->kind == TOKEN_WORD || token->kind == TOKEN_STRING)
        return refuse(error, token->origin,
                      "syntax error at %s; a setting reads name = value; and a group "
                      "name = { ... };",
                      quoted(token->phrase.text).text);
    if (index > 0 && token_is_mark(token, "{") && token_is_mark(before, "}["))
        return refuse(error, token->origin,
                      "syntax error at \"{\"; a list reads ( { ... }, { ... } )");
    return refuse(error, token->origin, "syntax error at %s", quoted(token->phrase.text).text);
}

/* libconfig crashes or exits if malloc fails, so it is called only while the system has memory to
   spare. It makes about one small allocation for each token, and at worst each takes a page. */
static bool has_room_to_parse(const struct tokens *tokens)
{
    const size_t bytes = MALLOC_GROWTH + tokens->count * os_page_size();
    void *const room = os_map(bytes, 0);
    os_unmap(room, bytes);
    return room != nullptr;
}

/* One file may override another, but a key that it sets twice is a mistake. */
static bool assign(struct reader *reader, const char *name, const struct token *token,
                   const char *text, struct origin origin)
{
    struct key key;
    if (!key_parse(name, token->origin, &key, reader->error))
        return false;
    for (size_t i = 0; i < reader->seen_count; i++) {
        const struct origin first = reader->seen[i].token->origin;
        const struct key earlier = reader->seen[i].key;
        if (first.source == token->origin.source &&
            (key_equal(earlier, key) || (key_is_list(key) && earlier.setting->per_generation)))
            return refuse(reader->error, token->origin,
                          first.line != 0 ? "%s is set twice: here and on line %u"
                                          : "%s is set twice",
                          key_name(earlier).text, first.line);
    }
    reader->seen[reader->seen_count].key = key;
    reader->seen[reader->seen_count++].token = token;
    struct phrase trimmed;
    trim(text, text + strlen(text), &trimmed);
    return assignment_push(reader->top, name, trimmed.text, origin, reader->error);
}

static bool read_members(struct reader *reader, const config_setting_t *parent, const char *path,
                         const struct token *parent_token);

static bool read_list(struct reader *reader, const config_setting_t *list, const char *path,
                      const struct token *token)
{
    struct key key;
    if (!key_parse(path, token->origin, &key, reader->error))
        return false;
    if (!key_is_list(key))
        return refuse(reader->error, token->origin, "%s takes one value, not a list", path);
    const int length = config_setting_length(list);
    if (length == 0 || length > ELDER_MAX_GENERATIONS)
        return refuse(reader->error, token->origin, "a heap has from 1 to %d generations, not %d",
                      ELDER_MAX_GENERATIONS, length);
    return assign(reader, path, token, number_text(QUANTITY_COUNT, (uint64_t)length).text,
                  token->origin) &&
           read_members(reader, list, path, token);
}

/* `token` is the node's name, or that of the list which it is in. */
static bool read_node(struct reader *reader, const config_setting_t *node, const char *path,
                      const struct token *token)
{
    if (config_setting_is_group(node))
        return key_check_group(path, token->origin, reader->error) &&
               read_members(reader, node, path, token);
    if (config_setting_is_aggregate(node))
        return read_list(reader, node, path, token);
    const struct token *const value = &reader->tokens->at[config_setting_get_int(node)];
    return assign(reader, path, token, value->phrase.text, value->origin);
}

static bool read_members(struct reader *reader, const config_setting_t *parent, const char *path,
                         const struct token *parent_token)
{
    const config_setting_t *node;
    for (unsigned i = 0; (node = config_setting_get_elem(parent, i)) != nullptr; i++) {
        const struct token *token = parent_token;
        struct phrase member;
        struct writer writer = WRITER(member.text);
        write_text(&writer, "%s%s", path, *path != '\0' ? "." : "");
        if (config_setting_is_group(parent)) {
            token = &reader->tokens->at[strtoul(config_setting_name(node) + 1, nullptr, 10)];
            write_text(&writer, "%s", token->phrase.text);
        } else {
            write_text(&writer, "%u", i);
        }
        if (!read_node(reader, node, member.text, token))
            return false;
    }
    return true;
}

static bool parse_outline(struct reader *reader, const char *outline)
{
    config_t tree;
    config_init(&tree);
    const locale_t locale = uselocale((locale_t)0); /* libconfig resets it */
    const bool parsed = config_read_string(&tree, outline) == CONFIG_TRUE;
    uselocale(locale);
    const bool read =
        parsed ? read_members(reader, config_root_setting(&tree), "", reader->tokens->at)
               : refuse_syntax(reader->tokens, excess((size_t)config_error_line(&tree), 1),
                               reader->error);
    config_destroy(&tree);
    return read;
}

static bool read_tokens(struct assignment **top, const struct tokens *tokens, elder_error *error)
{
    if (tokens->count == 0)
        return true;
    struct reader reader = {.tokens = tokens, .top = top, .error = error};
    reader.seen = os_allocate(tokens->count, sizeof *reader.seen);
    char *const outline = os_allocate(tokens->count, OUTLINE_LINE);
    bool read;
    if (reader.seen != nullptr && outline != nullptr && has_room_to_parse(tokens)) {
        write_outline(tokens, &(struct writer){outline, tokens->count * OUTLINE_LINE, 0});
        read = parse_outline(&reader, outline);
    } else {
        read = out_of_memory(error);
    }
    free(outline);
    free(reader.seen);
    return read;
}

static bool read_text(struct assignment **top, const char *text, struct origin origin,
                      size_t budget, elder_error *error)
{
    struct tokens *const tokens = tokens_new();
    if (tokens == nullptr)
        return out_of_memory(error);
    const bool read =
        tokens_scan(tokens, text, origin, budget, error) && read_tokens(top, tokens, error);
    tokens_free(tokens);
    return read;
}

bool read_config_text(struct assignment **top, const char *text, struct origin origin,
                      elder_error *error)
{
    return read_text(top, text, origin, MAX_SOURCE_BYTES, error);
}

bool read_config_file(struct assignment **top, const char *path, struct origin referrer,
                      elder_error *error)
{
    size_t budget = MAX_SOURCE_BYTES;
    char *const text = source_load(path, referrer, &budget, error);
    const bool read =
        text != nullptr && read_text(top, text, (struct origin){path, 1}, budget, error);
    free(text);
    return read;
}
