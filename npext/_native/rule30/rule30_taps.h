/* Which cells of a ring Rule30BitGen reads. Changing them changes its stream. */
#ifndef NPEXT_RULE30_TAPS_H
#define NPEXT_RULE30_TAPS_H

#include "rule30.h"

enum {
    CELLS = NPEXT_RULE30_CELLS,
    COLUMNS = NPEXT_RULE30_COLUMNS,
    OUTPUTS = NPEXT_RULE30_WORDS / COLUMNS,
};

/* The four cells whose XOR is each output. Rule 30 correlates a cell with the one k to its right
   k steps later, so regular taps would correlate the outputs. These share no cell, lie at least
   14 apart, and no three of one row are a rotation of three of another. */
static const uint8_t TAPS[OUTPUTS][4] = {
    {0, 14, 64, 88},    {1, 21, 68, 94},    {2, 27, 66, 111},   {3, 60, 80, 99},
    {4, 43, 69, 116},   {5, 34, 57, 113},   {6, 35, 56, 117},   {7, 25, 52, 91},
    {8, 23, 46, 110},   {9, 55, 73, 90},    {10, 41, 63, 103},  {11, 36, 78, 109},
    {12, 44, 82, 96},   {15, 31, 83, 124},  {16, 61, 85, 120},  {17, 45, 106, 130},
    {18, 70, 92, 112},  {19, 81, 100, 128}, {20, 38, 62, 118},  {22, 72, 93, 123},
    {24, 58, 77, 129},  {26, 65, 98, 121},  {28, 42, 59, 104},  {29, 87, 102, 122},
    {30, 51, 71, 101},  {32, 79, 95, 119},  {33, 50, 74, 127},  {37, 53, 76, 114},
    {39, 54, 84, 105},  {40, 67, 97, 115},  {47, 86, 107, 125}, {48, 75, 89, 108},
};

#endif
