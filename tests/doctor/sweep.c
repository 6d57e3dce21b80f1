/* `make doctor-sweep`: runs `gradex doctor --drive` in many seeded places, on a healthy robot and
 * on one with a fault or among people. Prints each report that is not right, and then a table.
 * Exits with status 1 if any report is wrong. */
#include "common/geometry/geometry.h"
#include "tests/support/doctor_trial.h"

#include <stdio.h>
#include <stdlib.h>

static const char *const PLACES[TRIAL_PLACES] = {"room", "hall", "corridor"};
static const char *const ROBOTS[TRIAL_ROBOTS] = {
    "healthy", "lidar rotated", "servos swapped", "servo reversed", "IMU dead", "among people"};

struct tally {
    int outcomes[TRIAL_OUTCOMES];
    double reach_m, yaw_error_deg; /* the largest of each */
};

static void run_trial(struct tally *tally, long seed, enum trial_robot robot)
{
    struct doctor_trial trial = doctor_trial_run(seed, robot);
    tally->outcomes[trial.outcome]++;
    tally->reach_m = max_d(tally->reach_m, trial.reach_m);
    tally->yaw_error_deg = max_d(tally->yaw_error_deg, trial.yaw_error_deg);
    if (trial.outcome != TRIAL_RIGHT)
        printf("%sseed %ld, %s, %s:\n%s\n", trial.outcome == TRIAL_WRONG ? "WRONG: " : "", seed,
               PLACES[trial.place], ROBOTS[robot], trial.report);
}

int main(int argc, char **argv)
{
    long first = argc == 3 ? strtol(argv[1], NULL, 10) : 0;
    long count = argc == 3 ? strtol(argv[2], NULL, 10) : 0;
    if (first < 1 || count < 1) {
        fprintf(stderr, "usage: %s FIRST_SEED COUNT, both at least 1\n", argv[0]);
        return 2;
    }
    struct tally tallies[TRIAL_ROBOTS] = {0};
    for (long seed = first; seed - first < count; seed++) {
        enum trial_robot faulty = (enum trial_robot)(1 + seed % (TRIAL_ROBOTS - 1));
        run_trial(&tallies[TRIAL_HEALTHY], seed, TRIAL_HEALTHY);
        run_trial(&tallies[faulty], seed, faulty);
    }
    int wrong = 0;
    printf("robot           right  cannot tell  wrong  reach, m  yaw error, deg\n");
    for (int robot = 0; robot < TRIAL_ROBOTS; robot++) {
        const struct tally *tally = &tallies[robot];
        printf("%-15s %5d %12d %6d %9.2f %15.1f\n", ROBOTS[robot], tally->outcomes[TRIAL_RIGHT],
               tally->outcomes[TRIAL_CANNOT_TELL], tally->outcomes[TRIAL_WRONG], tally->reach_m,
               tally->yaw_error_deg);
        wrong += tally->outcomes[TRIAL_WRONG];
    }
    return wrong > 0;
}
