/* The Moravec-Elfes model: what one beam says about a cell. */
#pragma once

/* The log-odds of being occupied, for a cell `along_m` down a beam that measured `range_m` to
 * within `error_m`, and `off_axis` (0 to 1) of the way to the edge of the beam's aperture. */
double sensor_log_odds(double along_m, double range_m, double error_m, double off_axis);

/* For each cell that a beam with no reading crosses. */
#define NO_READING_LOG_ODDS (-0.125)
