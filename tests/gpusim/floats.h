/* What PTX's floating-point instructions compute. Those that PTX lets be approximate are exact. */
#ifndef GPUSIM_FLOATS_H
#define GPUSIM_FLOATS_H

#include "ptx.h"

/* Of a float of 32 or 64 bits. */
double number_of_bits(uint64_t bits, unsigned width);
uint64_t bits_of_number(double number, unsigned width);

/* Carries out `in->inner_op`. */
uint64_t compute_float(const instruction *in, uint64_t a, uint64_t b, uint64_t c);

#endif
