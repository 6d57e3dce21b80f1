/* Decides whether a correction is clearly better, by a sign test over paired measurements. Each has
 * one vote, so a few wild ones, such as jumps of odometry, cannot decide. */
#pragma once
#include <math.h>
#include <stdbool.h>

/* Starts zeroed. */
struct sign_test {
    int wins, losses;
};

/* `gain` is how much better the correction does on one measurement. Within `tie`, it is no vote. */
static inline void sign_test_add(struct sign_test *test, double gain, double tie)
{
    test->wins += gain > tie;
    test->losses += gain < -tie;
}

/* Whether the wins are three times the losses, and are 2.2 standard deviations above chance. With
 * no loss, that takes five wins. */
static inline bool sign_test_passes(struct sign_test test)
{
    return test.wins >= 3 * test.losses &&
           test.wins - test.losses > 2.2 * sqrt(test.wins + test.losses);
}
