/* Objects as C structs. Include it beside <elder.h>.
 *
 *     struct closure {
 *         ELDER_REFERENCES(struct frame *frame; elder_value code);
 *         int arity;
 *     };
 *
 * A pointer to such a struct is the object's address. The references are its first slots, in order,
 * and only these macros reach them. The members that follow are its raw bytes, and are used as in
 * any struct. A reference is an elder_value; or, where the encoding adds no tag, any pointer.
 *
 * Each macro is the call by index that it stands for, and evaluates its arguments once. */
#ifndef ELDER_STRUCTS_H
#define ELDER_STRUCTS_H

#include <elder/fast_paths.h>

/* ---- Declaring: one of these two is the first member ---- */

/* The member is the header. Its type carries the references' names, and it is never followed. */
#define ELDER_REFERENCES(...)                                                                      \
    struct {                                                                                       \
        __VA_ARGS__;                                                                               \
    } *ELDER_UNASSIGNABLE_ elder_header
#define ELDER_NO_REFERENCES ELDER_REFERENCES(char elder_none)

/* Constants: its references, and its raw bytes. */
#define ELDER_SLOTS_OF(type) (sizeof(*((type *)0)->elder_header) / 8)
#define ELDER_BYTES_OF(type) (sizeof(type) - sizeof(elder_value))

/* ---- Allocating: safepoints, which give NULL on failure ---- */

#define ELDER_NEW(mutator, type, kind) ELDER_NEW_SIZED(mutator, type, kind, 0, 0)
/* With that many elements beside the references, and that many bytes for a flexible array member.
   A struct that needs 16-byte alignment gets it, and never moves. */
#define ELDER_NEW_SIZED(mutator, type, kind, elements, bytes)                                      \
    (ELDER_CHECK_TYPE_(type),                                                                      \
     (type *)(__alignof__(type) > 8                                                                \
                  ? ELDER_ALLOC_(elder_alloc_header_aligned, mutator, type, kind, elements, bytes) \
                  : ELDER_ALLOC_(elder_alloc_struct, mutator, type, kind, elements, bytes)))

/* As elder_grow_elements and elder_shrink_elements, with the sizes of ELDER_NEW_SIZED. */
#define ELDER_GROW(mutator, pointer, elements, bytes)                                              \
    ((__typeof__(&*(pointer)))ELDER_RESIZE_(elder_grow_elements, mutator, pointer, elements, bytes))
#define ELDER_SHRINK(mutator, pointer, elements, bytes)                                            \
    ELDER_RESIZE_(elder_shrink_elements, mutator, pointer, elements, bytes)

/* Not a safepoint. `words` is an array of at least ELDER_WORDS_OF(type): see elder_add_static. */
#define ELDER_NEW_STATIC(heap, words, type, kind)                                                  \
    (ELDER_CHECK_TYPE_(type),                                                                      \
     ELDER_CHECK_(__alignof__(type) == 8, "a static object is aligned only to 8"),                 \
     (type *)elder_add_static(heap, words, sizeof(words) / sizeof(elder_value), kind,              \
                              ELDER_SLOTS_OF(type), ELDER_BYTES_OF(type)))
#define ELDER_WORDS_OF(type) ELDER_WORDS(ELDER_SLOTS_OF(type), ELDER_BYTES_OF(type))

/* ---- References, by name: `field` may also index an array of them ---- */

#define ELDER_GET(mutator, pointer, field)                                                         \
    ((ELDER_TYPE_(pointer, field))elder_load(mutator, (const elder_object *)(pointer),             \
                                             ELDER_SLOT_OF(pointer, field)))

/* Statements, as elder_store and elder_init. The value is converted as by assignment, and before
   `pointer` is evaluated. So in the first it may allocate, if `pointer` reads a root. */
#define ELDER_SET(mutator, pointer, field, value)                                                  \
    ELDER_STORE_(elder_store, mutator, pointer, field, value)
#define ELDER_INIT(mutator, pointer, field, value)                                                 \
    ELDER_STORE_(elder_init, mutator, pointer, field, value)

/* Its number, for the functions of <elder.h>. `pointer` is not evaluated. */
#define ELDER_SLOT_OF(pointer, field)                                                              \
    (ELDER_CHECK_(sizeof((pointer)->elder_header->field) == sizeof(elder_value) &&                 \
                      ELDER_IS_WORD_(ELDER_TYPE_(pointer, field)),                                 \
                  "a reference must be a pointer or an elder_value"),                              \
     offsetof(__typeof__(*(pointer)->elder_header), field) / sizeof(elder_value))

/* ---- Elements, for elder_load_at and elder_store_at ---- */

#define ELDER_ELEMENTS(pointer) elder_elements(ELDER_OBJECT(pointer))
#define ELDER_ELEMENT_COUNT(pointer)                                                               \
    (elder_slot_count((const elder_object *)(pointer)) - ELDER_SLOTS_OF(__typeof__(*(pointer))))

/* For the functions of <elder.h>. */
#define ELDER_OBJECT(pointer) (ELDER_CHECK_TYPE_(__typeof__(*(pointer))), (elder_object *)(pointer))

/* ---- What those are made of ---- */

/* In C, assigning a whole struct is an error: it would write the header and skip the references. */
#ifdef __cplusplus
#define ELDER_UNASSIGNABLE_
#define ELDER_CHECK_(condition, message) ((void)[] { static_assert(condition, message); }())
#else
#define ELDER_UNASSIGNABLE_ const
#define ELDER_CHECK_(condition, message)                                                           \
    ((void)sizeof(struct {                                                                         \
        _Static_assert(condition, message);                                                        \
        char holds;                                                                                \
    }))
#endif

#define ELDER_CHECK_TYPE_(type)                                                                    \
    (ELDER_CHECK_(offsetof(type, elder_header) == 0, "the references must come first"),            \
     ELDER_CHECK_(sizeof(*((type *)0)->elder_header) == 1 ||                                       \
                      __alignof__(*((type *)0)->elder_header) == sizeof(elder_value),              \
                  "a reference must be a pointer or an elder_value"),                              \
     ELDER_CHECK_(__alignof__(type) <= 16, "no member can be aligned to more than 16"))

#define ELDER_TYPE_(pointer, field) __typeof__((pointer)->elder_header->field)
#define ELDER_IS_WORD_(type)                                                                       \
    (__builtin_classify_type((type)0) == __builtin_classify_type((elder_value)0) ||                \
     __builtin_classify_type((type)0) == __builtin_classify_type((void *)0))

#define ELDER_ALLOC_(alloc, mutator, type, kind, elements, bytes)                                  \
    alloc(mutator, kind, elder_add_sizes(ELDER_SLOTS_OF(type), elements),                          \
          elder_add_sizes(ELDER_BYTES_OF(type), bytes))

#define ELDER_STORE_(store, mutator, pointer, field, value)                                        \
    do {                                                                                           \
        ELDER_TYPE_(pointer, field) const elder_stored = (value);                                  \
        store(mutator, (elder_object *)(pointer), ELDER_SLOT_OF(pointer, field),                   \
              (elder_value)elder_stored);                                                          \
    } while (0)

#define ELDER_RESIZE_(resize, mutator, pointer, elements, bytes)                                   \
    resize(mutator, ELDER_OBJECT(pointer), ELDER_SLOTS_OF(__typeof__(*(pointer))), elements,       \
           elder_add_sizes(ELDER_BYTES_OF(__typeof__(*(pointer))), bytes))

#endif
