/* Symmetric coroutines: the switch that fibers are built on.
 *
 * A suspended coroutine is nothing but its stack pointer. This layer works alone: it needs no
 * scheduler and no C library, only this header and arch/<cpu>/context.S.
 *
 *     static void *stack[256];
 *     faden_sp sp = &stack[256], self;
 *
 *     faden_context_create(&sp, start, param);
 *     faden_context_resume(&self, &sp);
 */
#ifndef FADEN_CONTEXT_H
#define FADEN_CONTEXT_H

#ifdef __cplusplus
extern "C" {
#endif

/* The stack pointer of a suspended coroutine. */
typedef void **faden_sp;

/* Make a suspended coroutine that will call start(param) when it is first resumed.
 *
 * On entry *sp points just past the end of the memory that will be its stack, and is rounded down
 * as the ABI demands. On return *sp is the coroutine. It starts with the caller's floating-point
 * modes. start must not return: if it does, the program traps.
 *
 * The stack has no guard. Besides the coroutine's own frames it must hold any signal handler that
 * runs on it, and 3 KiB for the dynamic linker unless the program is linked with -z now.
 *
 * Does not switch, and cannot fail.
 */
void faden_context_create(faden_sp *sp, void (*start)(void *), void *param);

/* Suspend the caller into *from and continue the coroutine *to.
 *
 * Keeps all that the ABI calls callee-saved, the floating-point modes included. from and to may be
 * the same pointer, and then the caller continues at once.
 *
 * Returns when another coroutine resumes *from.
 */
void faden_context_resume(faden_sp *from, faden_sp *to);

/* Forget a suspended coroutine, so that its stack is free for other use.
 *
 * Sets *sp to NULL. Nothing on the stack is unwound or released.
 *
 * Does not switch, and cannot fail.
 */
void faden_context_destroy(faden_sp *sp);

#ifdef __cplusplus
}
#endif

#endif
