// Two Boost.Fiber fibers that pass a number back and forth over rendezvous channels.
#include "../bench.h"

#include <boost/fiber/all.hpp>

using channel = boost::fibers::unbuffered_channel<int>;

static channel questions, answers;

static size_t message_batch()
{
    for (int question = 0; question < BATCH / 2; question++) {
        questions.push(question);
        if (answers.value_pop() != question)
            quit(EXIT_FAILURE, "message", "wrong answer");
    }
    return BATCH;
}

int main()
{
    boost::fibers::fiber partner([] {
        for (int number; questions.pop(number) == boost::fibers::channel_op_status::success;)
            answers.push(number);
    });

    time_rounds(message_batch);
    questions.close();
    partner.join();
}
