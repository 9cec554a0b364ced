/* The wake protocol, for Spin. docs/wake-protocol.md describes it.
 *
 * A fiber receives from one channel, or selects over two, while senders, a canceller and its own
 * deadline race to end that wait and its worker falls asleep. Any of them may be absent, so a lost
 * wake-up cannot be covered up by another. The fiber then waits for a mutex, where a late loser
 * would show, and ends; the runtime is freed.
 *
 * Names follow the C code. Each WITHOUT_ macro removes one step, and must make the check fail. */

mtype = { NONE, ITEM, CANCELLED, TIMED_OUT, RETRY, MUTEX }; /* results */
mtype = { RECEIVING, SELECTING, LOCKING };                  /* kinds of wait */
mtype = { WAKE, CANCEL };                                   /* messages */

#define NOBODY 3
#define SELF 2 /* else a claim's winner is the number of a channel */

/* The worker. */
chan inbox = [2] of { mtype };
bool asleep;   /* the marker, which shares one atomic word with the messages */
bool doorbell; /* the event loop's eventfd */
byte visitors;
bool worker_freed;

/* The fiber. */
bool running, ready = true, ended;
mtype wait = NONE, result = NONE;
bool abort_tried, cancel_asked, cancel_noticed, timer_armed;
byte references = 2; /* its running, and its handle */
byte winner = NOBODY;
bool has_deadline, deadline_passed, selects;

/* Two channels that hold one item each, and the mutex. */
bool locked[2], queued[2], buffered[2];
bool wants_mutex;

/* For the checks only. */
byte sent, in_hand, received, withdrawals;

inline lock(c) { atomic { !locked[c] -> locked[c] = true } }
inline unlock(c) { locked[c] = false }

inline claim(who, won) {
    atomic {
        won = (winner == NOBODY);
        winner = (won -> who : winner)
    }
}

/* src/sched/inbox.c */
inline post(message) {
#ifndef WITHOUT_VISITORS
    visitors++;
#endif
    atomic {
        assert(!worker_freed);
        found_asleep = asleep;
        asleep = false;
        inbox!message
    }
    if
    :: found_asleep ->
        assert(!worker_freed);
#ifndef WITHOUT_DOORBELL
        doorbell = true
#endif
    :: else
    fi;
#ifndef WITHOUT_VISITORS
    visitors--
#endif
}

/* src/sched/wait.[ch] */
inline make_ready() {
    assert(!ready && !running && !ended); /* once, and after its context was saved */
#ifndef WITHOUT_CLEARING_THE_WAIT
    wait = NONE;
#endif
    ready = true
}

inline wake_remote(value) {
    result = value;
#ifdef WITHOUT_INBOX
    make_ready();
    doorbell = true
#else
    post(WAKE)
#endif
}

inline park(kind) {
    wait = kind;
    abort_tried = false;
    withdrawals = 0;
#ifndef WITHOUT_ARMING
    timer_armed = has_deadline && kind != LOCKING;
#endif
    running = false;
    running
}

/* faden__queue_withdraw */
inline withdraw_from_queue(done) {
#ifndef WITHOUT_LOCKING_TO_WITHDRAW
    lock(0);
#endif
#ifdef WITHOUT_ASKING_IF_STILL_QUEUED
    done = true;
#else
    done = queued[0];
#endif
#ifndef WITHOUT_LEAVING_THE_QUEUE
    queued[0] = false;
#endif
#ifndef WITHOUT_LOCKING_TO_WITHDRAW
    unlock(0)
#endif
}

inline abort(reason) {
    if
    :: (wait == RECEIVING || wait == SELECTING) && !abort_tried ->
#ifndef WITHOUT_NOTING_THE_ABORT
        abort_tried = true;
#endif
        withdrawals++;
        assert(withdrawals == 1 && !ready); /* what the hooks of I/O waits rely on */
        if
        :: wait == RECEIVING -> withdraw_from_queue(withdrawn)
#ifdef WITHOUT_CLAIM_TO_WITHDRAW
        :: else -> withdrawn = true; winner = SELF
#else
        :: else -> claim(SELF, withdrawn)
#endif
        fi;
        if
        :: withdrawn -> result = reason; make_ready()
        :: else
        fi
    :: else
    fi
}

/* src/sync/channel.c. These keep the lock if they find nothing. */
inline recv_now(c) {
    lock(c);
    if
    :: buffered[c] -> buffered[c] = false; in_hand++; outcome = ITEM; unlock(c)
    :: else
    fi
}

inline receive() {
    recv_now(0);
    if
    :: outcome == RETRY -> queued[0] = true; unlock(0); park(RECEIVING); outcome = result
    :: else
    fi
}

/* src/sync/select.c */
inline try_case(c) {
    if
    :: outcome == RETRY ->
        recv_now(c);
        if
        :: outcome == RETRY -> unlock(c)
        :: else
        fi
    :: else
    fi
}

inline enlist(c) {
    lock(c);
#ifndef WITHOUT_LOOKING_AGAIN
    must_wait = must_wait && !buffered[c];
#endif
    queued[c] = must_wait;
    unlock(c)
}

inline leave(c) { lock(c); queued[c] = false; unlock(c) }

inline wait_for_peer() {
    winner = NOBODY;
    must_wait = true;
    enlist(0);
    enlist(1);
    if
    :: must_wait -> backed_out = false
#ifdef WITHOUT_CLAIM_TO_BACK_OUT
    :: else -> backed_out = true
#else
    :: else -> claim(SELF, backed_out)
#endif
    fi;
    if
    :: backed_out
    :: else -> park(SELECTING); outcome = result
    fi;
#ifndef WITHOUT_LEAVING_THE_OTHER_QUEUES
    leave(0);
    leave(1);
#endif
    assert(!queued[0] && !queued[1]) /* the claim and the waiters lie in a frame that ends here */
}

inline select_both() {
    do
    :: if
       :: true -> try_case(0); try_case(1)
       :: true -> try_case(1); try_case(0)
       fi;
       if
       :: outcome == RETRY -> wait_for_peer()
       :: else
       fi;
       if
       :: outcome != RETRY -> break
       :: else
       fi
    od
}

proctype fiber() {
    mtype outcome = RETRY;
    bool must_wait, backed_out;

    running;
    if /* the checkpoint, whose relaxed load may miss a cancel from another thread */
    :: cancel_asked -> outcome = CANCELLED
    :: !cancel_noticed && deadline_passed -> outcome = TIMED_OUT
    :: !cancel_noticed && !deadline_passed && selects -> select_both()
    :: !cancel_noticed && !deadline_passed && !selects -> receive()
    fi;
    received = (outcome == ITEM);

    wants_mutex = true;
    park(LOCKING);
    assert(result == MUTEX);
    atomic { ended = true; references-- }
    running = false
}

proctype sender(byte c) {
    bool taken, found_asleep;

    lock(c);
    taken = queued[c];
    queued[c] = false;
    if
#ifndef WITHOUT_CLAIM_TO_HAND_OVER
    :: taken && selects -> claim(c, taken)
#endif
    :: else
    fi;
    atomic { sent++; in_hand = in_hand + taken; buffered[c] = !taken }
    unlock(c);
    if
    :: taken -> wake_remote(ITEM)
    :: else
    fi
}

proctype mutex_holder() {
    bool found_asleep;

    wants_mutex -> wake_remote(MUTEX)
}

/* src/sched/cancel.c, and then faden_detach */
proctype handle_owner(bool cancels) {
    bool first, found_asleep;

    atomic { /* under the fiber's lock */
        first = cancels && !ended;
        cancel_asked = first;
#if !defined WITHOUT_VISITORS && !defined WITHOUT_VISITING_FROM_THE_FLAG_ON
        visitors = visitors + first; /* the flag alone may end the fiber, and so the run */
#endif
#ifndef WITHOUT_REFERENCE
        references = references + first
#endif
    }
    if
#ifndef WITHOUT_CANCEL_MESSAGE
    :: first -> post(CANCEL)
#endif
    :: else
    fi;
#if !defined WITHOUT_VISITORS && !defined WITHOUT_VISITING_FROM_THE_FLAG_ON
    visitors = visitors - first;
#endif
    references--
}

proctype clock() { deadline_passed = true }

/* src/sched/idle.c */
inline idle() {
    if
#ifdef WITHOUT_ONE_STEP_TO_SLEEP
    :: empty(inbox) ->
        asleep = true;
#else
    :: atomic { empty(inbox) -> asleep = true }
#endif
        if
        :: doorbell -> doorbell = false
        :: timer_armed && deadline_passed
        :: ended /* stands for the message that ends the run */
        fi;
#ifndef WITHOUT_RISING
        asleep = false
#endif
    :: nempty(inbox)
    fi
}

inline deliver_messages() {
    do
    :: inbox?WAKE -> make_ready()
    :: inbox?CANCEL ->
        assert(references > 0);
        cancel_noticed = true;
        abort(CANCELLED);
#ifndef WITHOUT_REFERENCE
        references--
#endif
    :: empty(inbox) -> break
    od
}

/* src/sched/worker.c */
proctype worker() {
    bool withdrawn;

    do
    :: assert(!asleep); /* or posters would make system calls for nothing */
       deliver_messages();
       if
       :: timer_armed && deadline_passed -> timer_armed = false; abort(TIMED_OUT)
       :: else
       fi;
       if
       :: ready -> ready = false; running = true; !running
       :: !ready && ended -> break
       :: else -> idle()
       fi
    od;
    visitors == 0 -> worker_freed = true
}

init {
    bool cancels, sends[2];

    atomic {
        if :: selects = true :: skip fi;
        if :: has_deadline = true :: skip fi;
        if :: cancels = true :: skip fi;
        if :: sends[1] = selects :: skip fi;
        if :: sends[0] = true :: has_deadline || cancels || sends[1] fi;

        run worker();
        run fiber();
        run mutex_holder();
        run handle_owner(cancels);
        if :: has_deadline -> run clock() :: else fi;
        if :: sends[0] -> run sender(0) :: else fi;
        if :: sends[1] -> run sender(1) :: else fi
    }
    _nr_pr == 1;
    assert(in_hand == received && sent == received + buffered[0] + buffered[1])
}
