/* glibc hands a thread's stack pages back when it ends, and the next thread faults them in again: nearly a tenth
 * of a small call. It leaves alone a stack that it was given, so a few are kept from call to call.
 * One that is in use at a fork stays taken in the child, which only loses the gain. */
#include "threads.h"

#ifdef __GLIBC__
#include <sys/mman.h>

enum {
    KEPT_STACKS = 16,     /* a call with more threads is a long one */
    GUARD_BYTES = 1 << 16 /* a whole number of pages on any CPU */
};

typedef struct {
    pm_counter is_taken;
    char *memory; /* with a guard at each end */
    size_t size;
} kept_stack;

static int map_stack(kept_stack *stack, const pthread_attr_t *usual) {
    if (pthread_attr_getstacksize(usual, &stack->size)) return 0;
    char *memory = mmap(NULL, stack->size + 2 * GUARD_BYTES, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_STACK, -1, 0);
    if (memory == MAP_FAILED) return 0;
    if (mprotect(memory + GUARD_BYTES, stack->size, PROT_READ | PROT_WRITE)) munmap(memory, stack->size + 2 * GUARD_BYTES);
    else stack->memory = memory;
    return stack->memory != NULL;
}

/* Once its thread is joined. */
static void give_back(kept_stack *stack) {
    if (stack) pm_exchange(&stack->is_taken, 0);
}

/* Returns the stack, or NULL if no thread was started. */
static kept_stack *spawn_on_kept_stack(pm_thread *thread, void *(*main)(void *), void *argument) {
    static kept_stack stacks[KEPT_STACKS];
    kept_stack *stack = stacks;
    pthread_attr_t attributes;
    while (pm_exchange(&stack->is_taken, 1))
        if (++stack == stacks + KEPT_STACKS) return NULL;
    pthread_attr_init(&attributes); /* which cannot fail in glibc */
    const int has_started = (stack->memory || map_stack(stack, &attributes))
                            && !pthread_attr_setstack(&attributes, stack->memory + GUARD_BYTES, stack->size)
                            && !pthread_create(thread, &attributes, main, argument);
    pthread_attr_destroy(&attributes);
    if (has_started) return stack;
    give_back(stack);
    return NULL;
}
#else
typedef void kept_stack;
#define give_back(stack) ((void)(stack))
#define spawn_on_kept_stack(thread, main, argument) NULL
#endif
