/* Names the cause of a failed test drive. It compares the commanded motion with what the wheels,
 * the gyro and the scans each report, and gives advice only if one cause clearly fits best. */
#pragma once
#include "common/util/error.h"
#include "tools/cli/doctor/test_drive.h"

enum diagnosis { DIAGNOSIS_HEALTHY, DIAGNOSIS_FAULT, DIAGNOSIS_UNKNOWN };

/* Judges a drive that has ended by itself. `finding` receives one sentence for the user. */
enum diagnosis diagnose_drive(const struct test_drive *drive, const struct lidar_settings *lidar,
                              struct error *finding);
