/* Two coroutines on static stacks of 256 words, with no scheduler and no allocation.
 *
 * One makes Fibonacci numbers, the other lets only the even ones through. Both keep their state in
 * ordinary local variables. Printing is left to main, as printf needs far more stack than this.
 */
#include <faden/context.h>

#include <stdio.h>

static faden_sp printer, filter, generator;

static void generate_fibonacci(void *out)
{
    unsigned long *number = out;

    for (unsigned long current = 1, next = 1;; next += current, current = next - current) {
        *number = current;
        faden_context_resume(&generator, &filter);
    }
}

static void keep_even(void *in)
{
    const unsigned long *number = in;

    for (;;) {
        faden_context_resume(&filter, &generator);
        if (*number % 2 == 0)
            faden_context_resume(&filter, &printer);
    }
}

int main(void)
{
    static void *generator_stack[256], *filter_stack[256];
    unsigned long number = 0;

    generator = &generator_stack[256];
    filter = &filter_stack[256];
    faden_context_create(&generator, generate_fibonacci, &number);
    faden_context_create(&filter, keep_even, &number);

    for (int i = 0; i < 8; i++) {
        faden_context_resume(&printer, &filter);
        printf("%lu\n", number);
    }

    faden_context_destroy(&filter);
    faden_context_destroy(&generator);
    return 0;
}
