// Keeping products of weights in range, so that sums can be taken without logarithms.
//
// Every graph has each gap exactly once. So a gap's score may be lowered by any amount, if the same
// amount is added to the log-partition at the end.
#pragma once

#include "elementary.hpp"
#include "weights.hpp"

namespace ncfst {

// If every number but 0 lies within this factor of 1, no product of two overflows or underflows.
constexpr double safe_range = 0x1p500;

// The highest and the lowest positive number that each place of a vector has held.
struct Extremes {
    Doubles high = Doubles::all(0);
    Doubles low = Doubles::all(infinity);

    NCFST_INLINE void include(Doubles values) {
        high = larger(values, high);
        const Doubles positive = each([](auto x) { return x > 0 ? x : native(infinity); }, values);
        low = each([](auto x, auto y) { return x < y ? x : y; }, positive, low);
    }

    void include(const Band<double>& band) {
        Extremes copy = *this;  // It stays in registers.
        band.for_each_vector([&](const double* cell) { copy.include(Doubles::load(cell)); });
        *this = copy;
    }

    [[nodiscard]] bool are_safe() const {
        return largest_of(high) <= safe_range &&
               -largest_of(Doubles::all(0) - low) >= 1 / safe_range;
    }
};

class Scaling {
public:
    explicit Scaling(const Chart<double>& chart) : chart_(chart) {}

    // The amount by which the scaling has lowered the score of every graph of a sentence.
    [[nodiscard]] double shift(Index lane) const { return shift_[lane]; }

    // Turn the scores that have been loaded into scaled weights.
    Extremes exponentiate() {
        lower_gaps();
        Extremes extremes;
        extremes.include(Doubles::all(1));
        const auto convert = [&extremes](double* begin, const double* end) {
            for (double* cell = begin; cell < end; cell += vector_size<double>) {
                const Doubles weight = weight_of(Doubles::load(cell));
                extremes.include(weight);
                weight.store(cell);
            }
        };
        for (Index symbol = 0; symbol < chart_.plan.first_sum; ++symbol) {
            if (chart_.plan.symbols[symbol].shape == Shape::flat) {
                convert(chart_.row(symbol, 0), chart_.row(symbol, 0) + chart_.layout.stride);
            } else if (chart_.layout.has_table(chart_.plan, symbol)) {
                for (Index width = 1; width < chart_.layout.n; ++width) {
                    const Band<double> band = chart_.band(symbol, width);
                    convert(band.first_row, band.end);
                }
            }
        }
        return extremes;
    }

    // The sums left the safe range at this width. Estimate how much they grow with each word, and
    // scale the gap weights down by that. Returns whether another try can be expected to fit.
    bool adjust_to_growth(const Extremes& extremes, Index width) {
        const Index lanes = chart_.layout.lanes;
        const auto words = static_cast<double>(width);
        double highs[vector_size<double>];
        double lows[vector_size<double>];
        extremes.high.store(highs);
        extremes.low.store(lows);
        for (Index lane = 0; lane < lanes; ++lane) {
            double high = 0;
            double low = infinity;
            for (Index place = lane; place < vector_size<double>; place += lanes) {
                high = max(high, highs[place]);
                low = min(low, lows[place]);
            }
            if (high == 0) {
                continue;
            }
            const double top = __builtin_log(high);
            const double bottom = __builtin_log(low);
            const double spread_at_the_end = (top - bottom) / words * double(chart_.layout.n);
            if (!(spread_at_the_end < 2 * __builtin_log(safe_range))) {
                return false;
            }
            for (Index place = lane; place < vector_size<double>; place += lanes) {
                growth_[place] += (top + bottom) / (2 * words);
            }
        }
        return true;
    }

private:
    const Chart<double>& chart_;
    double growth_[vector_size<double>] = {};  // By lane, repeated to fill a vector.
    double shift_[vector_size<double>] = {};

    // From each gap's score, subtract the best score of an arc into the next word, if that is
    // positive, and the estimated growth for one word.
    void lower_gaps() {
        const Layout& layout = chart_.layout;
        const Index lanes = layout.lanes;
        double* const gains = chart_.cells + layout.spare_band;
        fill(gains, gains + layout.stride, 0);
        for (Index edge = first_arc; edge < chart_.plan.first_two_way; ++edge) {
            for (Index width = 1; width < layout.n; ++width) {
                const double* const arcs = chart_.row(edge, width);
                double* const ends =
                    chart_.plan.symbols[edge].forward ? gains + width * lanes : gains;
                for (Index x = 0; x < (layout.n - width) * lanes; x += vector_size<double>) {
                    larger(Doubles::load(arcs + x), Doubles::load(ends + x)).store(ends + x);
                }
            }
        }
        for (Index x = 0; x < (layout.n - 1) * lanes; x += vector_size<double>) {
            const Doubles lowered = Doubles::load(gains + lanes + x) + Doubles::load(growth_);
            lowered.store(gains + x);
            for (Index gap = chart_.plan.first_gap; gap < chart_.plan.first_sum; ++gap) {
                double* const scores = chart_.row(gap, 0) + x;
                (Doubles::load(scores) - lowered).store(scores);
            }
        }
        for (Index lane = 0; lane < chart_.sentence_count; ++lane) {
            shift_[lane] = 0;
            for (Index start = 0; start + 1 < chart_.length(lane); ++start) {
                shift_[lane] += gains[start * lanes + lane];
            }
        }
    }
};

}  // namespace ncfst
