/* Checking the embedder's value encoding. See encoding.h. */
#include "framework/base/encoding.h"

#include "framework/base/error.h"
#include "framework/base/object.h"

static const char *contradiction(const elder_encoding *encoding)
{
    if ((encoding->address_mask & ADDRESS_BITS) != ADDRESS_BITS || (encoding->address_mask & 7))
        return "address_mask must include bits 3..47 and leave out bits 0..2";
    if (encoding->reference_mask & encoding->address_mask)
        return "reference_mask overlaps address_mask";
    if (encoding->reference_tag & ~encoding->reference_mask)
        return "reference_tag has bits outside reference_mask";
    if (encoding->header_mask & ADDRESS_BITS)
        return "header_mask may use only bits 0..2 and 48..63";
    if (encoding->header_tag & ~encoding->header_mask)
        return "header_tag has bits outside header_mask";
    if (encoding->header_tag == 0)
        return "header_tag is 0, but 0 is what an empty slot holds";
    const elder_value fixed_in_references = encoding->reference_mask | encoding->address_mask;
    if (!((encoding->header_tag ^ encoding->reference_tag) & encoding->header_mask &
          fixed_in_references))
        return "a reference can match header_tag";
    return nullptr;
}

bool encoding_check(elder_encoding *encoding, elder_error *error)
{
    if ((encoding->reference_mask | encoding->reference_tag | encoding->address_mask |
         encoding->header_mask | encoding->header_tag) == 0) {
        *encoding = (elder_encoding){.reference_mask = 7,
                                     .address_mask = ~(elder_value)7,
                                     .header_mask = 7,
                                     .header_tag = 6};
    }
    const char *const cause = contradiction(encoding);
    return cause == nullptr || fail(error, ELDER_ERROR_EMBEDDER, "bad value encoding: %s", cause);
}
