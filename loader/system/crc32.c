#include "loader/system/crc32.h"

#include <pthread.h>

#define REVERSED_POLYNOMIAL 0xedb88320U

/* remainders[n][b] is that of the byte b followed by n zero bytes. */
static uint32_t remainders[8][256];

static void fill_remainders(void)
{
    for (uint32_t byte = 0; byte < 256; byte++) {
        uint32_t remainder = byte;
        for (int zeros = 0; zeros < 8; zeros++) {
            for (int bit = 0; bit < 8; bit++)
                remainder = remainder >> 1 ^ (remainder & 1 ? REVERSED_POLYNOMIAL : 0);
            remainders[zeros][byte] = remainder;
        }
    }
}

uint32_t crc32_of_words(uint32_t so_far, const uint64_t *words, size_t count)
{
    static pthread_once_t filled = PTHREAD_ONCE_INIT;
    pthread_once(&filled, fill_remainders);
    uint32_t remainder = ~so_far;
    for (size_t i = 0; i < count; i++) {
        uint64_t word = words[i] ^ remainder;
        remainder = 0;
#pragma GCC unroll 8
        for (int byte = 0; byte < 8; byte++)
            remainder ^= remainders[7 - byte][word >> 8 * byte & 0xff];
    }
    return ~remainder;
}
