// Loading a group's scores into the first symbols of the chart.
#pragma once

#include "chart.hpp"

namespace ncfst {

constexpr Index forward_edge(Index channel) { return first_arc + 2 * channel; }
constexpr Index backward_edge(Index channel) { return first_arc + 2 * channel + 1; }

// A sentence's own part of an array that is shaped like the scores.
template <typename Number>
Number* part_of(Number* array, const Batch& batch, Index sentence) {
    return array + sentence * batch.n * batch.n * batch.channels;
}

// Prefetch a sentence's scores. In a padded batch its rows lie too far apart for the CPU to do so.
template <typename Score>
NCFST_INLINE void fetch_sentence(const Score* scores, const Batch& batch, Index sentence) {
    const Index length = batch.lengths[sentence];
    if (length == batch.n) {
        return;
    }
    const Index used = length * batch.channels;
    for (Index head = 0; head < length; ++head) {
        const Score* const row = part_of(scores, batch, sentence) + head * batch.n * batch.channels;
        for (Index place = 0; place < used; place += vector_size<Score>) {
            __builtin_prefetch(row + place, 0, 2);
        }
        __builtin_prefetch(row + used - 1, 0, 2);
    }
}

template <typename Real>
void fill_symbol(const Chart<Real>& chart, Index symbol, double value, Index offset = 0) {
    for (Index width = 1; width < chart.layout.n; ++width) {
        chart.band(symbol, width).fill_with(value, offset);
    }
}

// For each arc from one head, call a function with the arc's entry in an array shaped like the
// scores, and with its cell in the chart. This serves `Lanes` sentences of equal length at once.
template <int Lanes, typename Real, typename Number, typename Function>
NCFST_INLINE void pair_up_arcs(const Chart<Real>& chart, Number* array, Index first_lane,
                               Index head, Function function) {
    const Index channels = chart.job.batch.channels;
    const Index length = chart.length(first_lane);
    const Index lanes = chart.layout.lanes;
    const Index stride = chart.layout.stride;
    Number* rows[Lanes];
    for (Index lane = 0; lane < Lanes; ++lane) {
        const Batch& batch = chart.job.batch;
        rows[lane] =
            part_of(array, batch, chart.sentences[first_lane + lane]) + head * batch.n * channels;
    }
    const auto visit = [&](Index arc, Real* cells) __attribute__((always_inline)) {
#pragma GCC unroll 8
        for (Index lane = 0; lane < Lanes; ++lane) {
            function(rows[lane][arc], cells + lane);
        }
    };
    for (Index channel = 0; channel < channels; ++channel) {
        Real* const forward = chart.row(forward_edge(channel), 0) + first_lane;
        Real* const backward = chart.row(backward_edge(channel), 0) + first_lane;
        for (Index dependent = 0; dependent < head; ++dependent) {
            visit(dependent * channels + channel,
                  backward + (head - dependent) * stride + dependent * lanes);
        }
        for (Index dependent = head + 1; dependent < length; ++dependent) {
            visit(dependent * channels + channel,
                  forward + (dependent - head) * stride + head * lanes);
        }
    }
}

// The same, for all the arcs of a group. Going head by head keeps the cells in the CPU's cache.
template <typename Real, typename Number, typename Function>
void pair_up_arcs(const Chart<Real>& chart, Number* array, Function function) {
    constexpr int several = 8;
    for (Index head = 0; head < chart.layout.n; ++head) {
        // The sentences come longest first.
        for (Index lane = 0; lane < chart.sentence_count && head < chart.length(lane);) {
            if (lane + several <= chart.sentence_count &&
                chart.length(lane + several - 1) == chart.length(lane)) {
                pair_up_arcs<several>(chart, array, lane, head, function);
                lane += several;
            } else {
                pair_up_arcs<1>(chart, array, lane, head, function);
                ++lane;
            }
        }
    }
}

// Copy a number for each arc into the rows of its edge, `offset` cells further on.
template <typename Real, typename Score>
void load_arcs(const Chart<Real>& chart, const Score* scores, Index offset) {
    for (Index lane = 0; lane < chart.sentence_count; ++lane) {
        fetch_sentence(scores, chart.job.batch, chart.sentences[lane]);
    }
    pair_up_arcs(chart, scores,
                 [=](Score score, Real* cell) { cell[offset] = static_cast<Real>(score); });
}

// An edge with both arcs has the sum of their numbers.
template <typename Real>
void load_two_way_edges(const Chart<Real>& chart, Index offset) {
    for (Index edge = chart.plan.first_two_way; edge < chart.plan.first_gap; ++edge) {
        const Symbol& arcs = chart.plan.symbols[edge];
        for (Index width = 1; width < chart.layout.n; ++width) {
            const Real* const forward = chart.row(forward_edge(arcs.forward - 1), width) + offset;
            const Real* const backward =
                chart.row(backward_edge(arcs.backward - 1), width) + offset;
            Real* const both = chart.row(edge, width) + offset;
            const Index size = chart.layout.row_size(width);
            for (Index x = 0; x < size; x += vector_size<Real>) {
                (Vector<Real>::load(forward + x) + Vector<Real>::load(backward + x))
                    .store(both + x);
            }
        }
    }
}

// To require the arc u -> v, we forbid every span that has u strictly inside it and v outside, or
// the reverse. Then u and v are at some point the two ends of an edge, and there we forbid every
// kind of edge that lacks the arc. No bonus is added, which other scores could outweigh.
template <typename Real>
class RequiredArcs {
public:
    RequiredArcs(const Chart<Real>& chart, Index lane)
        : chart_(chart),
          lane_(lane),
          n_(chart.job.batch.n),
          arcs_(chart.job.batch.required + chart.sentences[lane] * n_ * n_),
          reach_(chart.reaches) {}

    void impose() {
        const Index length = chart_.length(lane_);
        for (Index vertex = 0; vertex < length; ++vertex) {
            Index left = vertex;
            Index right = vertex;
            for (Index other = 0; other < length; ++other) {
                if (is_required(vertex, other) || is_required(other, vertex)) {
                    left = min(left, other);
                    right = max(right, other);
                }
            }
            reach_[vertex] = {left, right};
        }
        for (Index start = 0; start < length; ++start) {
            // How far the required edges of the vertices strictly inside the span reach.
            Index left = start;
            Index right = start;
            for (Index end = start + 1; end < length; ++end) {
                forbid_other_edges(start, end);
                if (left < start || right > end) {
                    forbid({span_mask, end - start, 0, start});
                    forbid_windows(start, end);
                }
                left = min(left, reach_[end].left);
                right = max(right, reach_[end].right);
            }
        }
    }

private:
    const Chart<Real>& chart_;
    Index lane_;
    Index n_;
    const uint8_t* arcs_;
    Stretch* reach_;  // For each vertex, the stretch that its required edges cover.

    [[nodiscard]] bool is_required(Index head, Index dependent) const {
        return arcs_[head * n_ + dependent] != 0;
    }

    [[nodiscard]] bool leaves(Index vertex, Index start, Index end) const {
        return reach_[vertex].left < start || reach_[vertex].right > end;
    }

    void forbid(const Cell& cell) { *chart_.address(cell, lane_) = static_cast<Real>(-infinity); }

    void forbid_other_edges(Index start, Index end) {
        const bool needs_forward = is_required(start, end);
        const bool needs_backward = is_required(end, start);
        if (!needs_forward && !needs_backward) {
            return;
        }
        for (Index edge = bare_edge; edge < chart_.plan.first_gap; ++edge) {
            const Symbol& arcs = chart_.plan.symbols[edge];
            if ((needs_forward && !arcs.forward) || (needs_backward && !arcs.backward)) {
                forbid({edge, end - start, 0, start});
            }
        }
    }

    // Of the vertices inside a window, only the live one may have an edge that leaves it.
    void forbid_windows(Index start, Index end) {
        if (!chart_.plan.has_windows) {
            return;
        }
        Index leaving = 0;
        for (Index vertex = start + 1; vertex < end; ++vertex) {
            if (leaves(vertex, start, end)) {
                ++leaving;
            }
        }
        for (Index live = start + 1; live < end; ++live) {
            if (leaving > 1 || !leaves(live, start, end)) {
                forbid({window_mask, end - start, live - start, start});
            }
        }
    }
};

// A gap scores 0 in the colour of the word after it, and -inf in the others. For sums, it also
// scores -inf past the end of its sentence, so that sums over the padding cannot overflow.
template <typename Real>
void load_gaps(const Chart<Real>& chart) {
    const Index stride = chart.layout.stride;
    const bool is_uniform = !chart.job.batch.colours && chart.job.task != Task::sums;
    const Real* const bare = chart.row(bare_edge, min<Index>(1, chart.layout.n - 1));
    for (Index gap = chart.plan.first_gap; gap < chart.plan.first_sum; gap += 2) {
        const Index colour = (gap - chart.plan.first_gap) / 2;
        Real* const leaf = chart.row(gap, 0);
        fill(leaf, leaf + stride, is_uniform ? 0 : -infinity);
        for (Index lane = 0; lane < chart.sentence_count && !is_uniform; ++lane) {
            for (Index start = 0; start + 1 < chart.length(lane); ++start) {
                if (chart.colour(lane, start + 1) == colour) {
                    leaf[start * chart.layout.lanes + lane] = 0;
                }
            }
        }
        Real* const uncovered = chart.row(gap + 1, 0);
        for (Index x = 0; x < stride; x += vector_size<Real>) {
            (Vector<Real>::load(leaf + x) + Vector<Real>::load(bare + x)).store(uncovered + x);
        }
    }
}

// The edges past a sentence's end keep stale values, which no part within the sentence reads.
template <typename Real>
void load_scores(const Chart<Real>& chart) {
    const Batch& batch = chart.job.batch;
    if (batch.precision == Precision::float32) {
        load_arcs(chart, static_cast<const float*>(batch.scores), 0);
    } else {
        load_arcs(chart, static_cast<const double*>(batch.scores), 0);
    }
    load_two_way_edges(chart, 0);
    fill(chart.row(one, 0), chart.row(one, 0) + chart.layout.stride, 0);
    if (batch.required) {
        fill(chart.row(span_mask, 0), chart.row(span_mask, chart.layout.n), 0);
        fill(chart.row(bare_edge, 0), chart.row(bare_edge, chart.layout.n), 0);
        if (chart.plan.has_windows) {
            fill_symbol(chart, window_mask, 0);
        }
        for (Index lane = 0; lane < chart.sentence_count; ++lane) {
            RequiredArcs<Real>(chart, lane).impose();
        }
    }
    load_gaps(chart);
}

}  // namespace ncfst
