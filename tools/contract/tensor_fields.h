/* The lines of a tensor's file, as numbers. Each call dies on a fault. */
#ifndef WS_CONTRACT_TENSOR_FIELDS_H
#define WS_CONTRACT_TENSOR_FIELDS_H

#include "tools/common/line_reader.h"
#include "tools/contract/tensor.h"

typedef struct tensor_row {
    line_reader *lines;
    char *fields[MOST_MODES + 1];
    unsigned count;
} tensor_row;

/* The next line that has any fields. False at the end. */
bool read_row(tensor_row *row);

/* The count of fields in a row that is yet to be read, or 0. It spoils the current one's fields. */
unsigned peek_row(line_reader *lines, unsigned ahead);

/* It may be written as a float, as in 1.20e+01. UNKNOWN if it is not exactly a whole number. */
uint64_t exact_whole(const char *text);

/* `what` is as in "an index". */
uint64_t whole_field(const tensor_row *row, unsigned field, const char *what);
double value_field(const tensor_row *row, unsigned field);

#endif
