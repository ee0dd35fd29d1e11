/* The names of actions and phases. The log and the trace use them, so they stay as they are. */
#include <elder/observe.h>

const char *elder_action_name(enum elder_action action)
{
    static const char *const names[] = {
        [ELDER_ACTION_RESUME] = "resume",   [ELDER_ACTION_COPY] = "copy",
        [ELDER_ACTION_PROMOTE] = "promote", [ELDER_ACTION_MARK] = "mark",
        [ELDER_ACTION_COMPACT] = "compact", [ELDER_ACTION_COPY_ALL] = "copy-all",
        [ELDER_ACTION_CYCLE] = "cycle",
    };
    return (size_t)action < sizeof names / sizeof *names ? names[action] : nullptr;
}

const char *elder_phase_name(enum elder_phase phase)
{
    static const char *const names[] = {
        [ELDER_PHASE_IDLE] = "idle",         [ELDER_PHASE_PREPARING] = "preparing",
        [ELDER_PHASE_MARKING] = "marking",   [ELDER_PHASE_SWEEPING] = "sweeping",
        [ELDER_PHASE_STOPPING] = "stopping", [ELDER_PHASE_PLANNING] = "planning",
        [ELDER_PHASE_MOVING] = "moving",     [ELDER_PHASE_FINISHING] = "finishing",
    };
    return (size_t)phase < sizeof names / sizeof *names ? names[phase] : nullptr;
}
