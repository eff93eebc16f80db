#include "kvserver/loop/fiber.h"

#include <stdlib.h>
#include <sys/mman.h>
#include <ucontext.h>
#include <unistd.h>

#include "common/memory.h"

/* AddressSanitizer must be told which stack is in use. */
#ifdef __SANITIZE_ADDRESS__
#include <sanitizer/asan_interface.h>
#define STACK_LEAVE(state, bottom, bytes) __sanitizer_start_switch_fiber(state, bottom, bytes)
#define STACK_ARRIVE(state, bottom, bytes) __sanitizer_finish_switch_fiber(state, bottom, bytes)
#define STACK_FORGET(bottom, bytes) __asan_unpoison_memory_region(bottom, bytes)
#else
#define STACK_LEAVE(state, bottom, bytes) ((void)(state))
#define STACK_ARRIVE(state, bottom, bytes) ((void)(state))
#define STACK_FORGET(bottom, bytes) ((void)(bottom))
#endif

#define STACK_BYTES ((size_t)256 << 10)

struct fiber {
    ucontext_t own, resumer;
    void (*run)(void *argument);
    void *argument;
    void *stack;
    bool finished;
    const void *resumer_stack;
    size_t resumer_stack_bytes;
};

static _Thread_local struct fiber *current;

struct fiber *fiber_current(void) {
    return current;
}

static void enter(void) {
    struct fiber *fiber = current;
    STACK_ARRIVE(NULL, &fiber->resumer_stack, &fiber->resumer_stack_bytes);
    fiber->run(fiber->argument);
    fiber->finished = true;
    STACK_LEAVE(NULL, fiber->resumer_stack, fiber->resumer_stack_bytes);
    setcontext(&fiber->resumer);
}

static void make_context(struct fiber *fiber) {
    getcontext(&fiber->own);
    fiber->own.uc_stack = (stack_t){.ss_sp = fiber->stack, .ss_size = STACK_BYTES};
    makecontext(&fiber->own, enter, 0);
}

struct fiber *fiber_new(void (*run)(void *argument), void *argument) {
    void *stack = mmap(NULL, STACK_BYTES, PROT_READ | PROT_WRITE,
                       MAP_PRIVATE | MAP_ANONYMOUS | MAP_STACK, -1, 0);
    if (stack == MAP_FAILED)
        return NULL;
    if (mprotect(stack, (size_t)sysconf(_SC_PAGESIZE), PROT_NONE) != 0) {
        munmap(stack, STACK_BYTES);
        return NULL;
    }
    struct fiber *fiber = xcalloc(1, sizeof *fiber);
    fiber->run = run;
    fiber->argument = argument;
    fiber->stack = stack;
    make_context(fiber);
    return fiber;
}

bool fiber_resume(struct fiber *fiber) {
    void *state = NULL;
    current = fiber;
    STACK_LEAVE(&state, fiber->stack, STACK_BYTES);
    swapcontext(&fiber->resumer, &fiber->own);
    STACK_ARRIVE(state, NULL, NULL);
    current = NULL;
    if (!fiber->finished)
        return true;
    STACK_FORGET(fiber->stack, STACK_BYTES);
    munmap(fiber->stack, STACK_BYTES);
    free(fiber);
    return false;
}

void fiber_yield(void) {
    struct fiber *fiber = current;
    void *state = NULL;
    STACK_LEAVE(&state, fiber->resumer_stack, fiber->resumer_stack_bytes);
    swapcontext(&fiber->own, &fiber->resumer);
    STACK_ARRIVE(state, &fiber->resumer_stack, &fiber->resumer_stack_bytes);
}
