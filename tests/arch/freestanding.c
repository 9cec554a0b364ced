/* Coroutines with no C library, no start-up files and no configure, down to a plain 68000.
 * The exit status is 0, or the line of the first expectation that failed.
 *
 *     m68k-linux-gnu-gcc -m68000 -ffreestanding -nostdlib -static -Wl,-e,begin -Iinclude \
 *         -Itests/arch/m68k tests/arch/freestanding.c tests/arch/probe.S arch/m68k/context.S
 *     qemu-m68k -cpu m68000 a.out
 */
#include "probe.h"

#define EXPECT(condition) ((condition) ? (void)0 : leave(__LINE__))

_Noreturn static void leave(long status)
{
    exit_without_libc(status);
    __builtin_unreachable();
}

/* Calls through pointers, which need landing pads under branch protection. */
static __typeof__(faden_context_create) *volatile create = faden_context_create;
static __typeof__(faden_context_resume) *volatile resume = faden_context_resume;
static __typeof__(faden_context_destroy) *volatile destroy = faden_context_destroy;

static void *stack[256];
static faden_sp self, other;

static void switch_with_full_registers(faden_sp *from, faden_sp *to, struct registers *registers)
{
    for (unsigned i = 0; i < COUNT_NAMES(INTEGER_NAMES); i++)
        registers->integer[i] = (unsigned long)&registers->integer[i];
    probe(from, to, registers, resume);
    for (unsigned i = 0; i < COUNT_NAMES(INTEGER_NAMES); i++)
        EXPECT(registers->integer[i] == (unsigned long)&registers->integer[i]);
}

static void count_up(void *counter)
{
    static struct registers registers;

    for (;;) {
        ++*(int *)counter;
        switch_with_full_registers(&other, &self, &registers);
    }
}

_Noreturn void begin(void);

#if defined __x86_64__ || defined __i386__
__attribute__((force_align_arg_pointer)) /* the kernel jumps here, it does not call */
#endif
void begin(void)
{
    static struct registers registers;
    static int counter;

    other = &stack[256];
    create(&other, count_up, &counter);
#if defined __m68k__ && !defined __HAVE_68881__
    EXPECT(other == &stack[256 - 14]);
    EXPECT(stack[255] == &counter);
    EXPECT(stack[253] == (void *)count_up);
#endif
    for (int turn = 0; turn < 10; turn++) {
        EXPECT(counter == turn);
        switch_with_full_registers(&self, &other, &registers);
    }
    destroy(&other);
    EXPECT(!other);
    EXPECT(!stack[0]);
    leave(0);
}
