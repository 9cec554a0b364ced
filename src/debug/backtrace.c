#include "debug/backtrace.h"

#include "debug/module.h"
#include "sched/sanitizers.h"

#define WORD sizeof(uintptr_t)

enum step {
    STEPPED,
    OUTERMOST,
    NEEDS_REGISTER,
    LOST
};

struct walk {
    struct faden__registers at;
    uintptr_t function; /* the start of the one that it has last looked at */
    const struct faden__stack_view *stack;
    struct faden__rule_cache *cache;
};

static bool load(const struct faden__stack_view *stack, uintptr_t address, uintptr_t *word)
{
    if (address < stack->low || address > stack->high - WORD || address % _Alignof(uintptr_t))
        return false;
    *word = faden__peek(stack->image + (address - stack->low));
    return true;
}

struct faden__registers faden__suspended_at(const struct faden__stack_view *stack)
{
    struct faden__registers registers = {.sp = stack->low + FADEN__SUSPENDED_FRAME,
                                         .after_call = true};
    load(stack, stack->low + FADEN__SUSPENDED_PC, &registers.pc);
    load(stack, stack->low + FADEN__SUSPENDED_FP, &registers.fp);
    registers.pc &= FADEN__CODE_ADDRESS_MASK;
    return registers;
}

static const struct faden__frame_rule *rule_at(struct faden__rule_cache *cache, uintptr_t pc)
{
    size_t slot = pc % FADEN__CACHED_RULES;
    if (!pc || (cache->pcs[slot] != pc && !faden__frame_rule_at(pc, &cache->rules[slot])))
        return NULL;
    cache->pcs[slot] = pc;
    return &cache->rules[slot];
}

/* 0 if the place has no address. */
static uintptr_t address_of(struct faden__place place, const struct faden__registers *at,
                            uintptr_t base)
{
    if (place.origin == FADEN__FROM_BASE)
        return base + (uintptr_t)place.offset;
    if (place.origin == FADEN__FROM_SP)
        return at->sp + (uintptr_t)place.offset;
    return place.origin == FADEN__FROM_FP ? at->fp + (uintptr_t)place.offset : 0;
}

static enum step step_out(struct walk *walk, const struct faden__frame_rule *rule)
{
    const struct faden__registers *at = &walk->at;
    struct faden__registers caller = {.pc = at->link, .fp = at->fp, .after_call = true};
    bool returns_by_link = rule->return_address.origin == FADEN__IN_REGISTER;

    if (rule->return_address.origin == FADEN__NOWHERE)
        return OUTERMOST;
    if ((rule->base.origin == FADEN__FROM_FP && at->fp_unknown) || (returns_by_link && !at->link))
        return NEEDS_REGISTER;

    caller.sp = address_of(rule->base, at, 0);
    if ((rule->base_is_stored && !load(walk->stack, caller.sp, &caller.sp)) || caller.sp < at->sp)
        return LOST;
    if (!returns_by_link &&
        !load(walk->stack, address_of(rule->return_address, at, caller.sp), &caller.pc))
        return LOST;
    caller.pc &= FADEN__CODE_ADDRESS_MASK;
    caller.fp_unknown =
        !load(walk->stack, address_of(rule->saved_fp, at, caller.sp), &caller.fp) && at->fp_unknown;
    walk->at = caller;
    return STEPPED;
}

/* Add frames to trace for as long as that works, and say what stopped it. */
static enum step follow(struct walk *walk, struct faden__backtrace *trace)
{
    enum step step = STEPPED;
    while (step == STEPPED && trace->count < FADEN__MAX_FRAMES) {
        uintptr_t pc = walk->at.pc - walk->at.after_call;
        const struct faden__frame_rule *rule = rule_at(walk->cache, pc);
        if (!rule)
            return LOST;
        walk->function = rule->function;
        step = step_out(walk, rule);
        if (step != OUTERMOST)
            trace->pcs[trace->count++] = pc;
    }
    return step;
}

struct call {
    uintptr_t return_address, callee;
    bool is_possible;
};

/* Most stale return addresses give themselves away: they follow a call of something else. */
static void check_call(const struct dl_phdr_info *module, void *argument)
{
    struct call *call = argument;
    uintptr_t callee = faden__callee_before(call->return_address);
    call->is_possible = !callee || !call->callee || callee == call->callee;
    (void)module;
}

static bool may_return_to(uintptr_t return_address, uintptr_t callee)
{
    struct call call = {return_address, callee, false};
    faden__with_module(return_address - FADEN__CALL_SIZE, check_call, &call);
    return call.is_possible;
}

/* Of a thread that is blocked, the kernel tells only pc and sp. So try each word above sp as the
 * frame pointer, and believe the first from which the frames chain up. */
static enum step search_for_frame(const struct walk *stuck, struct faden__backtrace *trace)
{
    for (uintptr_t fp = stuck->at.sp; fp < stuck->stack->high; fp += _Alignof(uintptr_t)) {
        struct walk walk = *stuck;
        walk.at.fp = fp;
        walk.at.fp_unknown = false;
        if (step_out(&walk, &faden__frame_pointer_rule) != STEPPED ||
            !rule_at(walk.cache, walk.at.pc - 1) || !may_return_to(walk.at.pc, stuck->function))
            continue;
        enum step step = follow(&walk, trace);
        if (step == OUTERMOST || step == STEPPED)
            return step;
        trace->count = trace->certain;
    }
    return LOST;
}

void faden__backtrace(struct faden__backtrace *trace, struct faden__registers registers,
                      const struct faden__stack_view *stack, struct faden__rule_cache *cache)
{
    struct walk walk = {.at = registers, .stack = stack, .cache = cache};
    trace->count = 0;
    enum step step = FADEN__HAS_BACKTRACES ? follow(&walk, trace) : LOST;
    trace->certain = trace->count;
    if (step == NEEDS_REGISTER)
        step = search_for_frame(&walk, trace);
    trace->end = step == OUTERMOST ? FADEN__TRACE_WHOLE
                 : step == STEPPED ? FADEN__TRACE_TOO_DEEP
                                   : FADEN__TRACE_LOST;
}
