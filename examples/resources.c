/* Objects that own memory outside the heap, and raw bytes that are handed to the kernel. */
#include "must.h"

#include <string.h>
#include <unistd.h>

enum {
    IMAGE_BYTES = 1 << 20
};

static void new_image(elder_heap *heap, elder_mutator *self)
{
    elder_object *const image = must_alloc(self, 0, 0, sizeof(char *));
    *(char **)elder_data(image) = malloc(IMAGE_BYTES);
    elder_add_external(heap, IMAGE_BYTES);
    must(elder_finalize(self, elder_ref(image)));
}

static int free_dead_images(elder_heap *heap, elder_mutator *self)
{
    int count = 0;
    for (elder_value image; (image = elder_next_finalized(self)) != 0; count++) {
        free(*(char **)elder_data(elder_deref(image)));
        elder_add_external(heap, -IMAGE_BYTES);
    }
    return count;
}

static bool write_string(elder_mutator *self, elder_object *string)
{
    const size_t length = elder_byte_count(string);
    must(elder_pin(self, string));
    elder_blocking_begin(self);
    const ssize_t written = write(STDOUT_FILENO, elder_data(string), length);
    elder_blocking_end(self);
    elder_unpin(self, string);
    return written == (ssize_t)length;
}

int main(void)
{
    elder_heap *const heap = must_make_heap(NULL, NULL);
    elder_mutator *const self = must_attach(heap);
    int freed = 0;
    for (int i = 0; i < 200; i++) {
        new_image(heap, self);
        freed += free_dead_images(heap, self);
    }
    elder_collect(self, ELDER_COLLECT_FULL);
    freed += free_dead_images(heap, self);

    char line[32];
    const size_t length = (size_t)snprintf(line, sizeof line, "freed %d images\n", freed);
    elder_object *const string = must_alloc(self, 0, 0, length);
    memcpy(elder_data(string), line, length);
    const bool written = write_string(self, string);
    elder_heap_free(heap);
    return written ? 0 : 1;
}
