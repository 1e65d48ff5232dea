// What one thread does for each task, a group of sentences at a time.
#pragma once

#include "kbest.hpp"
#include "outside.hpp"
#include "spanning.hpp"

namespace ncfst {

// A sentence's best score, or its log-partition.
template <typename Real>
double total_score(const Chart<Real>& chart, Index lane, Scale scale = Scale::logarithms) {
    if (chart.length(lane) == 1) {
        return chart.plan.goals[chart.colour(lane, 0)].accepts_one_vertex ? 0 : -infinity;
    }
    const double value = *chart.address(chart.goal(lane), lane);
    return scale == Scale::weights ? __builtin_log(value) : value;
}

template <typename Real>
void find_best(const Chart<Real>& chart) {
    const Job& job = chart.job;
    const Index graph_size = job.batch.n * job.batch.n;
    inside_max(chart);
    for (Index lane = 0; lane < chart.sentence_count && !chart.is_stopped(); ++lane) {
        const Index sentence = chart.sentences[lane];
        job.values[sentence] = total_score(chart, lane);
        if (job.graphs) {
            __builtin_memset(job.graphs + sentence * graph_size, 0, graph_size);
            if (job.values[sentence] > -infinity) {
                trace_best(chart, lane, job.graphs + sentence * graph_size);
            }
        }
    }
}

inline void find_ranked(const Chart<double>& chart, BestList& ranking) {
    inside_max(chart);
    for (Index lane = 0; lane < chart.sentence_count && !chart.is_stopped(); ++lane) {
        const double best = total_score(chart, lane);
        if (best > -infinity) {
            ranking.list(chart, lane, best);
        }
    }
}

template <typename Score>
double expected_score(const Batch& batch, Index sentence, const double* marginals) {
    const Score* const scores = part_of(static_cast<const Score*>(batch.scores), batch, sentence);
    const Index length = batch.lengths[sentence];
    // A cell that is no arc may hold anything, even NaN, and its marginal is 0.
    const auto product = [](auto marginal, auto score) {
        return marginal > 0 ? marginal * score : native(0.0);
    };
    Doubles sums = Doubles::all(0);
    double rest = 0;
    for (Index head = 0; head < length; ++head) {
        Index arc = head * batch.n * batch.channels;
        const Index end = arc + length * batch.channels;
        for (; arc + Doubles::size <= end; arc += Doubles::size) {
            sums = sums + each(product, Doubles::load(marginals + arc), load_doubles(scores + arc));
        }
        for (; arc < end; ++arc) {
            rest += marginals[arc] > 0 ? marginals[arc] * scores[arc] : 0;
        }
    }
    return sum_of(sums) + rest;
}

inline void find_marginals(const Chart<double>& chart, Scale scale) {
    const Job& job = chart.job;
    Outside outside(chart, scale);
    outside.run(job.values);
    outside.read_marginals(job.marginals);
    for (Index lane = 0; lane < chart.sentence_count && job.entropy; ++lane) {
        const Index sentence = chart.sentences[lane];
        const double* const marginals = part_of(job.marginals, job.batch, sentence);
        if (scale == Scale::logarithms) {
            job.entropy[sentence] = outside.entropy(lane);
        } else {
            const double expected = job.batch.precision == Precision::float32
                                        ? expected_score<float>(job.batch, sentence, marginals)
                                        : expected_score<double>(job.batch, sentence, marginals);
            job.entropy[sentence] = max(job.values[sentence] - expected, 0.0);
        }
    }
}

inline void find_sums(const Chart<double>& chart) {
    const Job& job = chart.job;
    Scaling scaling(chart);
    const Scale scale = inside_sums(chart, scaling);
    for (Index lane = 0; lane < chart.sentence_count; ++lane) {
        const Index sentence = chart.sentences[lane];
        const double shift = scale == Scale::weights ? scaling.shift(lane) : 0;
        job.values[sentence] = total_score(chart, lane, scale) + shift;
        const Index samples = job.values[sentence] > -infinity ? job.k : 0;
        for (Index sample = 0; sample < samples && !chart.is_stopped(); ++sample) {
            const Index place = sample * job.batch.size + sentence;
            trace_sample(chart, lane, job.graphs + place * job.batch.n * job.batch.n, scale,
                         job.seeds[sentence * job.k + sample]);
        }
    }
    if (job.marginals && !chart.is_stopped()) {
        find_marginals(chart, scale);
    }
}

// Work on the next group that no other thread has taken, until none is left.
template <typename Function>
void take_groups(Job& job, Function work) {
    while (!__atomic_load_n(&job.is_stopped, __ATOMIC_RELAXED)) {
        const Index group = __atomic_fetch_add(&job.next_group, 1, __ATOMIC_RELAXED);
        if (group >= job.group_count) {
            return;
        }
        work(group);
    }
}

// All that a thread keeps in its scratch space, for the tasks that need a chart.
template <typename Real>
class ChartWorker {
public:
    ChartWorker(const Job& job, Arena& arena)
        : chart_(job, arena), ranking_(job.task == Task::ranked ? job.k : 0, arena) {}

    void parse(Index group) {
        chart_.hold(group);
        if (chart_.job.task == Task::best) {
            find_best(chart_);
        } else if constexpr (sizeof(Real) == sizeof(double)) {
            if (chart_.job.task == Task::ranked) {
                find_ranked(chart_, ranking_);
            } else {
                find_sums(chart_);
            }
        }
    }

private:
    Chart<Real> chart_;
    BestList ranking_;
};

}  // namespace ncfst
