// The inside pass: each cell gets the best score of its derivations, or the sum of their weights.
// `reference.py` has the same recurrence in plain Python.
//
// Sums are scaled weights where those stay in range, and otherwise logarithms. Either way a cell
// can have a tangent: the derivative of its logarithm as the scores move in some direction.
#pragma once

#include "scaling.hpp"
#include "sweep.hpp"

namespace ncfst {

// What the cells of a chart hold.
enum class Scale : uint8_t {
    logarithms,  // Scores, which are added along a derivation.
    weights,     // Their exponentials, which are multiplied.
};

struct MaxPlus {
    static constexpr double zero = -infinity;

    template <typename Values>
    NCFST_INLINE static Values add_product(Values total, Values first, Values second) {
        return larger(total, first + second);
    }
};

struct SumProduct {
    static constexpr double zero = 0;

    template <typename Values>
    NCFST_INLINE static Values add_product(Values total, Values first, Values second) {
        return total + first * second;
    }
};

// The pass that adds up the products of the operands, in a semiring.
template <typename Real, typename Semiring>
struct Products {
    static constexpr bool is_light = true;
    static constexpr bool is_outside = false;

    template <int Bytes>
    struct Step {
        using Values = Vector<Real, Bytes>;
        Values total;

        NCFST_INLINE Step(Products /*pass*/, const Real* result, bool is_new)
            : total(is_new ? Values::all(Real(Semiring::zero)) : Values::load(result)) {}
        NCFST_INLINE void take(const Real* first, const Real* second) {
            total = Semiring::add_product(total, Values::load(first), Values::load(second));
        }
        NCFST_INLINE void finish(Real* result) const { total.store(result); }
    };
};

template <typename Semiring, typename Real>
void sum_products(const Chart<Real>& chart, const Band<Real>& band) {
    if (!sweep(chart, band, Products<Real, Semiring>{})) {
        band.fill_with(Semiring::zero);
    }
}

// With logarithms: the log of the share that an option has in its result.
NCFST_INLINE Doubles log_share(const double* first, const double* second, Doubles result) {
    return clamp_log(Doubles::load(first) + Doubles::load(second) - result);
}

NCFST_INLINE Doubles option_tangent(const double* first, const double* second, Index to_tangent) {
    return Doubles::load(first + to_tangent) + Doubles::load(second + to_tangent);
}

// The pass that sums the weights of a cell's options, each times its tangent if `times_tangent`.
// The sum is stored `to_total` cells after the result. With logarithms, each weight is first
// divided by the one that the result holds.
template <Scale scale, bool times_tangent>
struct AddWeights {
    static constexpr bool is_light = false;
    static constexpr bool is_outside = false;
    Index to_total;
    Index to_tangent;

    template <int Bytes>
    struct Step {
        AddWeights pass;
        Doubles value;
        Doubles total;

        NCFST_INLINE Step(AddWeights own, const double* result, bool is_new)
            : pass(own),
              value(Doubles::load(result)),
              total(is_new ? Doubles::all(0) : Doubles::load(result + pass.to_total)) {}
        NCFST_INLINE void take(const double* first, const double* second) {
            Doubles weight = scale == Scale::weights ? Doubles::load(first) * Doubles::load(second)
                                                     : exp(log_share(first, second, value));
            if constexpr (times_tangent) {
                weight = weight * option_tangent(first, second, pass.to_tangent);
            }
            total = total + weight;
        }
        NCFST_INLINE void finish(double* result) const { total.store(result + pass.to_total); }
    };
};

template <Scale scale, bool times_tangent>
void add_weights(const Chart<double>& chart, const Band<double>& band, Index to_total) {
    if (!sweep(chart, band, AddWeights<scale, times_tangent>{to_total, chart.layout.to_tangent})) {
        band.fill_with(0, to_total);
    }
}

// Give weight 0 to the spans and windows that a required arc rules out; see `RequiredArcs`.
template <typename Real>
void apply_mask(const Chart<Real>& chart, const Band<Real>& band, Scale scale) {
    if (!chart.layout.has_required || band.symbol < chart.plan.first_part) {
        return;
    }
    const Index symbol = is_window(chart.plan.symbols[band.symbol]) ? window_mask : span_mask;
    Index live = band.first_live;
    for (Real* row = band.first_row; row < band.end; row += band.row_size, ++live) {
        const Real* const mask = chart.row(symbol, band.width, live);
        for (Index x = band.skipped; x < band.row_size; x += vector_size<Real>) {
            const auto value = Vector<Real>::load(row + x);
            const auto allowed = Vector<Real>::load(mask + x);
            (scale == Scale::weights ? value * allowed : value + allowed).store(row + x);
        }
    }
}

template <typename Real>
void inside_max(const Chart<Real>& chart) {
    load_scores(chart);
    for (Index width = 1; width < chart.layout.n; ++width) {
        for (Index symbol = chart.plan.first_sum; symbol < chart.plan.symbol_count; ++symbol) {
            if (chart.is_stopped()) {
                return;
            }
            const Band<Real> band = chart.band(symbol, width);
            if (band.is_empty()) {
                continue;
            }
            sum_products<MaxPlus>(chart, band);
            apply_mask(chart, band, Scale::logarithms);
        }
    }
}

// Put 0 where the last vector of each row runs over its end.
inline void cut_rows(const Chart<double>& chart, const Band<double>& band, Index offset) {
    const Index last = band.row_size - vector_size<double>;
    const Index count = (chart.layout.n - band.width) * chart.layout.lanes - last;
    if (count < vector_size<double>) {
        for (double* row = band.first_row; row < band.end; row += band.row_size) {
            cut(Doubles::load(row + offset + last), count, 0.0).store(row + offset + last);
        }
    }
}

// The log-sum-exp of each cell's options. They are taken relative to the cell's own best, so
// nothing overflows, and only what could not show in the sum underflows.
inline void sum_logarithms(const Chart<double>& chart, const Band<double>& band) {
    const Index to_total = chart.cells + chart.layout.spare_band - band.first_row;
    sum_products<MaxPlus>(chart, band);
    add_weights<Scale::logarithms, false>(chart, band, to_total);
    band.for_each_vector([=](double* cell) { add_to(cell, log(Doubles::load(cell + to_total))); });
}

// A cell's tangent is the weighted mean of those of its options.
inline void sum_tangents(const Chart<double>& chart, const Band<double>& band, Scale scale) {
    const Index to_tangent = chart.layout.to_tangent;
    if (scale == Scale::logarithms) {
        add_weights<Scale::logarithms, true>(chart, band, to_tangent);
    } else {
        add_weights<Scale::weights, true>(chart, band, to_tangent);
        band.for_each_vector([=](double* cell) {
            const Doubles total = Doubles::load(cell + to_tangent);
            (total * inverse(Doubles::load(cell))).store(cell + to_tangent);
        });
    }
    cut_rows(chart, band, to_tangent);
}

inline void sum_band(const Chart<double>& chart, const Band<double>& band, Scale scale) {
    if (scale == Scale::logarithms) {
        sum_logarithms(chart, band);
    } else {
        sum_products<SumProduct>(chart, band);
        cut_rows(chart, band, 0);
    }
    apply_mask(chart, band, scale);
    if (chart.job.direction) {
        sum_tangents(chart, band, scale);
    }
}

// Fill the chart, from the narrowest parts to the widest. Returns n, or else the width at which a
// scaled weight left the safe range. On entry, `extremes` has the range of the edges and gaps. On
// return, it has the range of the last width that was filled.
inline Index sum_widths(const Chart<double>& chart, Scale scale, Extremes& extremes) {
    for (Index width = 1; width < chart.layout.n; ++width) {
        if (!extremes.are_safe()) {
            return width - 1;
        }
        Extremes found;
        for (Index symbol = chart.plan.first_sum; symbol < chart.plan.symbol_count; ++symbol) {
            if (chart.is_stopped()) {
                return chart.layout.n;
            }
            const Band<double> band = chart.band(symbol, width);
            if (band.is_empty()) {
                continue;
            }
            sum_band(chart, band, scale);
            if (scale == Scale::weights) {
                found.include(band);
            }
        }
        extremes = found;
    }
    return extremes.are_safe() ? chart.layout.n : chart.layout.n - 1;
}

// With fewer lanes than a vector has, reads run over the ends of the spans' rows. What they find is
// multiplied by 0, so it must not be NaN.
inline bool reads_past_rows(const Chart<double>& chart) {
    return chart.layout.lanes < vector_size<double>;
}

inline void load_for_sums(const Chart<double>& chart) {
    if (reads_past_rows(chart)) {
        fill(chart.cells, chart.cells + chart.layout.first_window, 0);
    }
    for (Index edge = first_arc; edge < chart.plan.first_two_way; ++edge) {
        fill_symbol(chart, edge, -infinity);
    }
    load_scores(chart);
}

// The tangent of an edge is the direction's number for its arcs, and that of other weights is 0.
inline void load_direction(const Chart<double>& chart) {
    const Layout& layout = chart.layout;
    const double* const end = reads_past_rows(chart)
                                  ? chart.cells + layout.first_window
                                  : chart.row(chart.plan.first_sum - 1, 0) + layout.stride;
    fill(chart.cells + layout.to_tangent, end + layout.to_tangent, 0);
    load_arcs(chart, chart.job.direction, layout.to_tangent);
    load_two_way_edges(chart, layout.to_tangent);
}

// Try scaled weights a few times, and then logarithms. Returns what the chart holds in the end.
inline Scale inside_sums(const Chart<double>& chart, Scaling& scaling) {
    constexpr int tries = 3;
    if (chart.job.direction) {
        load_direction(chart);
    }
    for (int attempt = 0; attempt < tries; ++attempt) {
        load_for_sums(chart);
        Extremes extremes = scaling.exponentiate();
        const Index width = sum_widths(chart, Scale::weights, extremes);
        if (width == chart.layout.n) {
            return Scale::weights;
        }
        if (width == 0 || !scaling.adjust_to_growth(extremes, width)) {
            break;
        }
    }
    load_for_sums(chart);
    Extremes none;
    sum_widths(chart, Scale::logarithms, none);
    return Scale::logarithms;
}

}  // namespace ncfst
