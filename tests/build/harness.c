/* The harness's checks can fail, and say what they saw. */
#include "harness.h"

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

static void fail_every_kind_of_check(void)
{
    CHECK(getpid() < 0);
    CHECK_EQ(2 + 2, 5);
    CHECK_STR("left", NULL);
    CHECK_CONTAINS("haystack", "needle");
}

TEST(failed_checks_print_their_values_and_go_on)
{
    char output[1024];
    const int status = test_in_child(fail_every_kind_of_check, output, sizeof output);

    REQUIRE(WIFEXITED(status) && WEXITSTATUS(status) == EXIT_FAILURE);
    CHECK_CONTAINS(output, "expected getpid() < 0");
    CHECK_CONTAINS(output, "got 4 and 5");
    CHECK_CONTAINS(output, "\"left\"\n  \"(null)\"");
    CHECK_CONTAINS(output, "\"haystack\"\n  \"needle\"");
}

static void require_the_impossible(void)
{
    REQUIRE(getpid() < 0);
    _exit(EXIT_SUCCESS);
}

TEST(a_failed_requirement_ends_the_program)
{
    CHECK(test_in_child(require_the_impossible, NULL, 0) != 0);
}

static void hang(void)
{
    REQUIRE(setenv("TEST_TIMEOUT", "1", 1) == 0);
    test_start_watchdog();
    for (;;)
        pause();
}

TEST(a_test_that_hangs_is_ended)
{
    char output[256];

    CHECK(WIFSIGNALED(test_in_child(hang, output, sizeof output)));
    CHECK_CONTAINS(output, "ran out of time");
}

static void print_more_than_a_pipe_holds(void)
{
    printf("%0200000d", 0);
}

TEST(the_output_of_a_child_is_cut_to_fit)
{
    char output[4];

    CHECK_EQ(test_in_child(print_more_than_a_pipe_holds, output, sizeof output), 0);
    CHECK_STR(output, "000");
}

TEST(an_open_descriptor_is_counted)
{
    const size_t before = test_open_descriptors();
    const int fd = open("/dev/null", O_RDONLY | O_CLOEXEC);

    CHECK_EQ(test_open_descriptors(), before + 1);
    close(fd);
}
