/* The decisions that hold under any policy, the embedder's own included. policies/ implements them.
 *
 * Each is a pure function of its arguments, so any thread may call it. A foolish answer makes the
 * heap slow or large, but never unsafe. Sizes are in bytes. */
#ifndef ELDER_FRAMEWORK_RUNTIME_PARTS_RULES_H
#define ELDER_FRAMEWORK_RUNTIME_PARTS_RULES_H

#include "framework/base/settings.h"
#include "framework/runtime/parts/barrier.h"
#include "framework/runtime/parts/census.h"
#include "framework/runtime/parts/collector.h"

/* ---- Pacing a concurrent cycle ---- */

enum work {
    WORK_PREPARE,
    WORK_MARK,
    WORK_SWEEP,
    WORK_PLAN,
    WORK_MOVE,
    WORK_COUNT,
};

/* The heap, as a stretch of the cycle begins. */
struct pacing_view {
    size_t window, used, limit;
    size_t allowance;             /* between young collections; 0 if there are none */
    size_t holes, wanted_holes;   /* on offer; and the same, or 0 if no one is to fill them */
    size_t flip_bytes;            /* that a flip needs, if one is likely to follow the marking */
    size_t traced, traced_before; /* read by the last two markings */
};

/* How much the heap may use as a stretch advances: from `first_used` before any of the work is
   done, to `last_used` at its end. Holes that are filled count as used, and so do the sources that
   a compaction has freed. */
struct pace {
    size_t work; /* in the units of `costs`; not 0 */
    size_t first_used, last_used;
    size_t tolerance; /* the excess at which mutators help as much as they can; not 0 */
};

/* How a stretch stands, at one mutator's slow path. */
struct pacing_progress {
    size_t done; /* work */
    size_t used; /* with those, and the mutator's next bytes */
    size_t room; /* left below the capacity after those bytes, holes included */
    size_t capacity;
    bool is_unaided;    /* no background thread is working on it */
    double utilisation; /* compactor.utilisation */
    size_t allocated;   /* by the mutator between two slow paths */
    uint64_t ran_ns;    /* since it last helped, or could have */
};

struct help {
    uint64_t ns;
    bool is_urgent; /* with no work to be had, the mutator is to wait instead */
};

struct pacer {
    size_t costs[WORK_COUNT]; /* of each kind of work, for a byte */
    uint64_t longest_help_ns; /* that `help_due` asks for */
    struct pace (*marking)(const struct pacing_view *view);
    struct pace (*planning)(const struct pacing_view *view,
                            size_t bytes); /* up to the first flip */
    struct pace (*moving)(const struct pacing_view *view, struct compaction_work work);
    /* How long the mutator should work for the cycle now. */
    struct help (*help_due)(const struct pace *pace, const struct pacing_progress *progress);
    /* From a flip that has cost each mutator `lost_ns`, to the next. */
    uint64_t (*flip_period)(const struct pace *pace, const struct pacing_progress *progress,
                            uint64_t lost_ns);
};

/* ---- Large objects ---- */

struct large_rules {
    /* `neighbours`: the bytes of old slots that would then be read along with it. */
    bool (*is_born_young)(const struct settings *settings, size_t slots, size_t neighbours);
    /* What one of that size takes of the allowance. */
    size_t (*price)(const elder_view *view, size_t used, size_t allowance, size_t bytes);
};

/* ---- Keeping pages, and giving them back ---- */

struct retention {
    /* The most that should stay committed, under the policy's limit. */
    size_t (*commit_limit)(size_t limit, size_t used);
    /* The same, after a full collection that the host asked for, and while the program rests. */
    size_t (*commit_limit_after_full)(size_t used);
    /* The gaps of young remnants that are kept as nursery. The rest are given back. */
    size_t (*young_gaps)(size_t allowance);
    /* Likewise the old gaps that no compaction would close, beside that much live data. */
    size_t (*old_gaps)(size_t live);
    /* Whether a window that came through a fork still has enough live in it to be left alone. */
    bool (*stays_inherited)(size_t live, size_t window);
    /* Whether the pages are worth a background thread, and worth sparing after a fork. */
    bool (*is_large)(size_t committed);
    /* The most that one pause gives back, where no such thread does it. */
    size_t (*most_trimmed)(const struct settings *settings);
    /* The warm memory that mutators leave for the next pause, where page faults are slow. */
    size_t (*spared)(size_t allowance);
    /* With less warm memory than the first, a background thread faults in up to the second. */
    size_t (*least_warm)(size_t young);
    size_t (*wanted_warm)(size_t young);
};

/* ---- Compacting ---- */

/* Candidates move by their ranks, from the lowest. */
enum {
    CANDIDATE_RANKS = 4,
    NO_CANDIDATE = CANDIDATE_RANKS,
};

/* What the markings so far say of a window. */
struct window_record {
    bool is_counted; /* it has been through one; the rest means nothing otherwise */
    unsigned steady; /* those in a row that have found nearly as much as the one before */
    size_t density;
};

/* The most that one bounded flip takes on. */
struct flip_bounds {
    size_t slots, bytes;
    size_t listed_bytes; /* for the slots of all the flips together */
};

struct compaction_rules {
    /* Whether a compaction must make all the room that it can. */
    bool (*must_be_exact)(size_t capacity, size_t room, size_t request);
    /* Otherwise, the dead bytes that a window of the dense prefix may keep. */
    size_t (*prefix_slack)(size_t window);
    /* Whether that room will do for another marking, after one in which the heap grew so much. */
    bool (*can_mark_again)(size_t room, size_t growth);
    unsigned (*rank)(struct window_record record);
    /* `room` is what is left below the capacity. */
    struct flip_bounds (*flip_bounds)(const struct settings *settings, size_t limit, size_t room);
    /* The room to keep from the mutators for a collector with access barriers, which has some. */
    size_t (*earmark)(size_t limit, size_t earmarked, size_t room);
    /* Of a candidate that stays although a later one moves, and must be read for that: the gain
     * that makes up for it. */
    size_t (*reading_price)(size_t live);
    /* Whether a flip copies the nursery's survivors before it promotes the rest in place. */
    bool (*copies_before_flip)(const elder_outcome *last);
};

/* Whether memory outside the heap has grown enough for a collection. `least` is the least that it
   has been since it last brought one. */
typedef bool external_rule(const elder_view *view, size_t least, size_t now);

/* How long a pause would take to work it off. */
typedef uint64_t backlog_rule(struct backlog backlog);

struct rules {
    const struct pacer *pacer;
    const struct large_rules *large;
    const struct retention *retention;
    const struct compaction_rules *compaction;
    external_rule *is_external_due;
    backlog_rule *backlog_ns;
};

#endif
