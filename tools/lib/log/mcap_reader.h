/* Reads MCAP from front to back, so that it needs neither the index nor the end of the file. */
#pragma once
#include "tools/lib/log/log_reader.h"

/* `in` stands just after the magic. A chunk that fails its CRC is passed over; one that is cut off
 * gives the records that came before the cut. */
void mcap_read(FILE *in, struct log_reader *reading);
