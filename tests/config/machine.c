/* Limits from control groups (in made-up trees), RLIMIT_AS and the affinity mask. */
#include "support.h"

#include "config/cgroup.h"

#include <sched.h>
#include <sys/resource.h>

#define OTHER_MOUNTS                                                                               \
    "20 1 8:1 / / rw,relatime shared:1 - ext4 /dev/sda1 rw\n"                                      \
    "malformed - \n"                                                                               \
    "31 20 0:27 / cpu rw - cgroup cgroup rw,cpu,cpuacct\n"

static struct cgroup_limits limits_with(const char *memberships, const char *mounts)
{
    write_file("proc/cgroup", memberships);
    write_file("proc/mountinfo", mounts);
    struct cgroup_limits limits = {16 * GIB, 64};
    assert_true(cgroup_lower_limits("proc", &limits));
    return limits;
}

static size_t limit_with(const char *memberships, const char *mounts)
{
    return limits_with(memberships, mounts).memory;
}

static void version_2_grants_whole_processors_of_the_least_quota(void **)
{
    const char *const mounts = "30 20 0:26 / quotas rw - cgroup2 cgroup2 rw\n";
    write_file("quotas/a/b/cpu.max", "max 100000\n");
    assert_int_equal(limits_with("0::/a/b\n", mounts).processors, 64);
    write_file("quotas/a/cpu.max", "175000 50000\n");
    assert_int_equal(limits_with("0::/a/b\n", mounts).processors, 3);
    write_file("quotas/a/b/cpu.max", "50000 100000\n");
    assert_int_equal(limits_with("0::/a/b\n", mounts).processors, 1);
    write_file("quotas/c/cpu.max", "50000 0\n");
    assert_int_equal(limits_with("0::/c\n", mounts).processors, 64);
}

static void version_1_has_the_quota_and_its_period_in_two_files(void **)
{
    const char *const memberships = "5:cpu,cpuacct:/p/q\n3:cpuset:/\n";
    write_file("cpu/p/q/cpu.cfs_quota_us", "-1\n");
    write_file("cpu/p/q/cpu.cfs_period_us", "1000\n");
    assert_int_equal(limits_with(memberships, OTHER_MOUNTS).processors, 64);
    write_file("cpu/p/cpu.cfs_quota_us", "400000\n");
    write_file("cpu/p/cpu.cfs_period_us", "100000\n");
    assert_int_equal(limits_with(memberships, OTHER_MOUNTS).processors, 4);
}

static void version_2_takes_the_least_on_the_way_up(void **)
{
    const char *const mounts = OTHER_MOUNTS "30 20 0:26 / v2 rw shared:4 - cgroup2 cgroup2 rw\n";
    write_file("memory.max", "1\n"); /* above the mount */
    write_file("v2/a/memory.max", "5368709120\n");
    write_file("v2/a/b/memory.max", "max\n");
    write_file("v2/a/b/c:d/memory.max", "8589934592\n");
    write_file("v2/sibling/memory.max", "1048576\n");
    assert_int_equal(limit_with("0::/a/b/c:d\n", mounts), 5 * GIB);
    write_file("v2/a/b/memory.high", "1073741824\n");
    assert_int_equal(limit_with("0::/a/b/c:d\n", mounts), GIB);
    assert_int_equal(limit_with("0::/\n", mounts), 16 * GIB);
    write_file("v2/memory.max", "268435456\n"); /* as in a cgroup namespace */
    assert_int_equal(limit_with("0::/\n", mounts), 256 * MIB);
    assert_int_equal(limit_with("0::/../elsewhere\n", mounts), 16 * GIB);
}

static void version_1_reads_only_the_memory_controller(void **)
{
    const char *const mounts = OTHER_MOUNTS "32 20 0:28 / v1 rw - cgroup cgroup rw,blkio,memory\n"
                                            "33 20 0:29 / unified rw - cgroup2 cgroup2 rw\n";
    const char *const memberships = "5:cpu,cpuacct:/other\n4:blkio,memory:/a/b\n0::/a/b\n";
    write_file("cpu/a/memory.limit_in_bytes", "1\n");
    write_file("v1/other/memory.limit_in_bytes", "1\n");
    write_file("v1/a/b/memory.limit_in_bytes", "9223372036854771712\n");
    assert_int_equal(limit_with(memberships, mounts), 16 * GIB);
    write_file("v1/a/memory.limit_in_bytes", "536870912\n");
    assert_int_equal(limit_with(memberships, mounts), 512 * MIB);
}

static void a_container_sees_part_of_the_hierarchy(void **)
{
    const char *const mounts = "32 20 0:28 /pod/one in\\040side ro - cgroup cgroup rw,memory\n";
    write_file("in side/memory.limit_in_bytes", "2147483648\n");
    write_file("in side/job/memory.limit_in_bytes", "1073741824\n");
    assert_int_equal(limit_with("4:memory:/pod/one\n", mounts), 2 * GIB);
    assert_int_equal(limit_with("4:memory:/pod/one/job\n", mounts), GIB);
    assert_int_equal(limit_with("4:memory:/pod/oneself\n", mounts), 16 * GIB);
    write_file("in side/memory.stat", "cache 1\nhierarchical_memory_limit 67108864\nrss 2\n");
    assert_int_equal(limit_with("4:memory:/pod/one\n", mounts), 64 * MIB);
}

static void what_is_missing_sets_no_limit(void **)
{
    struct cgroup_limits limits = {GIB, 2};
    assert_true(cgroup_lower_limits("nowhere", &limits));
    assert_int_equal(limits.memory, GIB);
    assert_int_equal(limits.processors, 2);
    assert_int_equal(limit_with("\nnonsense\n:\n0::/a\n", OTHER_MOUNTS), 16 * GIB);
}

static void the_probe_sees_this_processs_limits(void **)
{
    if (getenv("ELDER_TEST_EMULATED") != nullptr) {
        print_message("skipped: qemu ignores the limit\n");
        skip();
    }
    struct rlimit limit;
    assert_int_equal(getrlimit(RLIMIT_AS, &limit), 0);
    if (limit.rlim_cur == RLIM_INFINITY)
        limit.rlim_cur = (rlim_t)1 << 46; /* a sanitizer's shadow fits below it */
    assert_int_equal(setrlimit(RLIMIT_AS, &limit), 0);
    cpu_set_t one;
    CPU_ZERO(&one);
    CPU_SET((size_t)sched_getcpu(), &one);
    assert_int_equal(sched_setaffinity(0, sizeof one, &one), 0);

    struct machine machine;
    assert_true(machine_probe(&machine, nullptr));
    assert_int_equal(machine.addresses, limit.rlim_cur);
    assert_int_equal(machine.processors, 1);
    assert_in_range(machine.memory, MIB, SIZE_MAX - 1);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(version_2_takes_the_least_on_the_way_up),
        cmocka_unit_test(version_1_reads_only_the_memory_controller),
        cmocka_unit_test(a_container_sees_part_of_the_hierarchy),
        cmocka_unit_test(version_2_grants_whole_processors_of_the_least_quota),
        cmocka_unit_test(version_1_has_the_quota_and_its_period_in_two_files),
        cmocka_unit_test(what_is_missing_sets_no_limit),
        cmocka_unit_test(the_probe_sees_this_processs_limits),
    };
    return RUN_IN_DIRECTORY(tests);
}
