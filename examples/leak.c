/* Watches a heap, sees what fills it, and finds out what holds on to that. */
#include "must.h"

#include <elder/inspect.h>
#include <elder/observe.h>

enum kind {
    KIND_MODULE,
    KIND_CACHE,
    KIND_PAGE,
    KIND_COUNT,
};
static const char *const kind_names[KIND_COUNT] = {"module", "cache", "page"};

static elder_value module;

static void count_collections(void *context, const elder_event *event)
{
    if (event->kind == ELDER_EVENT_COLLECTED)
        ++*(int *)context;
}

static void print_census(elder_mutator *self)
{
    elder_census census;
    must(elder_take_census(self, &census));
    for (unsigned kind = 0; kind < KIND_COUNT; kind++)
        printf("%s: %zu in %zu bytes\n", kind_names[kind], census.kinds[kind].objects,
               census.kinds[kind].bytes);
}

static bool find_a_page(void *found, elder_object *object)
{
    if (elder_kind(object) != KIND_PAGE)
        return true;
    *(elder_value *)found = elder_ref(object);
    return false;
}

static void explain_a_page(elder_mutator *self)
{
    elder_value page = 0;
    must(elder_walk(self, find_a_page, &page));
    elder_path *const path = elder_why_alive(self, page);
    must(path != NULL);
    printf("%s", path->root == &module ? "the module root" : "another root");
    for (size_t i = 0; i < path->length; i++) {
        if (i > 0)
            printf("[%zu]", path->steps[i].slot);
        printf(" -> %s", kind_names[elder_kind(path->steps[i].object)]);
    }
    putchar('\n');
    free(path);
}

int main(void)
{
    elder_heap *const heap = must_make_heap(NULL, NULL);
    elder_mutator *const self = must_attach(heap);
    int collections = 0;
    must(elder_add_observer(heap, count_collections, &collections));

    must(elder_add_roots(heap, &module, 1));
    module = elder_ref(must_alloc(self, KIND_MODULE, 4, 0));
    const elder_value cache = elder_ref(must_alloc(self, KIND_CACHE, 100, 0));
    elder_store(self, elder_deref(module), 2, cache);
    for (size_t i = 0; i < 100; i++) {
        const elder_value page = elder_ref(must_alloc(self, KIND_PAGE, 0, 1000));
        elder_store(self, elder_deref(elder_load(self, elder_deref(module), 2)), i, page);
    }
    elder_collect(self, ELDER_COLLECT_YOUNG);

    print_census(self);
    explain_a_page(self);
    elder_heap_free(heap);
    puts(collections > 0 ? "the observer saw collections" : "the observer saw nothing");
}
