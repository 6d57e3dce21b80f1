/* Compares a replayed message with the recorded one, field by field. */
#pragma once
#include "common/messages/message.h"

/* The relative tolerance for real numbers; for values below 1 it is absolute. It is needed because
 * functions such as sin round differently on different processors. */
#define COMPARE_TOLERANCE 1e-6

/* Returns a bit for each field of the topic that a payload lacks, as those of an older release do.
 */
uint64_t compare_absent_fields(enum topic topic, const void *payload, size_t size);
/* Returns whether two messages of the same topic are equal, ignoring `seq` and the fields that have
 * a bit in `ignored`. If they are not,
 * `difference` names the first field that differs. */
bool compare_messages(const struct message *recorded, const struct message *replayed,
                      uint64_t ignored, struct error *difference);
