/* What an elder_config holds. See state.h. */
#include "config/state.h"

#include "config/options.h"
#include "config/reader.h"
#include "framework/base/error.h"
#include "framework/base/os.h"
#include "policies/policy_table.h"

#include <elder/config.h>
#include <stdlib.h>

elder_config *elder_config_new(void)
{
    return os_allocate(1, sizeof(elder_config));
}

void elder_config_free(elder_config *config)
{
    if (config == nullptr)
        return;
    assignment_pop_to(&config->assignments, nullptr);
    while (config->policies != nullptr) {
        struct registered_policy *const freed = config->policies;
        config->policies = freed->next;
        free(freed);
    }
    free(config);
}

/* Ends a call that pushed onto `top`. */
static bool keep_if(bool succeeded, elder_config *config, struct assignment *top)
{
    if (succeeded)
        config->assignments = top;
    else
        assignment_pop_to(&top, config->assignments);
    return succeeded;
}

bool elder_config_read(elder_config *config, const char *path, elder_error *error)
{
    if (config == nullptr || path == nullptr)
        return fail(error, ELDER_ERROR_MISUSE, "elder_config_read needs a config and a path");
    struct assignment *top = config->assignments;
    const bool read = read_config_file(&top, path, (struct origin){}, error);
    return keep_if(read, config, top);
}

bool elder_config_set(elder_config *config, const char *key, const char *value, elder_error *error)
{
    if (config == nullptr || key == nullptr || value == nullptr)
        return fail(error, ELDER_ERROR_MISUSE,
                    "elder_config_set needs a config, a key and a value");
    struct assignment *top = config->assignments;
    const bool read = read_option(&top, key, value, (struct origin){}, error);
    return keep_if(read, config, top);
}

const elder_policy *config_policy_at(const elder_config *config, size_t index)
{
    size_t at = 0;
    for (; policy_at(at) != nullptr; at++) {
        if (at == index)
            return policy_at(at);
    }
    const struct registered_policy *registered = config->policies;
    for (; registered != nullptr && at < index; at++)
        registered = registered->next;
    return registered != nullptr ? &registered->policy : nullptr;
}

const elder_policy *config_policy_named(const elder_config *config, const char *name)
{
    for (size_t i = 0;; i++) {
        const elder_policy *const policy = config_policy_at(config, i);
        if (policy == nullptr || names_match(policy->name, name))
            return policy;
    }
}

bool elder_config_add_policy(elder_config *config, const elder_policy *policy, elder_error *error)
{
    if (config == nullptr || policy == nullptr)
        return fail(error, ELDER_ERROR_MISUSE,
                    "elder_config_add_policy needs a config and a policy");
    if (policy->size < sizeof *policy)
        return fail(error, ELDER_ERROR_EMBEDDER,
                    "the policy's size is %zu; set it to sizeof(elder_policy)", policy->size);
    if (policy->name == nullptr || !is_valid_name(policy->name))
        return fail(error, ELDER_ERROR_MISUSE,
                    "a policy needs a name of 1 to %d letters, digits, '-', '_' or '.'", MAX_NAME);
    if (policy->decide == nullptr)
        return fail(error, ELDER_ERROR_MISUSE, "policy %s has no decide function", policy->name);
    if (config_policy_named(config, policy->name) != nullptr)
        return fail(error, ELDER_ERROR_MISUSE, "there is already a policy named %s", policy->name);

    struct registered_policy *const added = os_allocate(1, sizeof *added);
    if (added == nullptr)
        return out_of_memory(error);
    *added = (struct registered_policy){.next = config->policies, .policy = *policy};
    write_text(&WRITER(added->name), "%s", policy->name);
    added->policy.size = sizeof *policy;
    added->policy.name = added->name;
    config->policies = added;
    return true;
}
