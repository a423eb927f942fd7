/* What a file's name says of its format. An ending such as .gz may follow the format's own. */
#ifndef WS_COMMON_FILE_NAMES_H
#define WS_COMMON_FILE_NAMES_H

#include <stdbool.h>

#define MATRIX_MARKET_NAMES "mtx mm ttx"

/* `endings` have no dots, and blanks between them. Case does not matter. */
bool is_named_as(const char *path, const char *endings);

/* A comma for .csv, a tab for .tsv, and else a space. `path` may be NULL. */
char separator_for(const char *path);

/* Warns if the name is that of a well-known format which is not among `formats`. */
void warn_if_misnamed(const char *path, const char *formats);

#endif
