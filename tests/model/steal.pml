/* Stealing, for Spin. docs/wake-protocol.md describes it.
 *
 * The main fiber spawns two stealable fibers while two other workers fall asleep, and another
 * thread cancels one of the two. Either the main fiber ends at once, so that its worker races the
 * thieves; or every fiber holds its worker until both have started, so that each sleeper must wake.
 *
 * Names follow the C code. Each WITHOUT_ macro removes one step, and must make the check fail. */

#define WORKERS 3
#define FIBERS 2
#define NONE FIBERS

/* The runtime. The first worker has the main fiber. */
byte activity = 1, backlogs;
bool finished;
bool asleep[WORKERS], doorbell[WORKERS];

/* The first worker's backlog. */
bool locked, waiting[FIBERS];
#define IS_EMPTY (!waiting[0] && !waiting[1])

/* Fiber 0 waits to be cancelled. */
bool has_worker, cancel_asked, cancel_message;

bool hold_workers;
byte started, ended;

inline lock() {
#ifdef WITHOUT_LOCKING_THE_BACKLOG
    skip
#else
    atomic { !locked -> locked = true }
#endif
}

/* src/sched/worker.c */
inline drop_activity() {
    atomic {
        activity--;
        finished = (activity == 0);
        assert(!finished || ended == FIBERS)
    }
}

/* src/sched/inbox.c */
inline rouse(other) {
    atomic { roused = asleep[other]; asleep[other] = false }
    if
    :: roused -> doorbell[other] = true
    :: else
    fi
}

/* src/sched/steal.c */
inline wake_one_other() {
    rouse((me + 1) % WORKERS);
    if
    :: roused
    :: else -> rouse((me + 2) % WORKERS)
    fi;
    roused = false
}

inline backlog_add(new) {
    lock();
    is_first = IS_EMPTY;
    waiting[new] = true;
#ifndef WITHOUT_COUNTING_THE_BACKLOG
    activity = activity + is_first;
#endif
    backlogs = backlogs + is_first;
    locked = false;
    if
#ifndef WITHOUT_WAKING_A_THIEF
    :: is_first -> is_first = false; wake_one_other()
#endif
    :: else
    fi
}

inline take(preferred) {
    lock();
    fiber = (waiting[preferred] -> preferred : (waiting[1 - preferred] -> 1 - preferred : NONE));
    if
    :: fiber == NONE -> locked = false
    :: else ->
        waiting[fiber] = false;
        has_worker = has_worker || fiber == 0;
#ifndef WITHOUT_ENROLLING_UNDER_THE_LOCK
        activity++;
#endif
        if
        :: IS_EMPTY ->
            backlogs--;
#ifndef WITHOUT_COUNTING_THE_BACKLOG
            drop_activity()
#endif
        :: else
        fi;
        locked = false;
#ifdef WITHOUT_ENROLLING_UNDER_THE_LOCK
        activity++
#endif
    fi
}

inline steal() {
    if
    :: backlogs > 0 ->
        if
        :: me != 0 -> take(0)
        :: else
        fi;
        if
#ifndef WITHOUT_WAKING_THE_NEXT
        :: backlogs > 0 -> wake_one_other()
#endif
        :: else
        fi
    :: else
    fi
}

/* src/sched/idle.c */
inline idle() {
#ifdef WITHOUT_LOOKING_AFTER_THE_MARKER
    sees_work = backlogs > 0;
    asleep[me] = true;
#else
    asleep[me] = true;
    sees_work = backlogs > 0;
#endif
    if
    :: sees_work
    :: !sees_work && doorbell[me] -> doorbell[me] = false
    :: !sees_work && finished /* stands for the message that ends the run */
    fi;
    atomic { asleep[me] = false; sees_work = false }
}

inline run_fiber() {
    atomic { started++; assert(started <= FIBERS) }
    !hold_workers || started == FIBERS;
    if
    :: fiber == 0 && !cancel_asked -> cancel_message /* it parks, and only a message ends that */
    :: else
    fi;
    atomic { ended++; fiber = NONE }
    drop_activity()
}

/* src/sched/cancel.c */
proctype canceller() {
    bool needs_message;

#ifdef WITHOUT_LOCKING_TO_CANCEL
    needs_message = has_worker;
    cancel_asked = true;
#else
    atomic { needs_message = has_worker; cancel_asked = true } /* under the fiber's lock */
#endif
    cancel_message = needs_message
}

/* src/sched/scheduler.c */
proctype worker(byte me) {
    byte fiber = NONE;
    bool roused, is_first, sees_work;

    if
    :: me == 0 ->
        backlog_add(0);
        backlog_add(1);
        !hold_workers || started == FIBERS;
        drop_activity()
    :: else
    fi;
    do
    :: finished -> break
    :: else ->
        if
        :: fiber != NONE -> run_fiber()
        :: fiber == NONE && me == 0 && !IS_EMPTY -> take(1)
        :: else -> idle(); steal()
        fi
    od
}

init {
    atomic {
        if :: hold_workers = true :: skip fi;
        run worker(0);
        run worker(1);
        run worker(2);
        run canceller()
    }
    _nr_pr == 1;
    assert(started == FIBERS && ended == FIBERS && backlogs == 0)
}
