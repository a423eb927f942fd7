/* Gives each key a vector: its number is its row in an array. Here, the centre of each voxel's
 * points. */
#include <inttypes.h>
#include <stdio.h>
#include <warpspeed/warpspeed.h>

enum { POINTS = 5 };

int main(int argc, char **argv)
{
    const float points[POINTS][3] = {
        {7.5F, 2, 1}, {0.25F, 0, 9}, {7.25F, 2.5F, 1.5F}, {0.75F, 0.5F, 9}, {3, 3, 3}};
    uint64_t voxels[POINTS], rows[POINTS];
    for (int i = 0; i < POINTS; i++)
        voxels[i] =
            (uint64_t)points[i][0] << 42 | (uint64_t)points[i][1] << 21 | (uint64_t)points[i][2];

    ws_config config = WS_CONFIG_INIT;
    config.flags = WS_FLAG_INSERT_ONLY | WS_FLAG_GROW;
    ws_table *table = ws_open(argc > 1 ? argv[1] : NULL, &config);
    if (!table || ws_number_batch(table, POINTS, voxels, rows) != WS_OK) {
        fprintf(stderr, "%s\n", ws_last_error());
        ws_close(table);
        return 1;
    }

    double sums[POINTS][3] = {{0}}, counts[POINTS] = {0};
    for (int i = 0; i < POINTS; i++) {
        counts[rows[i]]++;
        for (int axis = 0; axis < 3; axis++)
            sums[rows[i]][axis] += (double)points[i][axis];
    }
    for (uint64_t row = 0, size = ws_size(table); row < size; row++)
        printf("voxel %" PRIu64 ": %g %g %g\n", row, sums[row][0] / counts[row],
               sums[row][1] / counts[row], sums[row][2] / counts[row]);
    ws_close(table);
    return 0;
}
