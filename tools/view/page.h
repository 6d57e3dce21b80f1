/* Writes the web page as one self-contained HTML document. Its source files in page/ are embedded
 * in the program. */
#pragma once
#include "tools/view/timeline.h"

/* Writes the live page, which polls the server for its data. */
void page_write_live(FILE *out);
/* Writes the report page, with the whole timeline embedded as JSON. */
void page_write_report(const struct timeline *timeline, const struct json_cache *cache, FILE *out);
