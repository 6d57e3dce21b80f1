/* Measures the error of the mapper with the metric of Kuemmerle et al., "On measuring the accuracy
 * of SLAM algorithms" (2009). A relation gives two time stamps, and the true pose at the second
 * relative to the pose at the first. */
#pragma once

/* Runs `gradex bench relations` and returns the exit status. Exits on bad input. */
int relations_bench(int argc, char **argv);
