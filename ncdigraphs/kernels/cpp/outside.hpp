// The outside pass: from the goals down to the edges, whose probabilities are the marginals.
//
// In the usual case, scaled weights with no tangents, the second chart holds outside weights,
// divided by the total. A cell's probability is that times its inside weight. In the other cases
// the second chart holds the probabilities themselves.
#pragma once

#include "inside.hpp"

namespace ncfst {

// Only a cell of weight 0 can have an outside weight past the safe range, and that reaches only
// other such cells. The cap keeps it from infinity, whose product with 0 would be NaN.
template <int Bytes>
NCFST_INLINE Vector<double, Bytes> load_capped(const double* outside) {
    return each([](auto x) { return x < 2 * safe_range ? x : native(2 * safe_range); },
                Vector<double, Bytes>::load(outside));
}

// The pass in which each operand gains the result's outside weight, times the inside weight of the
// other operand.
struct PassOutsideWeights {
    static constexpr bool is_light = true;
    static constexpr bool is_outside = true;
    Index to_outside;
    const double* end_of_ones;  // The symbol `one` has the chart's first row, which ends here.

    template <int Bytes>
    struct Step {
        using Values = Vector<double, Bytes>;
        Index to_outside;
        const double* end_of_ones;
        Values outside;

        NCFST_INLINE Step(PassOutsideWeights pass, const double* result, bool /*is_new*/)
            : to_outside(pass.to_outside),
              end_of_ones(pass.end_of_ones),
              outside(load_capped<Bytes>(result + to_outside)) {}
        NCFST_INLINE void take(double* first, double* second) const {
            if (second < end_of_ones) {  // Nothing reads the outside weight of the symbol `one`.
                add_to(first + to_outside, outside);
            } else {
                add_to(first + to_outside, outside * Values::load(second));
                add_to(second + to_outside, outside * Values::load(first));
            }
        }
        NCFST_INLINE void finish(double* /*result*/) const {}
    };
};

// The pass in which both operands gain the option's share of the result's probability, and of that
// probability's tangent. With logarithms, the entropy is summed choice by choice on the way, since
// the log-partition minus the expected score would cancel its own digits when scores are large.
template <Scale scale, bool has_tangents>
struct PassProbabilities {
    static constexpr bool is_light = false;
    static constexpr bool is_outside = true;
    Index to_outside;
    Index to_tangent;
    double* entropy;  // One vector.

    template <int Bytes>
    struct Step {
        PassProbabilities pass;
        Doubles value;
        Doubles probability;
        Doubles tangent = Doubles::all(0);
        Doubles entropy = Doubles::all(0);

        NCFST_INLINE Step(PassProbabilities own, const double* result, bool /*is_new*/)
            : pass(own),
              value(Doubles::load(result)),
              probability(Doubles::load(result + pass.to_outside)) {
            if constexpr (has_tangents) {
                tangent = Doubles::load(result + pass.to_outside + pass.to_tangent);
            }
        }
        NCFST_INLINE void take(double* first, double* second) {
            Doubles share;
            if constexpr (scale == Scale::weights) {
                share = Doubles::load(first) * Doubles::load(second);
            } else {
                const Doubles logarithm = log_share(first, second, value);
                share = exp(logarithm);
                entropy = entropy - share * probability * logarithm;
            }
            add_to(first + pass.to_outside, share * probability);
            add_to(second + pass.to_outside, share * probability);
            if constexpr (has_tangents) {
                const Doubles own = option_tangent(first, second, pass.to_tangent);
                const Doubles change = share * (probability * own + tangent);
                add_to(first + pass.to_outside + pass.to_tangent, change);
                add_to(second + pass.to_outside + pass.to_tangent, change);
            }
        }
        NCFST_INLINE void finish(double* /*result*/) const {
            if constexpr (scale == Scale::logarithms && !has_tangents) {
                add_to(pass.entropy, entropy);
            }
        }
    };
};

class Outside {
public:
    Outside(const Chart<double>& chart, Scale scale)
        : chart_(chart),
          scale_(scale),
          has_tangents_(chart.job.direction != nullptr),
          has_outside_weights_(scale == Scale::weights && !has_tangents_),
          to_outside_(chart.layout.to_outside),
          to_tangent_(chart.layout.to_tangent) {}

    // The log-partitions are by sentence.
    void run(const double* log_partitions) {
        clear();
        for (Index lane = 0; lane < chart_.sentence_count; ++lane) {
            if (chart_.length(lane) > 1 && log_partitions[chart_.sentences[lane]] > -infinity) {
                double* const goal = chart_.address(chart_.goal(lane), lane);
                goal[to_outside_] = has_outside_weights_ ? 1 / *goal : 1;
            }
        }
        for (Index width = chart_.layout.n - 1; width > 0; --width) {
            if (width > 1) {
                recompute(width);
            }
            pass_down(width);
        }
    }

    // Write each arc's probability, or its tangent, into an array of zeros like the scores.
    void read_marginals(double* marginals) const {
        const Index offset = to_outside_ + (has_tangents_ ? to_tangent_ : 0);
        const double most = has_tangents_ ? infinity : 1;
        pair_up_arcs(chart_, marginals, [=](double& marginal, const double* cell) {
            marginal = min(cell[offset], most);
        });
    }

    // It is summed only with logarithms, and no tangents.
    [[nodiscard]] double entropy(Index lane) const {
        double total = 0;
        for (Index place = lane; place < vector_size<double>; place += chart_.layout.lanes) {
            total += entropy_[place];
        }
        return total;
    }

private:
    const Chart<double>& chart_;
    Scale scale_;
    bool has_tangents_;
    bool has_outside_weights_;
    Index to_outside_;
    Index to_tangent_;
    double entropy_[vector_size<double>] = {};

    void clear(const Band<double>& band) const {
        band.fill_with(0, to_outside_);
        if (has_tangents_) {
            band.fill_with(0, to_outside_ + to_tangent_);
        }
    }

    void clear() const {
        const Plan& plan = chart_.plan;
        for (Index symbol = 0; symbol < plan.symbol_count && !chart_.is_stopped(); ++symbol) {
            if (chart_.layout.has_table(plan, symbol) &&
                plan.symbols[symbol].shape != Shape::recomputed) {
                for (Index width = 1; width < chart_.layout.n; ++width) {
                    clear(chart_.band(symbol, width));
                }
            }
        }
    }

    // To compute these windows again is quicker than to fetch them from a much larger chart.
    void recompute(Index width) const {
        const Plan& plan = chart_.plan;
        for (Index symbol = plan.first_part; symbol < plan.symbol_count; ++symbol) {
            if (plan.symbols[symbol].shape == Shape::recomputed && !chart_.is_stopped()) {
                const Band<double> band = chart_.band(symbol, width);
                sum_band(chart_, band, scale_);
                clear(band);
            }
        }
    }

    void pass_down(Index width) {
        const Plan& plan = chart_.plan;
        for (Index symbol = plan.symbol_count - 1; symbol >= plan.first_sum; --symbol) {
            if (chart_.is_stopped()) {
                return;
            }
            const Band<double> band = chart_.band(symbol, width);
            if (band.is_empty()) {
                continue;
            }
            if (has_outside_weights_) {
                pass_outside_weights(band);
            } else {
                pass_probabilities(band);
            }
        }
        for (Index edge = first_arc; edge < plan.first_gap; ++edge) {
            finish_edge(chart_.band(edge, width));
        }
    }

    void pass_outside_weights(const Band<double>& band) const {
        const Index to_outside = to_outside_;
        if (chart_.layout.has_required) {  // A cell that a mask has made 0 must pass nothing on.
            band.for_each_vector([=](double* cell) {
                each([](auto inside, auto outside) { return inside > 0 ? outside : native(0.0); },
                     Doubles::load(cell), Doubles::load(cell + to_outside))
                    .store(cell + to_outside);
            });
        }
        sweep(chart_, band, PassOutsideWeights{to_outside, chart_.cells + chart_.layout.stride});
    }

    template <Scale scale, bool has_tangents>
    void sweep_probabilities(const Band<double>& band) {
        sweep(chart_, band,
              PassProbabilities<scale, has_tangents>{to_outside_, to_tangent_, entropy_});
    }

    void pass_probabilities(const Band<double>& band) {
        if (!has_tangents_) {
            sweep_probabilities<Scale::logarithms, false>(band);
            return;
        }
        // An option's share is its weight over the result's. Apply the divisor, and its tangent,
        // once for all the options. With logarithms, `log_share` divides.
        const Index to_outside = to_outside_;
        const Index to_tangent = to_tangent_;
        const bool is_scaled = scale_ == Scale::weights;
        band.for_each_vector([=](double* cell) {
            const Doubles factor = is_scaled ? inverse(Doubles::load(cell)) : Doubles::all(1);
            const Doubles probability = Doubles::load(cell + to_outside);
            const Doubles tangent = Doubles::load(cell + to_outside + to_tangent) -
                                    probability * Doubles::load(cell + to_tangent);
            (probability * factor).store(cell + to_outside);
            (tangent * factor).store(cell + to_outside + to_tangent);
        });
        if (is_scaled) {
            sweep_probabilities<Scale::weights, true>(band);
        } else {
            sweep_probabilities<Scale::logarithms, true>(band);
        }
    }

    // Leave an edge's probability in the second chart, and credit a two-way edge to its two arcs.
    void finish_edge(const Band<double>& band) const {
        const Index to_outside = to_outside_;
        if (has_outside_weights_) {
            band.for_each_vector([=](double* cell) {
                const Doubles outside = load_capped<vector_bytes>(cell + to_outside);
                (outside * Doubles::load(cell)).store(cell + to_outside);
            });
        }
        if (band.symbol >= chart_.plan.first_two_way) {
            const Symbol& arcs = chart_.plan.symbols[band.symbol];
            const Index offset = to_outside + (has_tangents_ ? to_tangent_ : 0);
            double* const forward = chart_.row(forward_edge(arcs.forward - 1), band.width);
            double* const backward = chart_.row(backward_edge(arcs.backward - 1), band.width);
            for (Index x = offset; x < offset + band.row_size; x += vector_size<double>) {
                add_to(forward + x, Doubles::load(band.first_row + x));
                add_to(backward + x, Doubles::load(band.first_row + x));
            }
        }
    }
};

}  // namespace ncfst
