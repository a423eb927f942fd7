/* The scores, as Markdown tables. */
#include <algorithm>
#include <cstdio>

#include "tools/peers/rounds.h"

namespace
{

void print_heading(const char *title, bool has_bytes)
{
    printf("\n| %-36s |   insert |      hit |     miss |      add | zipf add |    erase |%s\n",
           title, has_bytes ? " bytes a key |" : "");
    printf("| %s | -------: | -------: | -------: | -------: | -------: | -------: |%s\n",
           std::string(36, '-').c_str(), has_bytes ? " ----------: |" : "");
}

void print_row(score row, int decimals, bool has_bytes)
{
    printf("| %-36s |", row.name.c_str());
    for (std::vector<double> &speeds : row.speeds) {
        std::sort(speeds.begin(), speeds.end());
        if (speeds.empty())
            printf("          |");
        else
            printf(" %8.*f |", decimals,
                   (speeds[(speeds.size() - 1) / 2] + speeds[speeds.size() / 2]) / 2);
    }
    if (has_bytes)
        printf(" %11.1f |", row.bytes_a_key);
    printf("\n");
}

score ratios_of(const char *name, const score &ours, const score &theirs)
{
    score ratios = {name, {}};
    for (int op = 0; op < OPERATIONS; op++)
        for (size_t round = 0; round < theirs.speeds[op].size(); round++)
            ratios.speeds[op].push_back(ours.speeds[op][round] / theirs.speeds[op][round]);
    return ratios;
}

} // namespace

void print_report(const std::vector<score> &scores, const std::string &design)
{
    bool has_bytes = !scores.empty() && scores[0].bytes_a_key != 0;
    print_heading("million operations a second", has_bytes);
    for (const score &row : scores)
        print_row(row, 1, has_bytes);

    std::vector<score> ratios;
    auto compare = [&](const char *name, const std::string &ours, const char *theirs) {
        for (const score &a : scores)
            for (const score &b : scores)
                if (a.name == ours && b.name == theirs)
                    ratios.push_back(ratios_of(name, a, b));
    };
    compare("batches over Boost's bulk visits", design, BOOST_IN_BULK);
    compare("single calls over Boost's", design + IN_SINGLE_CALLS, BOOST);
    compare("batches over the limit", design, LIMIT);
    if (!ratios.empty())
        print_heading(design.c_str(), false);
    for (const score &row : ratios)
        print_row(row, 2, false);
}
