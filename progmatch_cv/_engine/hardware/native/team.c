#include "team.h"

#include <stdlib.h>

#include "threads.h"

/* The steps of a call are closer together than this, and waking a sleeper costs as much as a step. */
#define SPIN_SECONDS 1e-3

struct pm_team {
    /* A ticket is the right to one chunk. The task cannot change while a ticket is out. */
    pm_counter tickets, unfinished, sleepers, stopping, joined;
    pm_task task;
    void *context;
    int rows, rows_per_chunk, chunks;
    pm_lock lock;
    pm_signal wake;
    int num_helpers;
    pm_thread helpers[];
};

static int run_one_chunk(pm_team *team, int worker) {
    int ticket;
    do {
        ticket = pm_load(&team->tickets);
        if (ticket == 0) return 0;
    } while (!pm_replace(&team->tickets, ticket, ticket - 1));
    int start = (team->chunks - ticket) * team->rows_per_chunk;
    int stop = team->rows - start < team->rows_per_chunk ? team->rows : start + team->rows_per_chunk;
    team->task(team->context, start, stop, worker);
    pm_add(&team->unfinished, -1);
    return 1;
}

static int is_idle(pm_team *team) { return !pm_load(&team->tickets) && !pm_load(&team->stopping); }

static void wait_for_work(pm_team *team) {
    double deadline = pm_seconds() + SPIN_SECONDS;
    while (is_idle(team) && pm_seconds() < deadline) pm_yield();
    if (!is_idle(team)) return;
    pm_acquire(&team->lock);
    pm_add(&team->sleepers, 1);
    while (is_idle(team)) pm_wait(&team->wake, &team->lock);
    pm_add(&team->sleepers, -1);
    pm_release(&team->lock);
}

static void wake_sleepers(pm_team *team) {
    if (!pm_load(&team->sleepers)) return;
    pm_acquire(&team->lock);
    pm_wake_all(&team->wake);
    pm_release(&team->lock);
}

static PM_THREAD_MAIN(serve, argument) {
    pm_team *team = argument;
    int worker = pm_add(&team->joined, 1) + 1;
    while (!pm_load(&team->stopping))
        if (!run_one_chunk(team, worker)) wait_for_work(team);
    return 0;
}

pm_team *pm_team_start(int size) {
    pm_team *team = calloc(1, sizeof(pm_team) + (size_t)size * sizeof(pm_thread));
    if (!team) return NULL;
    pm_sync_init(&team->lock, &team->wake);
    while (team->num_helpers < size - 1 && pm_spawn(&team->helpers[team->num_helpers], serve, team))
        team->num_helpers++;
    return team;
}

void pm_team_dismiss(pm_team *team) {
    pm_exchange(&team->stopping, 1);
    wake_sleepers(team);
}

void pm_team_stop(pm_team *team) {
    pm_team_dismiss(team);
    for (int i = 0; i < team->num_helpers; i++) pm_join(team->helpers[i]);
    pm_sync_free(&team->lock, &team->wake);
    free(team);
}

void pm_team_post(pm_team *team, pm_task task, void *context, int rows, int rows_per_chunk) {
    team->task = task;
    team->context = context;
    team->rows = rows;
    team->rows_per_chunk = rows_per_chunk;
    team->chunks = (rows + rows_per_chunk - 1) / rows_per_chunk;
    pm_exchange(&team->unfinished, team->chunks);
    pm_exchange(&team->tickets, team->chunks);
    if (team->chunks > 1) wake_sleepers(team);
}

double pm_clock(void) { return pm_seconds(); }

int pm_team_work(pm_team *team, double deadline) {
    while (run_one_chunk(team, 0))
        if (pm_seconds() > deadline) return 0;
    while (pm_load(&team->unfinished)) pm_yield();
    return 1;
}

void pm_team_cancel(pm_team *team) {
    pm_add(&team->unfinished, -pm_exchange(&team->tickets, 0));
    while (pm_load(&team->unfinished)) pm_yield();
}
