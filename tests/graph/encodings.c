#include "encodings.h"

#include "../support/options.h"

#define HIGH(bits) ((elder_value)(bits) << 48)
#define ADDRESS_BITS (HIGH(1) - 8)

static const struct {
    const char *option;
    elder_encoding encoding;
} encodings[] = {
    {"test.encoding=default", {7, 0, ~(elder_value)7, 7, 6}},
    {"test.encoding=tagged", {1, 1, ~(elder_value)7, 7, 2}}, /* 001, 011, 101 and 111 */
    {"test.encoding=plus-one", {7, 1, ~(elder_value)7, 3, 3}},
    {"test.encoding=nan-boxed",
     {HIGH(0xFFFC), HIGH(0xFFFC), ADDRESS_BITS, HIGH(0xFFFF), HIGH(0xFFF9)}},
};

const elder_encoding *encoding_of(const char *options)
{
    size_t index = sizeof encodings / sizeof *encodings - 1;
    while (index > 0 && !options_have(options, encodings[index].option))
        index--;
    return &encodings[index].encoding;
}

elder_value choose_tag(struct choices *choices, const elder_encoding *encoding)
{
    const elder_value free_bits = ~(encoding->reference_mask | encoding->address_mask);
    return encoding->reference_tag | (free_bits != 0 ? choose_word(choices) & free_bits : 0);
}

elder_value choose_immediate(struct choices *choices, const elder_encoding *encoding,
                             const elder_object *decoy)
{
    static const elder_value outside[2];
    elder_value word = choose_word(choices);
    if (one_in(choices, 2))
        word = (word & ~encoding->address_mask) | (uintptr_t)decoy;
    if (word == 0 || (word & encoding->header_mask) == encoding->header_tag ||
        (word & encoding->reference_mask) == encoding->reference_tag)
        return choose_tag(choices, encoding) | (one_in(choices, 2) ? (uintptr_t)outside : 8);
    return word;
}
