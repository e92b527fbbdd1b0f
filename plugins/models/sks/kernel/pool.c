/* A pool of threads that claim groups one at a time.
 *
 * A call may last only tens of microseconds, and machines are often oversubscribed. So the
 * caller works too, and never waits for a worker that has not claimed a group; and an idle
 * thread polls only briefly, yielding its core as it does, before it sleeps.
 */
#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <stdatomic.h>
#include <time.h>

#include "sks.h"

#ifdef __x86_64__
#include <xmmintrin.h>
#endif

static const double POLL_SECONDS = 300e-6;

static struct {
    atomic_int taken; /* by a caller; any other works alone meanwhile */
    int workers;
    pthread_mutex_t lock;
    pthread_cond_t posted, finished;

    Task *task;
    const Batch *batch;
    atomic_int seats; /* how many more workers may join in */
    atomic_int failed;
    atomic_ptrdiff_t unclaimed, unfinished;
} pool = {.lock = PTHREAD_MUTEX_INITIALIZER, .posted = PTHREAD_COND_INITIALIZER,
          .finished = PTHREAD_COND_INITIALIZER};

/* On a long domain the solver's spikes decay into denormals, which x86 can be slow at. */
static int run_task(Task *task, const Batch *batch, ptrdiff_t group) {
#ifdef __x86_64__
    unsigned modes = _mm_getcsr();
    _mm_setcsr(modes | _MM_FLUSH_ZERO_ON);
    int failed = task(batch, group);
    _mm_setcsr(modes);
    return failed;
#else
    return task(batch, group);
#endif
}

static double now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec + 1e-9 * time.tv_nsec;
}

static void await(int (*ready)(void), pthread_cond_t *signal) {
    for (double until = now() + POLL_SECONDS; now() < until; sched_yield())
        if (ready()) return;
    pthread_mutex_lock(&pool.lock);
    while (!ready()) pthread_cond_wait(signal, &pool.lock);
    pthread_mutex_unlock(&pool.lock);
}

static void announce(pthread_cond_t *signal, int sleepers) {
    pthread_mutex_lock(&pool.lock);
    pthread_mutex_unlock(&pool.lock); /* whoever found nothing ready is asleep by now */
    while (sleepers-- > 0) pthread_cond_signal(signal);
}

static int has_seat(void) { return pool.seats > 0; }

static int all_finished(void) { return pool.unfinished == 0; }

/* A claim keeps the caller waiting, so the task and the batch stay valid until it is done. */
static void work(void) {
    for (ptrdiff_t left; (left = pool.unclaimed--) > 0;) {
        if (run_task(pool.task, pool.batch, left - 1)) pool.failed = 1;
        if (--pool.unfinished == 0) announce(&pool.finished, 1);
    }
}

static void *worker(void *unused) {
    for (;;) {
        await(has_seat, &pool.posted);
        if (pool.seats-- > 0) work();
    }
    return unused;
}

/* A forked child has none of the threads. */
static void forget_workers(void) {
    pool.taken = pool.workers = pool.seats = 0;
    pool.unclaimed = pool.unfinished = 0;
    pthread_mutex_init(&pool.lock, NULL);
    pthread_cond_init(&pool.posted, NULL);
    pthread_cond_init(&pool.finished, NULL);
}

static void watch_for_forks(void) { pthread_atfork(NULL, NULL, forget_workers); }

/* Start workers, or as many as the system allows. Signals are left to the program's threads. */
static void hire(int wanted) {
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, watch_for_forks);
    sigset_t all, before;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    for (pthread_t thread; pool.workers < wanted; pool.workers++) {
        if (pthread_create(&thread, NULL, worker, NULL)) break;
        pthread_detach(thread);
    }
    pthread_sigmask(SIG_SETMASK, &before, NULL);
}

int run_groups(Task *task, const Batch *batch, ptrdiff_t groups, int threads) {
    int workers = (groups < threads ? (int)groups : threads) - 1, failed = 0;
    if (workers < 1 || atomic_exchange(&pool.taken, 1)) {
        for (ptrdiff_t group = 0; group < groups; group++) failed |= run_task(task, batch, group);
        return failed;
    }
    if (pool.workers < workers) hire(workers);
    pool.task = task;
    pool.batch = batch;
    pool.failed = 0;
    pool.unfinished = groups;
    pool.unclaimed = groups;
    pool.seats = workers;
    announce(&pool.posted, workers);
    work();
    pool.seats = 0;
    await(all_finished, &pool.finished);
    failed = pool.failed;
    pool.taken = 0;
    return failed;
}
