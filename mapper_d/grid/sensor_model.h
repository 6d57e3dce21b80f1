/* The inverse sensor model: the evidence that one beam gives about one cell. It follows Moravec and
 * Elfes, "High Resolution Maps from Wide Angle Sonar", ICRA 1985. */
#pragma once

/* The log-odds that a cell is occupied. The cell is `along_m` from the origin of a beam that
 * measured `range_m`, with an error of up to `error_m`. `off_axis` is 0 on the beam's axis and 1 at
 * the edge of its aperture. */
double sensor_model_log_odds(double along_m, double range_m, double error_m, double off_axis);

/* The weak evidence of free space for each cell that a beam with no return crosses. */
#define NO_READING_LOG_ODDS (-0.125)
