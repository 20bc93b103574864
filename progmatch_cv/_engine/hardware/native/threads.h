/* The few thread primitives that the team needs, under one set of names. */
#ifndef PM_THREADS_H
#define PM_THREADS_H

#ifdef _WIN32
#include <windows.h>
typedef HANDLE pm_thread;
typedef SRWLOCK pm_lock;
typedef CONDITION_VARIABLE pm_signal;
typedef volatile LONG pm_counter;
#define PM_THREAD_MAIN(name, argument) DWORD WINAPI name(LPVOID argument)
#define pm_spawn(thread, main, argument) ((*(thread) = CreateThread(0, 0, main, argument, 0, 0)) != 0)
#define pm_join(thread) (WaitForSingleObject(thread, INFINITE), CloseHandle(thread))
#define pm_detach CloseHandle
#define pm_once(function) function() /* ours only sets a flag here */
#define pm_at_fork(before, in_parent, in_child) ((void)(before), (void)(in_parent), (void)(in_child), 1)
#define PM_NEW_LOCK SRWLOCK_INIT
#define pm_lock_init InitializeSRWLock
#define pm_lock_free(lock) ((void)0)
#define pm_signal_init InitializeConditionVariable
#define pm_signal_free(signal) ((void)0)
#define pm_acquire AcquireSRWLockExclusive
#define pm_release ReleaseSRWLockExclusive
#define pm_wait(signal, lock) SleepConditionVariableSRW(signal, lock, INFINITE, 0)
#define pm_wait_at_most(signal, lock, seconds) SleepConditionVariableSRW(signal, lock, (DWORD)(1000 * (seconds)), 0)
#define pm_wake_all WakeAllConditionVariable
#define pm_yield SwitchToThread
#define pm_pause() YieldProcessor()
#define pm_load(counter) InterlockedOr(counter, 0)
#define pm_exchange InterlockedExchange
#define pm_add InterlockedExchangeAdd
#define pm_replace(counter, old, value) (InterlockedCompareExchange(counter, value, old) == (old))
static inline double pm_seconds(void) {
    LARGE_INTEGER now, rate;
    QueryPerformanceCounter(&now);
    QueryPerformanceFrequency(&rate);
    return (double)now.QuadPart / (double)rate.QuadPart;
}
#else
#include <pthread.h>
#include <sched.h>
#include <sys/resource.h>
#include <time.h>
#ifdef __APPLE__
#include <sys/qos.h>
#endif
typedef pthread_t pm_thread;
typedef pthread_mutex_t pm_lock;
typedef pthread_cond_t pm_signal;
typedef int pm_counter;
#define PM_THREAD_MAIN(name, argument) void *name(void *argument)
#define pm_spawn(thread, main, argument) (pthread_create(thread, 0, main, argument) == 0)
#define pm_join(thread) pthread_join(thread, 0)
#define pm_detach pthread_detach
#define pm_once(function) do { static pthread_once_t once = PTHREAD_ONCE_INIT; pthread_once(&once, function); } while (0)
#define pm_at_fork(before, in_parent, in_child) (pthread_atfork(before, in_parent, in_child) == 0)
#define PM_NEW_LOCK PTHREAD_MUTEX_INITIALIZER
#define pm_lock_init(lock) pthread_mutex_init(lock, 0)
#define pm_lock_free pthread_mutex_destroy
#define pm_signal_init(signal) pthread_cond_init(signal, 0)
#define pm_signal_free pthread_cond_destroy
#define pm_acquire pthread_mutex_lock
#define pm_release pthread_mutex_unlock
#define pm_wait pthread_cond_wait
#define pm_wake_all pthread_cond_broadcast
#define pm_yield sched_yield
#ifdef __x86_64__
#define pm_pause __builtin_ia32_pause
#else
#define pm_pause() ((void)0)
#endif
#define pm_load(counter) __atomic_load_n(counter, __ATOMIC_SEQ_CST)
#define pm_exchange(counter, value) __atomic_exchange_n(counter, value, __ATOMIC_SEQ_CST)
#define pm_add(counter, value) __atomic_fetch_add(counter, value, __ATOMIC_SEQ_CST)
#define pm_replace __sync_bool_compare_and_swap
static inline double pm_seconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

/* Returns 0 if the time ran out. */
static inline int pm_wait_at_most(pm_signal *signal, pm_lock *lock, double seconds) {
    struct timespec end;
    clock_gettime(CLOCK_REALTIME, &end);
    const long long nanoseconds = end.tv_nsec + (long long)(1e9 * seconds);
    end.tv_sec += (time_t)(nanoseconds / 1000000000), end.tv_nsec = (long)(nanoseconds % 1000000000);
    return pthread_cond_timedwait(signal, lock, &end) == 0;
}
#endif

/* Most waits are shorter than this. In a longer one, the core may be needed by the thread that is waited for. */
#define BUSY_SECONDS 5e-5

/* Returns how long it has waited. */
static inline double wait_briefly(double since) {
    const double waited = pm_seconds() - since;
    if (waited < BUSY_SECONDS) pm_pause();
    else pm_yield();
    return waited;
}

static inline void wait_until_none(pm_counter *unfinished) {
    const double since = pm_seconds();
    while (pm_load(unfinished)) wait_briefly(since);
}

#if defined(__linux__) && !defined(__ANDROID__)
/* Linux often queues a thread behind the one that starts or wakes it, where it may wait for longer than a whole call.
 * Barring that core for a moment keeps it away. Afterwards it has the caller's affinity, whoever made it. */
static inline void pm_wake_elsewhere(pm_thread thread, pm_signal *signal) {
    cpu_set_t allowed, others;
    const int here = sched_getcpu();
    const int may_bar = here >= 0 && here < CPU_SETSIZE && !sched_getaffinity(0, sizeof allowed, &allowed);
    if (may_bar) { /* before it wakes, as moving a running thread takes far longer */
        others = allowed;
        CPU_CLR(here, &others);
        pthread_setaffinity_np(thread, sizeof others, &others);
    }
    pm_wake_all(signal);
    if (may_bar) pthread_setaffinity_np(thread, sizeof allowed, &allowed);
}
#else
#define pm_wake_elsewhere(thread, signal) pm_wake_all(signal)
#endif

/* What a new thread inherits of the calling thread's priority. */
typedef struct {
    int policy, level, niceness;
} pm_priority;

static inline pm_priority pm_own_priority(void) {
    pm_priority own = {0, 0, 0}; /* on Windows every thread starts at the usual one */
#ifndef _WIN32
    struct sched_param parameters = {0};
#ifdef __linux__
    /* The system calls, because the C library remembers only what was set through it. */
    own.policy = sched_getscheduler(0), own.niceness = getpriority(PRIO_PROCESS, 0);
    if (own.policy != SCHED_OTHER) sched_getparam(0, &parameters);
#else
    pthread_getschedparam(pthread_self(), &own.policy, &parameters);
#endif
#ifdef __APPLE__
    own.niceness = (int)qos_class_self();
#endif
    own.level = parameters.sched_priority;
#endif
    return own;
}

static inline int pm_same_priority(pm_priority first, pm_priority second) {
    return first.policy == second.policy && first.level == second.level && first.niceness == second.niceness;
}

#endif
