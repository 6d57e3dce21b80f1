/* Encodes the predicted floor as JSON. A report stores every prediction, so the chances are rounded
 * to a few levels, and neighbours in a row are run-length encoded. */
#pragma once
#include "common/messages/message.h"

#include <stdio.h>

/* A prediction that needs more runs than this is drawn with larger blocks. */
enum { PREDICTION_MAX_RUNS = 300 };

/* Writes {"block_m": M, "runs": [x, y, length, chance, ...]}. A run begins at block (x, y) and
 * extends in +x. Its chance is in per cent. */
void prediction_write(const struct prediction_message *prediction, FILE *out);
