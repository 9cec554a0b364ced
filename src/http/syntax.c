#include "http/syntax.h"

enum {
    TEXT = FADEN__HTTP_VALUE | FADEN__HTTP_TARGET,
    BLANK = FADEN__HTTP_VALUE | FADEN__HTTP_BLANK,
    HOST = TEXT | FADEN__HTTP_HOST,
    TOKEN = TEXT | FADEN__HTTP_TOKEN,
    NAME = HOST | FADEN__HTTP_NAME,
    WORD = NAME | TOKEN,
    PLAIN = WORD | FADEN__HTTP_PLAIN,
    DIGIT = PLAIN | FADEN__HTTP_DIGIT,
    SLASH = TEXT | FADEN__HTTP_PLAIN,
    HASH = FADEN__HTTP_VALUE | FADEN__HTTP_TOKEN /* a fragment is never part of a target */
};

/* clang-format off */
const unsigned char faden__http_classes[256] = {
    ['\t'] = BLANK, [' '] = BLANK,
    ['0' ... '9'] = DIGIT, ['A' ... 'Z'] = PLAIN, ['a' ... 'z'] = PLAIN,
    ['!'] = WORD, ['$'] = WORD, ['%'] = HOST | TOKEN, ['&'] = WORD, ['\''] = WORD, ['*'] = WORD,
    ['+'] = WORD, ['-'] = PLAIN, ['.'] = WORD, ['_'] = PLAIN, ['~'] = WORD,
    ['^'] = TOKEN, ['`'] = TOKEN, ['|'] = TOKEN, ['#'] = HASH,
    ['('] = NAME, [')'] = NAME, [','] = NAME, [':'] = HOST, [';'] = NAME, ['='] = NAME,
    ['['] = HOST, [']'] = HOST,
    ['"'] = TEXT, ['/'] = SLASH, ['<'] = TEXT, ['>'] = TEXT, ['?'] = TEXT, ['@'] = TEXT,
    ['\\'] = TEXT, ['{'] = TEXT, ['}'] = TEXT, [0x80 ... 0xff] = TEXT,
};
/* clang-format on */

struct faden__text faden__http_without_blanks(struct faden__text value)
{
    const char *start = value.data;
    const char *end = start + value.size;
    while (start < end && faden__http_is(*start, FADEN__HTTP_BLANK))
        start++;
    while (end > start && faden__http_is(end[-1], FADEN__HTTP_BLANK))
        end--;
    return faden__text_between(start, end);
}

int faden__http_hex(char byte)
{
    if (faden__http_is(byte, FADEN__HTTP_DIGIT))
        return byte - '0';
    int letter = faden__http_lower(byte);
    return letter >= 'a' && letter <= 'f' ? letter - 'a' + 10 : -1;
}

int64_t faden__http_number(struct faden__text text)
{
    int64_t number = 0;
    for (size_t i = 0; i < text.size; i++)
        if (!faden__http_is(text.data[i], FADEN__HTTP_DIGIT) ||
            __builtin_mul_overflow(number, 10, &number) ||
            __builtin_add_overflow(number, text.data[i] - '0', &number))
            return -1;
    return text.size > 0 ? number : -1;
}

bool faden__http_next_item(const char **list, struct faden__text *item)
{
    const char *start = *list + strspn(*list, ", \t");
    const char *end = strchrnul(start, ',');
    *list = end;
    while (end > start && faden__http_is(end[-1], FADEN__HTTP_BLANK))
        end--;
    *item = faden__text_between(start, end);
    return item->size > 0;
}

bool faden__http_lists(const char *list, struct faden__text wanted)
{
    struct faden__text item;
    while (faden__http_next_item(&list, &item))
        if (faden__http_same(item, wanted))
            return true;
    return false;
}
