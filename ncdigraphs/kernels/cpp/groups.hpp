// Sorting a job's sentences into groups, each of which shares one chart.
#pragma once

#include "layout.hpp"

namespace ncfst {

// Sentences share a chart up to this size. Windows get more, since most of them are read only once.
constexpr Index shared_span_bytes = Index{16} << 20;
constexpr Index shared_window_bytes = Index{48} << 20;

// Up to this length, much of the time goes into finding rows, which more lanes can share.
constexpr Index short_sentence = 24;

// A counting sort, longest first, of the sentences that are not skipped. Returns their number.
inline Index sort_by_length(Job& job) {
    const Batch& batch = job.batch;
    const auto is_wanted = [&](Index sentence) { return !job.skipped || !job.skipped[sentence]; };
    const Index limit = min(batch.n, max_vertices);
    Index* const places = job.tally;
    for (Index length = 0; length <= limit; ++length) {
        places[length] = 0;
    }
    for (Index sentence = 0; sentence < batch.size; ++sentence) {
        if (is_wanted(sentence)) {
            ++places[batch.lengths[sentence]];
        }
    }
    Index count = 0;
    for (Index length = limit; length > 0; --length) {
        const Index sentences = places[length];
        places[length] = count;
        count += sentences;
    }
    for (Index sentence = 0; sentence < batch.size; ++sentence) {
        if (is_wanted(sentence)) {
            job.order[places[batch.lengths[sentence]]++] = sentence;
        }
    }
    return count;
}

// How many lanes to give the group that begins with the first of these sentences.
inline Index choose_lanes(const Job& job, const Index* sentences, Index count) {
    const bool has_windows = job.plan->has_windows != 0;
    const Index n = job.batch.lengths[sentences[0]];
    const Index vector = vector_bytes / cell_bytes(job);
    const Index most = job.task != Task::sums && n <= short_sentence ? 2 * vector : vector;
    // Every lane costs as much as the longest sentence, so take only sentences of similar length.
    const Index shortest = has_windows ? 3 * n / 4 : (n + 1) / 2;
    Index similar = 1;
    while (similar < min(count, most) && job.batch.lengths[sentences[similar]] >= shortest) {
        ++similar;
    }
    Index lanes = lanes_for(similar);
    if (4 * similar < 3 * lanes) {
        lanes /= 2;
    }
    const Index room = (has_windows ? shared_window_bytes : shared_span_bytes) / cell_bytes(job);
    while (lanes > 1 && Layout(job, n, lanes).cell_count(job) > room) {
        lanes /= 2;
    }
    return lanes;
}

inline void form_groups(Job& job) {
    const Index count = sort_by_length(job);
    job.longest = count > 0 ? job.batch.lengths[job.order[0]] : 0;
    job.group_count = 0;
    job.chart_bytes = 0;
    job.additions = 0;
    for (Index start = 0; start < count;) {
        const Index n = job.batch.lengths[job.order[start]];
        if (job.task == Task::spanning_tree) {  // Each sentence is a group, with two tables of n^2.
            job.chart_bytes = max(job.chart_bytes, 2 * n * n * cell_bytes(job));
            job.bounds[job.group_count++] = start++;
            job.additions += 16 * double(n * n);
            continue;
        }
        const Index lanes = choose_lanes(job, job.order + start, count - start);
        const Index bytes = Layout(job, n, lanes).cell_count(job) * cell_bytes(job);
        job.chart_bytes = max(job.chart_bytes, bytes);
        job.bounds[job.group_count++] = start;
        start += lanes;
        // A sentence has about n^3 / 6 splits, or n^4 / 24 with windows. The divisors are larger,
        // since only some of the terms have an option for each split.
        const auto cube = static_cast<double>(n * n * n);
        const double splits = job.plan->has_windows ? cube * double(n) / 700 : cube / 32;
        job.additions += splits * double(lanes * job.plan->term_count);
    }
    job.bounds[job.group_count] = count;
}

}  // namespace ncfst
