#include "system.h"

#include "options.h"
#include "runner.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <grp.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <linux/userfaultfd.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

enum {
    NOBODY = 65534
};

void prepare_process(const char *options)
{
    if (options_have(options, "test.user=ordinary") && geteuid() == 0) {
        if (setgroups(0, nullptr) != 0 || setgid(NOBODY) != 0 || setuid(NOBODY) != 0)
            skip_because("this root cannot become another user");
        prctl(PR_SET_DUMPABLE, 1); /* as a process that the user had started */
    }
    if (options_have(options, "compactor.traps=userfaultfd") && !kernel_allows_userfaultfd())
        skip_because("the kernel refuses userfaultfd");
    if (options_have(options, "compactor.traps=mprotect"))
        skip_if_emulated("qemu lacks MREMAP_DONTUNMAP");
}

void give_up_on_heap(const elder_error *error)
{
    if (getpagesize() > 16 << 10 && strstr(error->message, "heap.window") != nullptr)
        skip_because(error->message);
    FAIL("%s", error->message);
}

bool is_emulated(void)
{
    return getenv("ELDER_TEST_EMULATED") != nullptr;
}

void skip_if_emulated(const char *reason)
{
    if (is_emulated())
        skip_because(reason);
}

void skip_without_traps(void)
{
    skip_if_emulated("qemu has neither trap back end");
}

bool kernel_allows_userfaultfd(void)
{
    const long descriptor = syscall(SYS_userfaultfd, O_CLOEXEC | UFFD_USER_MODE_ONLY);
    return descriptor >= 0 && close((int)descriptor) == 0;
}

static void refuse_call(unsigned number, int error)
{
    struct sock_filter filter[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, number, 0, 1),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | (unsigned)error),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
    };
    const struct sock_fprog program = {COUNT(filter), filter};
    if (prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) != 0 ||
        prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &program) != 0)
        skip_because("the kernel has no seccomp filters");
}

void refuse_userfaultfd(int error)
{
    refuse_call(SYS_userfaultfd, error);
}

void refuse_mremap(int error)
{
    refuse_call(SYS_mremap, error);
}

static bool is_awake(const char *thread)
{
    char path[320], state = 'S';
    snprintf(path, sizeof path, "/proc/self/task/%s/stat", thread);
    FILE *const file = fopen(path, "r");
    if (file == nullptr)
        return false;
    const bool awake = fscanf(file, "%*d (%*[^)]) %c", &state) == 1 && state != 'S';
    fclose(file);
    return awake;
}

void await_quiet(void)
{
    DIR *const threads = opendir("/proc/self/task");
    REQUIRE(threads != nullptr);
    for (const struct dirent *entry; (entry = readdir(threads)) != nullptr;) {
        const long thread = strtol(entry->d_name, nullptr, 10);
        while (thread != 0 && thread != gettid() && is_awake(entry->d_name))
            sched_yield();
    }
    closedir(threads);
}

static size_t status_field(const char *name)
{
    FILE *const file = fopen("/proc/self/status", "r");
    REQUIRE(file != nullptr);
    char line[256];
    do
        REQUIRE(fgets(line, sizeof line, file) != nullptr);
    while (strncmp(line, name, strlen(name)) != 0);
    fclose(file);
    return strtoull(line + strlen(name), nullptr, 10);
}

size_t resident_bytes(void)
{
    return status_field("VmRSS:") << 10;
}

size_t peak_resident_bytes(void)
{
    return status_field("VmHWM:") << 10;
}

size_t descriptor_count(void)
{
    size_t count = 0;
    for (int descriptor = 0; descriptor < 256; descriptor++)
        count += fcntl(descriptor, F_GETFD) != -1;
    return count;
}

size_t mapping_count(void)
{
    FILE *const file = fopen("/proc/self/maps", "r");
    REQUIRE(file != nullptr);
    size_t lines = 0;
    for (int character; (character = getc(file)) != EOF;)
        lines += character == '\n';
    fclose(file);
    return lines;
}

size_t reserved_bytes(void)
{
    FILE *const file = fopen("/proc/self/smaps", "r");
    REQUIRE(file != nullptr);
    size_t total = 0, size = 0;
    for (char line[256]; fgets(line, sizeof line, file) != nullptr;) {
        if (strncmp(line, "Size:", strlen("Size:")) == 0)
            size = strtoull(line + strlen("Size:"), nullptr, 10) << 10;
        if (strncmp(line, "VmFlags:", strlen("VmFlags:")) == 0 && strstr(line, " nr") != nullptr &&
            strstr(line, " nh") != nullptr)
            total += size;
    }
    fclose(file);
    return total;
}

enum {
    MOST_MAPPINGS = 70000
};

static char *hog;
static size_t hogged_pages;

void take_all_mappings(void)
{
    if (SANITIZED)
        skip_because("a sanitizer needs mappings of its own");
    const size_t page = (size_t)getpagesize();
    if (hog == nullptr)
        hog = mmap(nullptr, MOST_MAPPINGS * page, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    REQUIRE(hog != MAP_FAILED);
    while (hogged_pages < MOST_MAPPINGS &&
           mprotect(hog + (hogged_pages + 1) * page, page, PROT_READ) == 0)
        hogged_pages += 2;
    if (hogged_pages >= MOST_MAPPINGS)
        skip_because("vm.max_map_count is above its default");
}

void return_mappings(void)
{
    REQUIRE(munmap(hog, MOST_MAPPINGS * (size_t)getpagesize()) == 0);
    hog = nullptr;
    hogged_pages = 0;
}
