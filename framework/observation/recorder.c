/* Carries events from the collector to the files, and keeps the writing out of pauses.
 *
 * The collector, with the heap's lock, only copies an event into a ring. A thread empties the ring
 * now and then. If it falls behind or could not be started, the collector does so itself: no event
 * is dropped. */
#include "framework/observation/recorder.h"

#include "framework/base/error.h"
#include "framework/base/os.h"
#include "framework/observation/files.h"
#include "framework/runtime/heap.h"

#include <errno.h>
#include <semaphore.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

enum {
    RING_EVENTS = 512,
    WRITE_EVERY_NS = 100000000,
};

enum writer {
    WRITER_NONE, /* no file takes events */
    WRITER_DUE,  /* to be started */
    WRITER_THREAD,
    WRITER_COLLECTOR,
};

struct recorder {
    struct recorder *next; /* in the process */
    enum writer writer;
    pthread_t thread;
    sem_t wanted;
    bool quitting;

    pthread_mutex_t writing; /* guards `opened`, `files` and changes to `taken` */
    bool opened;             /* or tried */
    struct files files;
    size_t added, taken; /* events, ever */
    elder_event ring[RING_EVENTS];
};

/* ---- The process's recorders ---- */

static struct recorder *recorders;
/* The id of the process that holds it, so that a fork's child never finds it held. */
static pid_t recorders_lock;

static void lock_recorders(void)
{
    const pid_t self = getpid();
    while (__atomic_exchange_n(&recorders_lock, self, __ATOMIC_ACQUIRE) == self)
        os_yield();
}

static void unlock_recorders(void)
{
    __atomic_store_n(&recorders_lock, 0, __ATOMIC_RELEASE);
}

static void enlist(struct recorder *recorder)
{
    lock_recorders();
    recorder->next = recorders;
    __atomic_store_n(&recorders, recorder, __ATOMIC_RELEASE);
    unlock_recorders();
}

static void delist(const struct recorder *recorder)
{
    lock_recorders();
    struct recorder **link = &recorders;
    while (*link != recorder)
        link = &(*link)->next;
    *link = recorder->next;
    unlock_recorders();
}

/* ---- Writing ---- */

/* May run inside any call of the embedder's, which neither sets errno nor can be cancelled. */
static void write_out(struct recorder *recorder, bool last)
{
    const int saved_errno = errno;
    int cancel_state;
    (void)pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &cancel_state);
    (void)pthread_mutex_lock(&recorder->writing);
    if (!recorder->opened)
        (void)files_open(&recorder->files, thread_error());
    recorder->opened = true;
    while (recorder->taken != __atomic_load_n(&recorder->added, __ATOMIC_ACQUIRE)) {
        files_write(&recorder->files, &recorder->ring[recorder->taken % RING_EVENTS]);
        __atomic_store_n(&recorder->taken, recorder->taken + 1, __ATOMIC_RELEASE);
    }
    if (last)
        (void)files_close(&recorder->files, thread_error());
    else
        files_flush(&recorder->files);
    (void)pthread_mutex_unlock(&recorder->writing);
    (void)pthread_setcancelstate(cancel_state, nullptr);
    errno = saved_errno;
}

static void *run_writer(void *argument)
{
    struct recorder *const recorder = argument;
    while (!RELAXED_LOAD(&recorder->quitting)) {
        struct timespec until;
        (void)clock_gettime(CLOCK_REALTIME, &until);
        const long ns = until.tv_nsec + WRITE_EVERY_NS;
        until = (struct timespec){until.tv_sec + ns / 1000000000, ns % 1000000000};
        (void)sem_timedwait(&recorder->wanted, &until);
        write_out(recorder, false);
    }
    return nullptr;
}

/* When the verifier aborts, the last lines are the ones that matter. */
static void start_writer(struct recorder *recorder)
{
    const bool threaded = !recorder->files.history.heap->settings.debug.verify &&
                          os_start_thread(&recorder->thread, run_writer, recorder);
    recorder->writer = threaded ? WRITER_THREAD : WRITER_COLLECTOR;
}

static void record(void *context, const elder_event *event)
{
    struct recorder *const recorder = context;
    /* The end of the fork's own pause is not the child's, which may be about to call exec. */
    if (recorder->writer == WRITER_NONE ||
        (recorder->writer == WRITER_DUE && event->kind == ELDER_EVENT_PAUSE_ENDED))
        return;
    if (recorder->writer == WRITER_DUE)
        start_writer(recorder);
    recorder->ring[recorder->added % RING_EVENTS] = *event;
    __atomic_store_n(&recorder->added, recorder->added + 1, __ATOMIC_RELEASE);
    const size_t waiting = recorder->added - __atomic_load_n(&recorder->taken, __ATOMIC_ACQUIRE);
    if (recorder->writer == WRITER_COLLECTOR || waiting == RING_EVENTS)
        write_out(recorder, false);
    else if (waiting == RING_EVENTS / 2)
        (void)sem_post(&recorder->wanted);
}

/* ---- Beginnings and ends ---- */

static void begin(struct recorder *recorder, const elder_heap *heap)
{
    recorder->files.history = (struct history){heap, getpid(), os_now(), ELDER_PHASE_IDLE, 0};
    recorder->writer = files_take_events(heap) ? WRITER_DUE : WRITER_NONE;
    recorder->opened = false;
    recorder->added = recorder->taken = 0;
    (void)sem_init(&recorder->wanted, 0, 0);
    (void)pthread_mutex_init(&recorder->writing, nullptr);
}

static bool open_recorder(const elder_heap *heap, void **context, elder_error *error)
{
    if (!files_wanted(heap))
        return true;
    struct recorder *const recorder = os_allocate(1, sizeof *recorder);
    if (recorder == nullptr)
        return fail(error, ELDER_ERROR_MEMORY, "no memory for the observe settings' files");
    begin(recorder, heap);
    recorder->opened = files_open(&recorder->files, error);
    if (!recorder->opened) {
        files_abandon(&recorder->files);
        free(recorder);
        return false;
    }
    if (recorder->writer == WRITER_DUE)
        start_writer(recorder);
    enlist(recorder);
    *context = recorder;
    return true;
}

/* The files and the waiting events are the parent's. The child opens its own when it needs them. */
static void restart_in_child(void *context)
{
    struct recorder *const recorder = context;
    files_abandon(&recorder->files);
    begin(recorder, recorder->files.history.heap);
}

static void close_recorder(void *context)
{
    struct recorder *const recorder = context;
    if (recorder->writer == WRITER_THREAD) {
        RELAXED_STORE(&recorder->quitting, true);
        (void)sem_post(&recorder->wanted);
        (void)pthread_join(recorder->thread, nullptr);
    }
    write_out(recorder, true);
    delist(recorder);
    (void)sem_destroy(&recorder->wanted);
    (void)pthread_mutex_destroy(&recorder->writing);
    free(recorder);
}

/* After the program's own atexit functions. Other threads may go on using the heaps. */
__attribute__((destructor)) static void close_files_at_exit(void)
{
    lock_recorders();
    for (struct recorder *recorder = recorders; recorder != nullptr; recorder = recorder->next) {
        if (recorder->files.history.process == getpid())
            write_out(recorder, true);
    }
    unlock_recorders();
}

const struct sink file_sink = {open_recorder, record, restart_in_child, close_recorder};
