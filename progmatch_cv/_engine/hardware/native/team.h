/* A team of threads that lives for one call and shares out ranges of rows. */
#ifndef PM_TEAM_H
#define PM_TEAM_H

typedef struct pm_team pm_team;

/* Handles rows [start, stop). `worker` is below the team's size and picks scratch memory. */
typedef void (*pm_task)(void *context, int start, int stop, int worker);

/* The caller counts as a member. Threads that fail to start are done without. NULL: no memory. */
pm_team *pm_team_start(int size);
/* Lets the others rest while the caller works on. */
void pm_team_dismiss(pm_team *team);
void pm_team_stop(pm_team *team);

void pm_team_post(pm_team *team, pm_task task, void *context, int rows, int rows_per_chunk);
/* Works on the posted task. Returns 1 when it is done, or 0 once pm_clock has passed the deadline. */
int pm_team_work(pm_team *team, double deadline);
double pm_clock(void);
/* Gives up the chunks that nobody has begun and waits for the others. */
void pm_team_cancel(pm_team *team);

/* One task that the others work on while none is posted. */
void pm_team_put_aside(pm_team *team, pm_task task, void *context, int rows, int rows_per_chunk);
void pm_team_finish_aside(pm_team *team);

/* The first caller does the work, and any other waits for it. `state` starts as 0. A lock would stay shut in a
 * child that is forked meanwhile; here the child starts the work again, so the work must allow that. */
void pm_do_once(int *state, void (*work)(void *), void *argument);

#endif
