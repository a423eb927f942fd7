#include "tools/peers/contender.h"

#include <algorithm>
#include <atomic>
#include <numeric>
#include <thread>

extern "C" {
#include "tools/common/progress.h"
}

double contender::in_parallel(unsigned threads, key_span span,
                              const std::function<uint64_t(key_span)> &part)
{
    std::vector<uint64_t> sums(threads);
    std::vector<double> starts(threads), ends(threads);
    std::vector<std::thread> helpers;
    std::atomic<unsigned> ready{0};
    auto run_part = [&](unsigned i) {
        size_t first = span.count * i / threads, end = span.count * (i + 1) / threads;
        for (ready++; ready < threads;)
            continue;
        starts[i] = seconds_now();
        sums[i] = part({span.keys + first, end - first});
        ends[i] = seconds_now();
    };
    for (unsigned i = 1; i < threads; i++)
        helpers.emplace_back(run_part, i);
    run_part(0);
    for (std::thread &helper : helpers)
        helper.join();
    counted = std::accumulate(sums.begin(), sums.end(), uint64_t{0});
    return *std::max_element(ends.begin(), ends.end()) -
           *std::min_element(starts.begin(), starts.end());
}
