#include "tools/view/page.h"

/* The assembler embeds the files with .incbin. This needs no extra build tool and works on every
 * architecture. */
#define INCLUDE(file) ".incbin \"tools/view/page/" file "\"\n"
#define EMBED(name, contents)                                                                      \
    extern const char name[] __attribute__((visibility("hidden")));                                \
    __asm__(".pushsection .rodata\n" #name ":\n" contents ".byte 0\n.popsection\n")

EMBED(PAGE_MARKUP, INCLUDE("page.html"));
EMBED(PAGE_STYLE, INCLUDE("page.css"));
EMBED(PAGE_SHARED,
      INCLUDE("dom.js") INCLUDE("grid.js") INCLUDE("scene.js") INCLUDE("camera.js")
          INCLUDE("layers.js") INCLUDE("chart.js") INCLUDE("panel.js") INCLUDE("display.js"));
EMBED(PAGE_LIVE, INCLUDE("zones.js") INCLUDE("places.js") INCLUDE("drive.js") INCLUDE("live.js"));
EMBED(PAGE_REPORT, INCLUDE("report.js"));

static void write_start(const char *kind, FILE *out)
{
    fprintf(out,
            "<!DOCTYPE html>\n<html lang=\"en\" class=\"%s\">\n<meta charset=\"utf-8\">\n"
            "<style>\n%s</style>\n%s",
            kind, PAGE_STYLE, PAGE_MARKUP);
}

static void write_end(const char *script, FILE *out)
{
    fprintf(out, "<script>\n'use strict';\n%s%s</script>\n</html>\n", PAGE_SHARED, script);
}

void page_write_live(FILE *out)
{
    write_start("live", out);
    write_end(PAGE_LIVE, out);
}

/* The data cannot close the script element early, because json_write_text escapes every '<'. */
void page_write_report(const struct timeline *timeline, const struct json_cache *cache, FILE *out)
{
    write_start("report", out);
    fputs("<script type=\"application/json\" id=\"frames\">", out);
    timeline_write(timeline, cache, out);
    fputs("</script>\n", out);
    write_end(PAGE_REPORT, out);
}
