/* The kernel may report damaged memory that no thread is touching. That signal does not come
 * again, so it must not be taken for a trap, nor dropped. */
#include "moving.h"

#include <signal.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

static void report_damage_in_an_object(const char *options)
{
    const struct vm vm = vm_open(STEPWISE, options);
    moving_build(vm);
    run_until_moved(vm, vm.roots);
    siginfo_t damage = {.si_signo = SIGBUS, .si_code = BUS_MCEERR_AO};
    damage.si_addr = elder_deref(vm.roots[0]);
    REQUIRE(syscall(SYS_rt_tgsigqueueinfo, getpid(), gettid(), SIGBUS, &damage) == 0);
    moving_check(vm);
    vm_close(vm);
}

static volatile sig_atomic_t code_seen;

static void note_code(int, siginfo_t *info, void *)
{
    code_seen = info->si_code;
}

static void it_reaches_the_hosts_handler(const char *options)
{
    REQUIRE(sigaction(SIGBUS,
                      &(struct sigaction){.sa_sigaction = note_code, .sa_flags = SA_SIGINFO},
                      nullptr) == 0);
    report_damage_in_an_object(options);
    assert_int_equal(code_seen, BUS_MCEERR_AO);
}

static void it_kills_unless_it_is_ignored(const char *options)
{
    prepare_process(options);
    REQUIRE(setrlimit(RLIMIT_CORE, &(struct rlimit){0, 0}) == 0);
    signal(SIGBUS, SIG_IGN);
    assert_int_equal(status_of_child(report_damage_in_an_object, options), 0);
    signal(SIGBUS, SIG_DFL);
    const int status = status_of_child(report_damage_in_an_object, options);
    assert_true(WIFSIGNALED(status) && WTERMSIG(status) == SIGBUS);
}

RUN_TESTS(TEST(it_reaches_the_hosts_handler, "compactor.traps=userfaultfd"),
          TEST(it_kills_unless_it_is_ignored, "compactor.traps=userfaultfd"))
