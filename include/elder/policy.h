/* Policies decide what to collect and when. A policy reads a view of the heap and fills in a
 * plan; Elder checks the plan, so a foolish policy is slow but never unsafe.
 *
 * In a pause the policy is asked again after each action, until it answers ELDER_ACTION_RESUME
 * or has been asked ELDER_MAX_STEPS times. Calls for one heap never overlap, may come on any
 * thread, and must not call Elder. Fields are only ever added at the end of these structs. */
#ifndef ELDER_POLICY_H
#define ELDER_POLICY_H

#include <elder/fast_paths.h>

enum {
    ELDER_MAX_GENERATIONS = 64,
    ELDER_MAX_STEPS = 32,
    ELDER_DENSITIES = 16,
    ELDER_REASON_SIZE = 128,
    ELDER_CLASSES = 8,
};

/* What a generation allows, from its `collect` setting. */
enum elder_discipline {
    ELDER_WHOLE,       /* condemning any of its windows condemns all */
    ELDER_OLDER_FIRST, /* any number of its oldest increments */
    ELDER_COMPACTED,   /* none: only marking and compaction collect it */
};

enum elder_occasion {
    ELDER_OCCASION_START,     /* the heap is new; the plan's action is ignored */
    ELDER_OCCASION_ALLOWANCE, /* mutators have allocated the allowance */
    ELDER_OCCASION_NO_ROOM,   /* `request` does not fit; unless the policy makes room, a full
                                 collection follows */
    ELDER_OCCASION_EXTERNAL,  /* memory declared by elder_add_external has grown */
    ELDER_OCCASION_COLLECTED, /* after a collection that the policy did not choose */
    /* A concurrent cycle has freed what it could. ELDER_ACTION_CYCLE goes on to compact
       concurrently, ELDER_ACTION_COMPACT stops the world to compact, and any other answer ends it.
       compactor.mode may choose between the two. */
    ELDER_OCCASION_MARKED,
    /* A plan's `timer_ns` has passed. Resuming at once leaves the allowance as it is. */
    ELDER_OCCASION_TIMER,
};

enum elder_action {
    ELDER_ACTION_RESUME,   /* end the pause */
    ELDER_ACTION_COPY,     /* copy the survivors of `condemn`, each to the next generation */
    ELDER_ACTION_PROMOTE,  /* move the windows of `condemn` to the oldest generation, in place
                              and unexamined */
    ELDER_ACTION_MARK,     /* mark the heap, and free the windows that are wholly dead */
    ELDER_ACTION_COMPACT,  /* mark, unless that was the last action, and compact the heap */
    ELDER_ACTION_COPY_ALL, /* copy the whole heap; compacts it if the reserve is too small */
    ELDER_ACTION_CYCLE,    /* start a concurrent cycle; marks at once where there are none */
};

typedef struct {
    enum elder_discipline discipline;
    size_t windows;   /* in its queue now */
    size_t size;      /* its `size` setting in bytes; 0 for "auto" and "appel" */
    size_t increment; /* its `increment` setting in bytes; 0 for "auto" */
} elder_generation_view;

/* What an action did. */
typedef struct {
    enum elder_action action;
    size_t examined, survived; /* bytes, without the pinned objects that stay young */
    uint64_t ns;
} elder_outcome;

/* Some windows: the bytes that compacting them would move, and those that it would free. */
typedef struct {
    size_t live, gain;
} elder_density;

/* The bytes of some objects that a copying collection condemned, and of those that it kept. */
typedef struct {
    size_t examined, survived;
} elder_sample;

/* Sizes are in bytes. */
typedef struct {
    enum elder_occasion occasion;
    unsigned step;      /* actions taken so far in this pause */
    size_t request;     /* the allocation that is waiting, if any */
    size_t window;      /* the size of one */
    size_t capacity;    /* heap.max less the side tables: the most that can be used */
    size_t limit;       /* as last planned */
    size_t used;        /* windows, large objects and hashes */
    size_t large;       /* the large objects among that */
    size_t live;        /* found by the last marking or full collection */
    size_t fragmented;  /* what compaction would have gained then, if none followed */
    uint64_t allocated; /* since the heap was made */
    uint64_t now_ns;    /* a monotonic clock */
    uint64_t traces;    /* markings and full collections finished */
    uint64_t trace_ns;  /* what the last one took, with its compaction */
    uint64_t pause_target_ns;
    bool can_cycle;      /* ELDER_ACTION_CYCLE would be concurrent */
    bool cycling;        /* a cycle is under way. The oldest generation stays put, and an action
                            on the whole heap first waits for the cycle's end */
    size_t cycle_growth; /* how much `used` grew during the last cycle */
    elder_outcome last;  /* of the last action, in this pause or an earlier one */
    size_t generation_count;
    const elder_generation_view *generations[ELDER_MAX_GENERATIONS]; /* the youngest first */
    size_t young_large;  /* how many large objects the next copying collection will condemn */
    size_t holes;        /* the part of `used` and `fragmented` that can still be filled */
    bool can_fill_holes; /* a plan's `pretenure`, `refill`, `tenure` and `classes` have effect */
    size_t retained;     /* `live`, less what was inherited and what is only waiting to be freed */
    size_t inherited;    /* the part of `used` that came through a fork, and is left unwritten */
    size_t hashes;       /* the part of `used` that identity hashes take */
    size_t gaps; /* the part of `used` that lies among pinned objects and can be allocated */

    size_t threads;    /* that have run since the last pause */
    size_t processors; /* that the process may keep busy */
    size_t roots;      /* the bytes of those that the last collection read */
    /* What a pause costs however little survives: */
    uint64_t stop_ns;  /* stopping the threads, in the last one */
    uint64_t roots_ns; /* reading roots with nothing to copy, in the last ELDER_ACTION_COPY; a part
                          of its outcome's `ns` */
    uint64_t help_ns;  /* that mutators have given to cycles, since the heap was made */
    /* On ELDER_OCCASION_MARKED: whether a concurrent compaction could move only the sparse windows.
     * If so, the windows that it could move, by the sixteenths of them that are live. */
    bool has_candidates;
    elder_density densities[ELDER_DENSITIES];
    /* Where `can_fill_holes` is true: a few hundred objects of the nursery, in the last
     * ELDER_ACTION_COPY. They are by elder_shape_of, and the last is of those too large for a
     * shape. */
    elder_sample samples[ELDER_SHAPES + 1];
    size_t splinters; /* what the last marking found dead in runs too short to be holes */
} elder_view;

/* It comes holding ELDER_ACTION_RESUME, nothing condemned, no `eager`, `parallel`, `rest` or
   `final_limit`, and the other fields as they were. */
typedef struct {
    enum elder_action action;
    size_t condemn[ELDER_MAX_GENERATIONS]; /* how many of each generation's oldest windows */
    size_t allowance;                      /* bytes to allocate before the policy is asked again */
    size_t limit;   /* the heap's size: free memory above it goes back to the system, and
                       concurrent cycles are paced to end below it */
    bool pretenure; /* allocate in the holes that markings find in a `compactor` generation, while
                       there are any */
    bool refill;    /* copy that generation's new survivors into them, if copying is depth-first */
    bool eager;     /* in this copy, what an old object refers to goes straight to the oldest
                       generation; and all that it leads to, if copying is depth-first */
    bool rest;      /* on ELDER_OCCASION_TIMER: give back the free memory, and stop the timer
                       until a mutator allocates */
    uint64_t timer_ns;  /* the period of ELDER_OCCASION_TIMER; 0: none */
    size_t final_limit; /* on ELDER_OCCASION_MARKED: the limit once the compaction is over */
    /* If a pause would take longer to read the remembered slots, it promotes all that is young
     * instead, as ELDER_ACTION_PROMOTE. That needs a `compactor` generation. 0: no bound. */
    uint64_t most_backlog_ns;
    /* The next cycles are to note the slots that bounded flips need, which slows their marking. One
     * that has not done so, and is to compact, marks again first. At the start it is true. */
    bool nominates;
    /* What is allocated is old from the start, and so is not remembered when it is stored. It has
     * effect where `can_fill_holes` is true. */
    bool tenure;
    /* On ELDER_OCCASION_MARKED: */
    size_t densities; /* how many of the view's are to move, from the sparsest. It comes as all but
                         the last two */
    char reason[ELDER_REASON_SIZE]; /* for the log and the observers; it comes empty */
    /* For each older-first generation: how many of the windows that join it from now on make one
     * increment. No store within an increment is remembered, and `condemn` is rounded to the
     * nearest whole ones. At the start it is 1. */
    size_t increments[ELDER_MAX_GENERATIONS];
    /* By shape, where `can_fill_holes` is true: 0, or a size class below ELDER_CLASSES. A class is
     * born old whatever `tenure` says, and apart from all other objects. */
    uint8_t classes[ELDER_SHAPES];
    /* This copy is shared among workers.parallel threads, if it is depth-first. Each leaves windows
     * partly filled, and the order is then only roughly depth-first. */
    bool parallel;
} elder_plan;

typedef struct {
    size_t size; /* sizeof(elder_policy) */
    const char *name;
    size_t state_size; /* each heap keeps this many bytes for the policy, zeroed at first */
    const void *context;
    void (*decide)(const void *context, void *state, const elder_view *view, elder_plan *plan);
} elder_policy;

/* Lets the setting `policy` choose this one. The struct and its name are copied; `context` must
   outlive the heaps that use it. */
ELDER_API bool elder_config_add_policy(elder_config *config, const elder_policy *policy,
                                       elder_error *error);

#endif
