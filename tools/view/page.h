/* The files in page/, built into the program, as one HTML document that needs no other. */
#pragma once
#include "tools/view/timeline.h"

void page_write_live(FILE *out);
void page_write_report(const struct reel *reel, const struct parts *parts, FILE *out);
