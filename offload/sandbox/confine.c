#include "offload/sandbox/confine.h"

#include <errno.h>
#include <fcntl.h>
#include <grp.h>
#include <seccomp.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <ucontext.h>
#include <unistd.h>

#include "common/file.h"
#include "common/memory.h"

#define NOBODY 65534

#if defined(__x86_64__)
#define RESULT(context) (context)->uc_mcontext.gregs[REG_RAX]
#define ARGUMENT(context, index) \
    (context)->uc_mcontext.gregs[(int[]){REG_RDI, REG_RSI, REG_RDX}[index]]
#elif defined(__aarch64__)
#define RESULT(context) (context)->uc_mcontext.regs[0]
#define ARGUMENT(context, index) (context)->uc_mcontext.regs[index]
#else
#error "The sandbox knows the registers of x86_64 and aarch64 alone"
#endif

static volatile sig_atomic_t next_open = -EACCES;

/* The variable that turns vector code off is the only one that stays. */
static void clear_environment(void) {
    for (char **entry = environ; *entry; entry++)
        if (!string_starts_with(*entry, "MBWU_SIMD="))
            explicit_bzero(*entry, strlen(*entry));
}

static bool limit_memory(uint64_t memory_bytes) {
    AUTO_FREE char *status = file_read_value("/proc/self/status");
    const char *data = status ? strstr(status, "VmData:") : NULL;
    rlim_t most = memory_bytes + (data ? strtoull(data + strlen("VmData:"), NULL, 10) << 10 : 0);
    struct rlimit now;
    return getrlimit(RLIMIT_DATA, &now) == 0 &&
           (now.rlim_max <= most || setrlimit(RLIMIT_DATA, &(struct rlimit){most, most}) == 0);
}

/* A change of user forgets the signal for the parent's death. In a user namespace that maps root
 * alone there is nobody else to become; the filter of system calls still holds. */
bool confine_identity(uint64_t memory_bytes, struct error *err) {
    pid_t parent = getppid();
    clear_environment();
    if (!limit_memory(memory_bytes) || setrlimit(RLIMIT_CORE, &(struct rlimit){0, 0}) != 0 ||
        chdir("/") != 0)
        return error_system(err, "cannot limit its process");
    if (geteuid() == 0 &&
        (setresgid(NOBODY, NOBODY, NOBODY) != 0 || setgroups(0, NULL) != 0 ||
         setresuid(NOBODY, NOBODY, NOBODY) != 0) &&
        errno != EINVAL)
        return error_system(err, "cannot give up root");
    return (prctl(PR_SET_PDEATHSIG, SIGKILL) == 0 && getppid() == parent) ||
           error_set(err, "its parent has gone");
}

/* The C library's fstat is an fstatat, which could as well be given a path. */
static void stand_in(int number, siginfo_t *call, void *state) {
    (void)number;
    ucontext_t *context = state;
    int saved = errno;
    long result = -EACCES;
    if (call->si_syscall == SYS_openat) {
        result = next_open;
        next_open = -EACCES;
    } else if (syscall(SYS_fstat, ARGUMENT(context, 0), ARGUMENT(context, 2)) == 0) {
        result = 0;
    }
    RESULT(context) = result;
    errno = saved;
}

static bool add_rules(scmp_filter_ctx filter, int socket_fd) {
    static const int allowed[] = {
        SCMP_SYS(read),           SCMP_SYS(pread64),   SCMP_SYS(write),  SCMP_SYS(close),
        SCMP_SYS(fstat),          SCMP_SYS(munmap),    SCMP_SYS(mremap), SCMP_SYS(mprotect),
        SCMP_SYS(madvise),        SCMP_SYS(brk),       SCMP_SYS(futex),  SCMP_SYS(rt_sigreturn),
        SCMP_SYS(rt_sigprocmask), SCMP_SYS(getpid),    SCMP_SYS(gettid), SCMP_SYS(sigaltstack),
        SCMP_SYS(clock_gettime),  SCMP_SYS(exit_group)};
    int failed = 0;
    for (size_t i = 0; i < COUNT_OF(allowed); i++)
        failed |= seccomp_rule_add(filter, SCMP_ACT_ALLOW, allowed[i], 0);
    /* These two kinds of memory would not count against its limit. */
    failed |= seccomp_rule_add(filter, SCMP_ACT_ALLOW, SCMP_SYS(mmap), 1,
                               SCMP_A3(SCMP_CMP_MASKED_EQ, MAP_SHARED | MAP_GROWSDOWN, 0));
    failed |= seccomp_rule_add(filter, SCMP_ACT_ALLOW, SCMP_SYS(recvfrom), 1,
                               SCMP_A0(SCMP_CMP_EQ, socket_fd));
    failed |= seccomp_rule_add(filter, SCMP_ACT_ALLOW, SCMP_SYS(sendmsg), 1,
                               SCMP_A0(SCMP_CMP_EQ, socket_fd));
    failed |= seccomp_rule_add(filter, SCMP_ACT_ALLOW, SCMP_SYS(tgkill), 1,
                               SCMP_A0(SCMP_CMP_EQ, getpid()));
    failed |= seccomp_rule_add(filter, SCMP_ACT_TRAP, SCMP_SYS(openat), 0);
    failed |= seccomp_rule_add(filter, SCMP_ACT_TRAP, SCMP_SYS(newfstatat), 0);
    return !failed;
}

bool confine_calls(int object_fd, int socket_fd, struct error *err) {
    next_open = object_fd < 0 ? -EACCES : object_fd;
    struct sigaction action = {.sa_sigaction = stand_in, .sa_flags = SA_SIGINFO};
    scmp_filter_ctx filter = seccomp_init(SCMP_ACT_ERRNO(EPERM));
    bool ok = filter && sigaction(SIGSYS, &action, NULL) == 0 && add_rules(filter, socket_fd) &&
              seccomp_load(filter) == 0;
    seccomp_release(filter);
    return ok || error_input(err, "this kernel cannot filter system calls (seccomp), so only the "
                                  "built-in functions may run");
}
