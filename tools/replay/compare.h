/* Whether a stage's output is what was recorded. */
#pragma once
#include "common/messages/message.h"

/* Of a real number, or of 1 if that is more. Processors round sines and the like differently. */
#define COMPARE_TOLERANCE 1e-6

/* Two decoded messages of one topic, but for their `seq`. Names the first field that differs. */
bool messages_agree(const struct message *recorded, const struct message *replayed,
                    struct error *difference);
