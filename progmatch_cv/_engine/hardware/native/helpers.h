/* Threads that wait a moment for the next call, since starting one costs a fifth of a small call.
 * A forked child has none of them, and starts its own. */
#include <stdlib.h>

#include "threads.h"

#define LINGER_SECONDS 0.2 /* longer than the gap between the frames of a slow camera */

typedef struct helper {
    void (*work)(void *); /* set until the thread takes it up */
    void *argument;
    pm_counter is_working;
    int must_leave;
    pm_priority priority; /* that of its maker. Few threads may raise theirs, so it serves only callers with the same */
    pm_thread thread;
    pm_signal wake;
    struct helper *next_idle;
} helper;

static pm_lock helpers_lock = PM_NEW_LOCK; /* for the list, and for each helper's orders */
static helper *idle_helpers;
static int num_forks; /* between the first process and this one */

static void before_fork(void) { pm_acquire(&helpers_lock); }
static void after_fork(void) { pm_release(&helpers_lock); }
static void in_forked_child(void) { idle_helpers = NULL, num_forks++, after_fork(); }
static int is_ready_for_forks;
static void prepare_for_forks(void) { is_ready_for_forks = pm_at_fork(before_fork, after_fork, in_forked_child); }

/* The handlers may be installed only once, or a fork would take the lock twice. */
static int heeds_forks(void) {
    pm_once(prepare_for_forks);
    return is_ready_for_forks;
}

static void free_helper(helper *gone) {
    pm_signal_free(&gone->wake);
    free(gone);
}

/* Returns 0 if a call has it. */
static int take_off_list(const helper *self) {
    helper **link = &idle_helpers;
    while (*link && *link != self) link = &(*link)->next_idle;
    if (!*link) return 0;
    *link = self->next_idle;
    return 1;
}

static PM_THREAD_MAIN(await_work, argument) {
    helper *self = argument;
    int is_forgotten = 0;
    pm_acquire(&helpers_lock);
    while (!self->must_leave && !is_forgotten) {
        void (*const work)(void *) = self->work;
        if (!work) {
            is_forgotten = !pm_wait_at_most(&self->wake, &helpers_lock, LINGER_SECONDS) && take_off_list(self);
            continue;
        }
        self->work = NULL;
        pm_exchange(&self->is_working, 1);
        pm_release(&helpers_lock);
        work(self->argument);
        pm_exchange(&self->is_working, 0);
        pm_acquire(&helpers_lock);
    }
    pm_release(&helpers_lock);
    if (is_forgotten) {
        pm_detach(self->thread);
        free_helper(self);
    }
    return 0;
}

static helper *new_helper(void (*work)(void *), void *argument, pm_priority priority) {
    helper *made = calloc(1, sizeof(helper));
    if (!made) return NULL;
    made->work = work, made->argument = argument, made->priority = priority;
    pm_signal_init(&made->wake);
    if (pm_spawn(&made->thread, await_work, made)) return made;
    free_helper(made);
    return NULL;
}

/* Has another thread call `work`. Returns NULL if there is none to be had. */
static helper *hire_helper(void (*work)(void *), void *argument) {
    if (!heeds_forks()) return NULL;
    const pm_priority priority = pm_own_priority();
    pm_acquire(&helpers_lock);
    helper *hired = idle_helpers;
    while (hired && !pm_same_priority(hired->priority, priority)) hired = hired->next_idle;
    if (hired) take_off_list(hired), hired->work = work, hired->argument = argument;
    pm_release(&helpers_lock);
    if (!hired) hired = new_helper(work, argument, priority);
    if (hired) pm_wake_elsewhere(hired->thread, &hired->wake);
    return hired;
}

/* Waits for its work to return, unless that has not begun. Then it lingers, or is joined. */
static void release_helper(helper *hired, int may_linger) {
    pm_acquire(&helpers_lock);
    hired->work = NULL, hired->must_leave = !may_linger;
    pm_release(&helpers_lock);
    if (!may_linger) {
        pm_wake_all(&hired->wake);
        pm_join(hired->thread);
        free_helper(hired);
        return;
    }
    wait_until_none(&hired->is_working);
    pm_acquire(&helpers_lock);
    hired->next_idle = idle_helpers, idle_helpers = hired;
    pm_release(&helpers_lock);
}
