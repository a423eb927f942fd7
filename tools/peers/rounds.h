/* Timing the entrants so that each sees the same machine, and what they scored. */
#ifndef WS_PEERS_ROUNDS_H
#define WS_PEERS_ROUNDS_H

#include "tools/peers/contender.h"

struct score {
    std::string name;
    std::vector<double> speeds[OPERATIONS]; /* of each round, in millions a second */
    double bytes_a_key = 0;                 /* 0: not measured */
};

std::vector<score> run_rounds(const std::vector<entrant> &entrants, uint64_t keys,
                              uint64_t repeats);

/* Medians, and then those of the ratios between `design` and its rivals within each round. */
void print_report(const std::vector<score> &scores, const std::string &design);

#endif
