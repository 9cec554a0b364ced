#include "http/base64.h"

char *faden__put_base64(char *out, struct faden__text bytes)
{
    for (size_t start = 0; start < bytes.size; start += 3) {
        size_t count = bytes.size - start < 3 ? bytes.size - start : 3;
        uint32_t group = 0;
        for (size_t i = 0; i < 3; i++)
            group = group << 8 | (i < count ? (unsigned char)bytes.data[start + i] : 0U);
        for (size_t i = 0; i < 4; i++)
            *out++ = i <= count ? FADEN__BASE64_DIGITS[group >> (18 - 6 * i) & 63] : '=';
    }
    return out;
}
