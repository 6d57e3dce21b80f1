#include "tools/export/cdr.h"

#include <string.h>

/* The encapsulation kind CDR_LE, and two bytes of options. */
static const uint8_t ENCAPSULATION[] = {0, 1, 0, 0};

void cdr_put_byte(struct cdr *cdr, uint8_t value)
{
    LIST_ADD(cdr, value);
}

void cdr_begin(struct cdr *cdr)
{
    cdr->count = 0;
    for (size_t i = 0; i < sizeof ENCAPSULATION; i++)
        cdr_put_byte(cdr, ENCAPSULATION[i]);
}

/* A number is aligned to its own size, counted from the end of the encapsulation header. */
static void put_number(struct cdr *cdr, uint64_t bits, size_t size)
{
    while ((cdr->count - sizeof ENCAPSULATION) % size)
        cdr_put_byte(cdr, 0);
    for (size_t i = 0; i < size; i++)
        cdr_put_byte(cdr, (uint8_t)(bits >> 8 * i));
}

void cdr_put_uint32(struct cdr *cdr, uint32_t value)
{
    put_number(cdr, value, sizeof value);
}

void cdr_put_float(struct cdr *cdr, float value)
{
    uint32_t bits;
    memcpy(&bits, &value, sizeof bits);
    put_number(cdr, bits, sizeof bits);
}

void cdr_put_doubles(struct cdr *cdr, const double *values, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        uint64_t bits;
        memcpy(&bits, &values[i], sizeof bits);
        put_number(cdr, bits, sizeof bits);
    }
}

void cdr_put_string(struct cdr *cdr, const char *text)
{
    size_t size = strlen(text) + 1;
    cdr_put_uint32(cdr, (uint32_t)size);
    for (size_t i = 0; i < size; i++)
        cdr_put_byte(cdr, (uint8_t)text[i]);
}
