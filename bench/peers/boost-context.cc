// Boost.Context's switch, through its fiber class or as the bare jump: boost-context fiber|bare.
#include "../bench.h"

#include <boost/context/detail/fcontext.hpp>
#include <boost/context/fiber.hpp>

namespace context = boost::context;

static size_t fiber_batch()
{
    static context::fiber kept{[](context::fiber &&argument) -> context::fiber {
        for (context::fiber caller = std::move(argument);;)
            caller = std::move(caller).resume();
    }};
    context::fiber partner = std::move(kept);

    for (size_t i = 0; i < BATCH / 2; i++)
        partner = std::move(partner).resume();
    kept = std::move(partner);
    return BATCH;
}

static void bounce(context::detail::transfer_t caller)
{
    for (;;)
        caller = context::detail::jump_fcontext(caller.fctx, nullptr);
}

static size_t bare_batch()
{
    static char stack[32 * 1024];
    static auto kept = context::detail::make_fcontext(stack + sizeof stack, sizeof stack, bounce);
    auto partner = kept;

    for (size_t i = 0; i < BATCH / 2; i++)
        partner = context::detail::jump_fcontext(partner, nullptr).fctx;
    kept = partner;
    return BATCH;
}

int main(int argc, char **argv)
{
    if (argc != 2)
        quit(EXIT_FAILURE, argv[0], "needs fiber|bare");
    time_rounds(strcmp(argv[1], "bare") == 0 ? bare_batch : fiber_batch);
}
