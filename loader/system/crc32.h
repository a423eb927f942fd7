/* CRC-32, the one of gzip and PNG, a 64-bit word at a time. */
#ifndef WS_LOADER_SYSTEM_CRC32_H
#define WS_LOADER_SYSTEM_CRC32_H

#include <stddef.h>
#include <stdint.h>

/* Extends `so_far`, which starts at 0. */
uint32_t crc32_of_words(uint32_t so_far, const uint64_t *words, size_t count);

#endif
