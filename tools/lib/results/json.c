#include "tools/lib/results/json.h"

#include "common/util/text.h"

#include <string.h>

enum { REPLACEMENT_CHARACTER = 0xfffd };

void json_write_bytes(const char *text, size_t size, FILE *out)
{
    const unsigned char *bytes = (const unsigned char *)text;
    putc('"', out);
    for (size_t i = 0; i < size; i++) {
        size_t length = utf8_character_size(text + i, size - i);
        if (length > 1) {
            fwrite(bytes + i, 1, length, out);
            i += length - 1;
        } else if (bytes[i] >= 0x80) {
            fprintf(out, "\\u%04x", REPLACEMENT_CHARACTER);
        } else if (bytes[i] < ' ' || bytes[i] == '<') { /* "</script>" would end an HTML script */
            fprintf(out, "\\u%04x", bytes[i]);
        } else if (bytes[i] == '"' || bytes[i] == '\\') {
            fprintf(out, "\\%c", bytes[i]);
        } else {
            putc(bytes[i], out);
        }
    }
    putc('"', out);
}

void json_write_text(const char *text, FILE *out)
{
    json_write_bytes(text, strlen(text), out);
}
