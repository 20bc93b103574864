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
#define pm_sync_init(lock, signal) (InitializeSRWLock(lock), InitializeConditionVariable(signal))
#define pm_sync_free(lock, signal) ((void)0)
#define pm_acquire AcquireSRWLockExclusive
#define pm_release ReleaseSRWLockExclusive
#define pm_wait(signal, lock) SleepConditionVariableSRW(signal, lock, INFINITE, 0)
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
#include <time.h>
typedef pthread_t pm_thread;
typedef pthread_mutex_t pm_lock;
typedef pthread_cond_t pm_signal;
typedef int pm_counter;
#define PM_THREAD_MAIN(name, argument) void *name(void *argument)
#define pm_spawn(thread, main, argument) (pthread_create(thread, 0, main, argument) == 0)
#define pm_join(thread) pthread_join(thread, 0)
#define pm_sync_init(lock, signal) (pthread_mutex_init(lock, 0), pthread_cond_init(signal, 0))
#define pm_sync_free(lock, signal) (pthread_mutex_destroy(lock), pthread_cond_destroy(signal))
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
#endif

#if defined(__linux__) && !defined(__ANDROID__)
/* Linux often queues a new thread behind its maker, where it may wait for longer than a whole call.
 * Barring that core for a moment moves it. Afterwards it is as free as before. */
static inline void pm_send_elsewhere(pm_thread thread) {
    cpu_set_t allowed, others;
    const int here = sched_getcpu();
    if (here < 0 || here >= CPU_SETSIZE || sched_getaffinity(0, sizeof allowed, &allowed)) return;
    others = allowed;
    CPU_CLR(here, &others);
    if (!pthread_setaffinity_np(thread, sizeof others, &others)) pthread_setaffinity_np(thread, sizeof allowed, &allowed);
}

#define pm_try_join(thread) (pthread_tryjoin_np(thread, 0) == 0)
#else
#define pm_send_elsewhere(thread) ((void)(thread))
#define pm_try_join(thread) (pm_join(thread), 1)
#endif

#endif
