#include "ptx_tokens.h"

#include <ctype.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "floats.h"

static bool is_word(char c)
{
    return isalnum((unsigned char)c) || c == '_' || c == '$' || c == '%' || c == '.';
}

static size_t length_of_blank(const char *at)
{
    if (strncmp(at, "//", 2) == 0)
        return strcspn(at, "\n");
    const char *end = strncmp(at, "/*", 2) == 0 ? strstr(at + 2, "*/") : NULL;
    return end ? (size_t)(end + 2 - at) : isspace((unsigned char)*at) != 0;
}

static size_t length_of_token(const char *at)
{
    if (!is_word(*at))
        return *at != '\0';
    size_t length = 1;
    for (;; length++) {
        bool is_exponent_sign = (at[length] == '-' || at[length] == '+') &&
                                isdigit((unsigned char)*at) && tolower(at[length - 1]) == 'e' &&
                                memchr(at, '.', length);
        if (strncmp(at + length, "::", 2) == 0)
            length++;
        else if (!is_word(at[length]) && !is_exponent_sign)
            return length;
    }
}

void advance(tokens *t)
{
    for (size_t blank; (blank = length_of_blank(t->at));)
        for (; blank > 0; blank--)
            t->line += *t->at++ == '\n';
    size_t length = length_of_token(t->at);
    /* Cut short, a name could be taken for another. */
    if (length >= sizeof t->current)
        snprintf(t->current, sizeof t->current, "(a name of %zu bytes)", length);
    else
        *(char *)mempcpy(t->current, t->at, length) = '\0';
    t->at += length;
}

void skip_line(tokens *t)
{
    t->at += strcspn(t->at, "\n");
    advance(t);
}

bool accept(tokens *t, const char *token)
{
    bool is_there = strcmp(t->current, token) == 0;
    if (is_there)
        advance(t);
    return is_there;
}

bool unexpected(const tokens *t, const char *what)
{
    return fault("PTX line %d: %s \"%s\"", t->line, what, t->current);
}

bool expect(tokens *t, const char *token)
{
    return accept(t, token) || unexpected(t, "unexpected");
}

bool is_at_number(const tokens *t)
{
    return t->current[0] == '-' || isdigit((unsigned char)t->current[0]);
}

/* 0f and 0d give exact bits, and so fit a type of their own width that is not a float. */
static bool read_float(const char *text, int prefix, value_type type, uint64_t *bits)
{
    char *end;
    uint8_t width = prefix == 'f' ? 32 : 64;
    bool is_exact = prefix == 'f' || prefix == 'd';
    *bits = is_exact ? strtoull(text + 2, &end, 16) : bits_of_number(strtod(text, &end), 64);
    if (*end || (is_exact && end != text + 2 + width / 4))
        return false;
    if (type.bits != width)
        *bits = bits_of_number(number_of_bits(*bits, width), type.bits);
    return type.is_float || type.bits == width;
}

static bool read_integer(const char *text, int prefix, uint64_t *bits)
{
    char *end;
    errno = 0;
    *bits = prefix == 'b' ? strtoull(text + 2, &end, 2) : strtoull(text, &end, 0);
    return errno == 0 && (!*end || strcmp(end, "U") == 0);
}

bool take_number(tokens *t, value_type type, uint64_t *bits)
{
    bool is_negative = accept(t, "-");
    const char *text = t->current;
    int prefix = text[0] == '0' ? tolower(text[1]) : 0;
    bool is_float = prefix == 'f' || prefix == 'd' || strchr(text, '.');
    if (!isdigit((unsigned char)text[0]) ||
        !(is_float ? read_float(text, prefix, type, bits) : read_integer(text, prefix, bits)))
        return unexpected(t, "bad number");
    if (is_negative)
        *bits = is_float ? *bits ^ UINT64_C(1) << (type.bits - 1U) % 64 : -*bits;
    if (!is_float && type.is_float && *bits != 0)
        return unexpected(t, "a float is needed, not");
    advance(t);
    return true;
}

bool take_count(tokens *t, uint32_t *count)
{
    uint64_t bits = 0;
    if (!take_number(t, (value_type){0}, &bits))
        return false;
    *count = (uint32_t)bits;
    return bits <= INT32_MAX || unexpected(t, "too large a number, before");
}
