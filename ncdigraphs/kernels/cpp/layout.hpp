// How large the chart is for a group of sentences, and where its regions lie.
//
// The chart is one flat array, laid out as [symbol][width][live vertex][start][lane], where each
// lane holds one sentence of the group. A row is the cells of all starts and lanes. It is worked
// through in whole vectors, so its last vector may run over its end. No cell that matters depends
// on what is read or written there.
#pragma once

#include "vector.hpp"

namespace ncfst {

constexpr Index padded(Index size, Index unit) { return (size + unit - 1) & -unit; }

// A power of two, so that a vector holds each lane equally often.
constexpr Index lanes_for(Index sentences) {
    Index lanes = 1;
    while (lanes < sentences) {
        lanes *= 2;
    }
    return lanes;
}

constexpr bool is_window(const Symbol& symbol) {
    return symbol.shape == Shape::window || symbol.shape == Shape::recomputed;
}

inline Index cell_bytes(const Job& job) { return job.precision == Precision::float32 ? 4 : 8; }

// All sizes and offsets are in cells.
struct Layout {
    Index n;
    Index lanes;
    Index unit;    // One vector, or two if the lanes fill two. Rows are padded to this.
    Index stride;  // From one row of a span to the next.
    bool has_required;
    bool keeps_all_widths;  // Even of the recomputed symbols, because a graph is to be traced.
    Index window_size = 0;  // A window's rows at all widths,
    Index band_size = 0;    // and the most that it has at one width.

    // The spans' tables come first, then the windows', and then room for one band of any symbol.
    Index first_window = 0;
    Index spare_band = 0;
    Index to_outside;  // From a cell to its outside weight, in a second chart of the same form.
    Index to_tangent;  // From a cell of either chart to its tangent.

    Layout(const Job& job, Index vertices, Index lane_count)
        : n(vertices),
          lanes(lane_count),
          unit(max(vector_bytes / cell_bytes(job), lanes)),
          stride(in_odd_units(n * lanes + unit)),
          has_required(job.batch.required != nullptr),
          keeps_all_widths(job.graphs != nullptr) {
        const Plan& plan = *job.plan;
        if (plan.has_windows) {
            for (Index width = 2; width < n; ++width) {
                window_size += (width - 1) * row_size(width);
                band_size = max(band_size, (width - 1) * row_size(width));
            }
        }
        window_size = in_odd_units(window_size);
        band_size = in_odd_units(band_size);
        for (Index symbol = 0; symbol < plan.symbol_count; ++symbol) {
            const Index size = has_table(plan, symbol) ? table_size(plan.symbols[symbol]) : 0;
            spare_band += size;
            if (!is_window(plan.symbols[symbol])) {
                first_window += size;
            }
        }
        to_outside = in_odd_units(spare_band + max(max(band_size, stride), n * unit) + unit);
        to_tangent = in_odd_units(2 * to_outside);
    }

    // An odd number of units, so that tables spread over the sets of the CPU's cache.
    [[nodiscard]] Index in_odd_units(Index size) const { return padded(size, unit) | unit; }

    [[nodiscard]] Index row_size(Index width) const { return padded((n - width) * lanes, unit); }

    // Unless arcs are required, the masks and the bare edge are 1 everywhere, and need no table.
    [[nodiscard]] bool has_table(const Plan& plan, Index symbol) const {
        if (symbol == window_mask) {
            return has_required && plan.has_windows != 0;
        }
        return has_required || (symbol != span_mask && symbol != bare_edge);
    }

    [[nodiscard]] bool keeps_one_width(const Symbol& symbol) const {
        return symbol.shape == Shape::recomputed && !keeps_all_widths;
    }

    // A symbol that starts only at the first vertex has rows of one unit.
    [[nodiscard]] Index table_size(const Symbol& symbol) const {
        const bool is_prefix = symbol.starts == Starts::first_vertex;
        if (symbol.shape == Shape::flat) {
            return stride;
        }
        if (symbol.shape == Shape::span) {
            return n * (is_prefix ? unit : stride);
        }
        if (keeps_one_width(symbol)) {
            return is_prefix ? in_odd_units(n * unit) : band_size;
        }
        return is_prefix ? in_odd_units(n * (n - 1) / 2 * unit) : window_size;
    }

    // The cells of all the charts that a job needs.
    [[nodiscard]] Index cell_count(const Job& job) const {
        if (job.direction) {
            return to_tangent + 2 * to_outside;
        }
        return job.marginals ? 2 * to_outside : to_outside;
    }
};

}  // namespace ncfst
