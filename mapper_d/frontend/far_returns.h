/* Judges the returns from beyond NEAR_RANGE_M. They are noisier than near ones, by an amount that
 * differs greatly between lidars, and some are false. So the noise is measured on the scans
 * themselves, and a return that its neighbours contradict is rejected (a Hampel filter). */
#pragma once
#include "common/messages/message.h"

/* Zero-initialise it. Release it with far_returns_free. */
struct far_returns {
    double noise;   /* the standard deviation of a far range, as a fraction of the range */
    double samples; /* the weight of that estimate */
    struct LIST_OF(float) ranges_m, bends; /* working memory */
};

/* Updates the noise from `scan`, and returns the scan with its false far returns marked as faulty.
 * Its ranges are valid until the next call. */
struct scan_message far_returns_filter(struct far_returns *far, struct scan_message scan);
/* Frees what `far` owns, but not the struct itself. */
void far_returns_free(struct far_returns *far);
