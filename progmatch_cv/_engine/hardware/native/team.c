#define _GNU_SOURCE 1 /* for affinity */
#include "team.h"

#include <stdlib.h>

#include "helpers.h"
#include "threads.h"

/* The steps of a call are closer together than this, and waking a sleeper costs as much as a step. */
#define SPIN_SECONDS 1e-3
/* A longer call gains nothing from threads that are there already, so it leaves none behind. */
#define SHORT_CALL_SECONDS 0.05

enum { CACHE_LINES = 128 }; /* a pair, as they are fetched */

/* Each member starts on its own share of the rows, so that from step to step they stay in its cache. */
typedef struct {
    pm_counter tickets; /* a ticket is the right to one chunk. The task cannot change while one is out */
    int end;            /* after the share's last chunk */
    helper *helper;
    char apart[CACHE_LINES];
} member;

typedef struct {
    pm_task task;
    void *context;
    int rows, rows_per_chunk;
} job;

struct pm_team {
    pm_counter posted, sleepers, stopping, joined;
    job job;
    int size, num_helpers;
    double started;
    char before[CACHE_LINES];
    pm_counter unfinished; /* apart from what the others read while they work or wait */
    char after[CACHE_LINES];
    struct {
        job job;
        pm_counter unfinished;
        member chunks;
    } aside;
    pm_lock lock;
    pm_signal wake;
    member members[];
};

static int count_chunks(const job *of) { return (of->rows + of->rows_per_chunk - 1) / of->rows_per_chunk; }

static void run_chunk(const job *of, int chunk, int worker) {
    const int start = chunk * of->rows_per_chunk;
    of->task(of->context, start, of->rows - start < of->rows_per_chunk ? of->rows : start + of->rows_per_chunk, worker);
}

static int take_chunk(member *from) {
    int ticket;
    do {
        ticket = pm_load(&from->tickets);
        if (ticket == 0) return -1;
    } while (!pm_replace(&from->tickets, ticket, ticket - 1));
    return from->end - ticket;
}

/* Works through its own share and then the others'. Returns 0 if it stopped at the deadline; 0 is none. */
static int run_chunks(pm_team *team, int worker, double deadline) {
    int done = 0, is_late = 0, chunk;
    for (int n = 0; n < team->size; n++)
        while (!is_late && (chunk = take_chunk(&team->members[(worker + n) % team->size])) >= 0) {
            run_chunk(&team->job, chunk, worker);
            done++, is_late = deadline && pm_seconds() > deadline;
        }
    if (done) pm_add(&team->unfinished, -done);
    return !is_late;
}

static int run_aside(pm_team *team, int worker) {
    const int chunk = take_chunk(&team->aside.chunks);
    if (chunk < 0) return 0;
    run_chunk(&team->aside.job, chunk, worker);
    pm_add(&team->aside.unfinished, -1);
    return 1;
}

static void wait_for_news(pm_team *team, int seen) {
    const double since = pm_seconds();
    do {
        if (pm_load(&team->posted) != seen) return;
    } while (wait_briefly(since) < SPIN_SECONDS);
    pm_acquire(&team->lock);
    pm_add(&team->sleepers, 1);
    while (pm_load(&team->posted) == seen) pm_wait(&team->wake, &team->lock);
    pm_add(&team->sleepers, -1);
    pm_release(&team->lock);
}

static void announce(pm_team *team) {
    pm_add(&team->posted, 1);
    if (!pm_load(&team->sleepers)) return;
    pm_acquire(&team->lock);
    pm_wake_all(&team->wake);
    pm_release(&team->lock);
}

static void serve(void *argument) {
    pm_team *team = argument;
    const int worker = pm_add(&team->joined, 1) + 1;
    for (;;) {
        const int seen = pm_load(&team->posted);
        if (run_aside(team, worker)) continue;
        run_chunks(team, worker, 0);
        if (pm_load(&team->stopping)) return;
        wait_for_news(team, seen);
    }
}

pm_team *pm_team_start(int size) {
    pm_team *team = calloc(1, sizeof(pm_team) + (size_t)size * sizeof(member));
    if (!team) return NULL;
    team->size = size, team->started = pm_seconds();
    pm_lock_init(&team->lock);
    pm_signal_init(&team->wake);
    while (team->num_helpers < size - 1 && (team->members[team->num_helpers].helper = hire_helper(serve, team))) team->num_helpers++;
    return team;
}

void pm_team_dismiss(pm_team *team) {
    pm_exchange(&team->stopping, 1);
    announce(team);
}

void pm_team_stop(pm_team *team) {
    pm_team_dismiss(team);
    const int was_short = pm_seconds() - team->started < SHORT_CALL_SECONDS;
    for (int i = 0; i < team->num_helpers; i++) release_helper(team->members[i].helper, was_short);
    pm_signal_free(&team->wake);
    pm_lock_free(&team->lock);
    free(team);
}

void pm_team_post(pm_team *team, pm_task task, void *context, int rows, int rows_per_chunk) {
    team->job = (job){task, context, rows, rows_per_chunk};
    const int chunks = count_chunks(&team->job);
    pm_exchange(&team->unfinished, chunks);
    for (int n = 0, start = 0; n < team->size; start = team->members[n++].end) {
        team->members[n].end = (int)(((long long)chunks * (n + 1) + team->size - 1) / team->size);
        pm_exchange(&team->members[n].tickets, team->members[n].end - start);
    }
    if (chunks) announce(team);
}

/* Until it is DONE, the state is 0, or says in which generation of processes a thread has begun the work. */
void pm_do_once(int *state, void (*work)(void *), void *argument) {
    enum { DONE = -1 };
    pm_counter *progress = (pm_counter *)state;
    if (pm_load(progress) == DONE) return;
    heeds_forks();
    const int begun_here = num_forks + 1;
    const double since = pm_seconds();
    for (int seen; (seen = pm_load(progress)) != DONE; wait_briefly(since))
        if (seen != begun_here && pm_replace(progress, seen, begun_here)) {
            work(argument);
            pm_exchange(progress, DONE);
            return;
        }
}

double pm_clock(void) { return pm_seconds(); }

int pm_team_work(pm_team *team, double deadline) {
    if (!run_chunks(team, 0, deadline)) return 0;
    wait_until_none(&team->unfinished);
    return 1;
}

void pm_team_cancel(pm_team *team) {
    for (int n = 0; n < team->size; n++) pm_add(&team->unfinished, -pm_exchange(&team->members[n].tickets, 0));
    wait_until_none(&team->unfinished);
}

void pm_team_put_aside(pm_team *team, pm_task task, void *context, int rows, int rows_per_chunk) {
    team->aside.job = (job){task, context, rows, rows_per_chunk};
    const int chunks = team->aside.chunks.end = count_chunks(&team->aside.job);
    pm_exchange(&team->aside.unfinished, chunks);
    pm_exchange(&team->aside.chunks.tickets, chunks);
    announce(team);
}

void pm_team_finish_aside(pm_team *team) {
    while (run_aside(team, 0)) continue;
    wait_until_none(&team->aside.unfinished);
}
