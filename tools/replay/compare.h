/* Compares a replayed message with the recorded one, field by field. */
#pragma once
#include "common/messages/message.h"

/* The relative tolerance for real numbers; for values below 1 it is absolute. It is needed because
 * functions such as sin round differently on different processors. */
#define COMPARE_TOLERANCE 1e-6

/* Returns whether two messages of the same topic are equal, ignoring `seq`. If they are not,
 * `difference` names the first field that differs. */
bool compare_messages(const struct message *recorded, const struct message *replayed,
                      struct error *difference);
