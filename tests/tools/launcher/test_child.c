#include "tests/support/unit.h"
#include "tools/launcher/child.h"

#include <sched.h>
#include <signal.h>
#include <sys/wait.h>

/* The supervisor kills a silent daemon early only if it is not busy. */
static void a_computing_child_is_busy_and_a_stopped_one_is_not(void **state)
{
    (void)state;
    struct child child = {"spinner"};
    struct error error;
    const char *argv[] = {"/bin/sh", "-c", "kill -STOP $$; while :; do :; done", NULL};
    assert_true(child_start(&child, argv, &error));
    assert_int_equal(waitpid(child.pid, NULL, WUNTRACED), child.pid);
    assert_false(child_is_busy(&child));
    kill(child.pid, SIGCONT);
    assert_int_equal(waitpid(child.pid, NULL, WCONTINUED), child.pid);
    assert_true(child_is_busy(&child));
    child_kill(&child);
    while (!child_has_ended(&child, &error))
        sched_yield();
    assert_string_equal(error.text, "spinner was killed by signal 9 (Killed)");
}

RUN_TESTS(cmocka_unit_test(a_computing_child_is_busy_and_a_stopped_one_is_not))
