/* The columns of warpspeed/_key_columns.py, as the library's. */
#ifndef WS_PYTHON_KEY_COLUMNS_H
#define WS_PYTHON_KEY_COLUMNS_H

#include "python/module/module.h"

/* It starts as zeros. */
typedef struct given_keys {
    ws_keys keys;
    PyObject *blocks; /* a list, of what keeps the structs' memory */
} given_keys;

/* A converter for the format "O&", of a list of columns that are each a list of Pieces, the address
 * of the bytes that skip keys, and whether nulls are skipped. Release it even if parsing fails. */
int to_keys(PyObject *tuple, void *given);
void release_keys(given_keys *given);

#endif
