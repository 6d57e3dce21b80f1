/* Reads an MCAP file sequentially, so it needs neither the index nor the end of the file. */
#pragma once
#include "tools/lib/log/log_reader.h"

/* Delivers every message to `log_reader`. `in` must be positioned just after the magic bytes. A
 * chunk with a wrong CRC is skipped. A truncated chunk gives the records before the cut. */
void mcap_read(FILE *in, struct log_reader *log_reader);
