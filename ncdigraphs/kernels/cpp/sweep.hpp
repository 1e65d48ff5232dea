// The one loop nest of every pass: over a symbol's terms, rows, options and vectors.
//
// A pass says what happens to one vector of results, through a class `Step<Bytes>`:
//
//     Step step(pass, result, is_new);   `is_new` says that no option has reached the result yet
//     step.take(first, second);          for each option, with the addresses of its operands
//     step.finish(result);
//
// It also has two constants. `is_light` says that a step needs so few registers that it pays to do
// several vectors at once. `is_outside` says that it writes to the operands.
#pragma once

#include "chart.hpp"

namespace ncfst {

// The most bytes of results that the CPU's registers can hold, beside their operands.
constexpr int widest_step = native_bytes == 16 ? 2 * vector_bytes : 4 * vector_bytes;

// Each option reads two streams of memory, and the CPU can follow only so many. So a long row is
// gone through several times, each time for this many options.
constexpr Index options_at_a_time = 8;
constexpr Index long_row_vectors = 8;

template <typename Real, typename Pass, bool has_windows>
class Sweep {
public:
    NCFST_INLINE Sweep(const Chart<Real>& chart, const Band<Real>& band, Pass pass)
        : chart_(chart), band_(band.copy()), pass_(pass), cells_(chart.cells) {}

    // Returns whether the band has had any option. If not, it has not been written to.
    NCFST_INLINE bool take_terms() const {
        const Symbol& symbol = chart_.plan.symbols[band_.symbol];
        bool is_new = true;
        for (Index place = 0; place < symbol.end_term - symbol.first_term; ++place) {
            const Index term =
                Pass::is_outside ? symbol.end_term - 1 - place : symbol.first_term + place;
            const PlacedTerm& placed = chart_.terms[term];
            if (band_.width < placed.narrowest) {
                continue;
            }
            if (placed.most_options > 1) {
                take_many(chart_, band_, pass_, term, is_new);
            } else if (evaluate(placed.options, band_.width, 0) < 1) {
                continue;
            } else if (is_new && !Pass::is_outside) {
                take_single(term, true);  // With a constant here, the loop has no branch.
            } else {
                take_single(term, false);
            }
            is_new = false;
        }
        return !is_new;
    }

private:
    using RowOptions = Options<Real, has_windows>;
    template <int Bytes>
    using Step = typename Pass::template Step<Bytes>;

    // The outside pass takes the symbols backwards, and so it takes their terms backwards too.
    static constexpr Index next_term = Pass::is_outside ? -1 : 1;

    const Chart<Real>& chart_;
    Band<Real> band_;
    Pass pass_;
    Real* cells_;

    [[nodiscard]] NCFST_INLINE RowOptions options(Index term, Index live) const {
        return {chart_.terms[term], cells_, chart_.offsets, band_.width, has_windows ? live : 0};
    }

    // Most terms have one option a row, and then the operands of their rows are evenly spaced.
    NCFST_INLINE void take_single(Index term, bool is_new) const {
        const RowOptions top = options(term, band_.first_live);
        const bool has_rows = has_windows && band_.first_row + band_.row_size < band_.end;
        const Index first_step =
            has_rows ? options(term, band_.first_live + 1).first() - top.first() : 0;
        const Index second_step = chart_.terms[term].second.per_live;
        Index first = top.first() - cells_;
        Index second = top.second() - cells_;
        for (Real* row = band_.first_row; row < band_.end; row += band_.row_size) {
            for (Index x = band_.skipped; x < band_.row_size; x += vector_size<Real>) {
                Step<vector_bytes> step(pass_, row + x, is_new);
                step.take(cells_ + first + x, cells_ + second + x);
                step.finish(row + x);
            }
            first += first_step;
            second += second_step;
        }
    }

    // A term with several options a row. It is not inlined, so that it has all the registers.
    __attribute__((noinline)) static void take_many(const Chart<Real>& chart,
                                                    const Band<Real>& band, Pass pass, Index term,
                                                    bool is_new) {
        const Sweep sweep(chart, band, pass);
        const bool is_long = band.row_size > long_row_vectors * vector_size<Real>;
        const Index most = is_long ? options_at_a_time : max_vertices;
        const Index ahead = sweep.distance_to_next(term);
        const Band<Real>& rows = sweep.band_;
        RowOptions all = sweep.options(term, rows.first_live);
        for (Real* row = rows.first_row; row < rows.end; row += rows.row_size) {
            RowOptions rest = all;
            all.move_down(chart.terms[term]);
            for (bool is_row_new = is_new; is_row_new || rest.count > 0; is_row_new = false) {
                RowOptions some = rest;
                some.count = min(rest.count, most);
                constexpr int bytes = Pass::is_light ? widest_step : vector_bytes;
                sweep.take_row<bytes>(row, rows.skipped, some, is_row_new, ahead);
                rest.skip(most);
            }
        }
    }

    // How far ahead to prefetch. Windows do not fit in the CPU's cache, and it cannot predict where
    // their rows lie. But the next term will most likely read the same cells of another symbol.
    [[nodiscard]] NCFST_INLINE Index distance_to_next(Index term) const {
        const Index next = term + next_term;
        if (!has_windows || next < 0 || next == chart_.plan.term_count) {
            return 0;
        }
        return chart_.terms[next].first.constant - chart_.terms[term].first.constant;
    }

    // Apply some options to a row from its cell `x` on, in steps of `Bytes` and then in halves.
    template <int Bytes>
    NCFST_INLINE void take_row(Real* row, Index x, const RowOptions& some, bool is_new,
                               Index ahead) const {
        constexpr Index size = Bytes / sizeof(Real);
        for (; x + size <= band_.row_size; x += size) {
            Step<Bytes> step(pass_, row + x, is_new);
            RowOptions rest = some;
            rest.cells += x;
            for (; rest.count > 0; rest.skip(1)) {
                if constexpr (has_windows) {
                    prefetch<Bytes>(rest.first(), ahead);
                }
                if constexpr (has_windows && Pass::is_outside) {
                    prefetch<Bytes>(rest.first(), ahead + pass_.to_outside);
                }
                step.take(rest.first(), rest.second());
            }
            step.finish(row + x);
            if constexpr (Pass::is_light && Bytes < widest_step) {
                x += size;
                break;  // The wider steps have left no room for a second one.
            }
        }
        if constexpr (Bytes > vector_bytes) {
            take_row<Bytes / 2>(row, x, some, is_new, ahead);
        }
    }
};

// Run a pass over a band that is not empty. Returns whether the band has had any option.
template <typename Real, typename Pass>
__attribute__((noinline)) bool sweep(const Chart<Real>& chart, const Band<Real>& band, Pass pass) {
    if (chart.plan.has_windows) {
        return Sweep<Real, Pass, true>(chart, band, pass).take_terms();
    }
    return Sweep<Real, Pass, false>(chart, band, pass).take_terms();
}

}  // namespace ncfst
