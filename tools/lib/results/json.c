#include "tools/lib/results/json.h"

#include "common/util/text.h"

#include <string.h>

void json_write_bytes(const char *text, size_t size, FILE *out)
{
    const unsigned char *bytes = (const unsigned char *)text;
    putc('"', out);
    for (size_t i = 0; i < size; i++) {
        size_t wide = utf8_character_size(text + i, size - i);
        if (wide > 1) {
            fwrite(bytes + i, 1, wide, out);
            i += wide - 1;
        } else if (bytes[i] < ' ' || bytes[i] == '<' || bytes[i] >= 0x80) {
            fprintf(out, "\\u%04x", bytes[i] < 0x80 ? bytes[i] : 0xfffd);
        } else {
            fprintf(out, bytes[i] == '"' || bytes[i] == '\\' ? "\\%c" : "%c", bytes[i]);
        }
    }
    putc('"', out);
}

void json_write_text(const char *text, FILE *out)
{
    json_write_bytes(text, strlen(text), out);
}
