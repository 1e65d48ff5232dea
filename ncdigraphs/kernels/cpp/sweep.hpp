// The one loop nest of every pass: over a symbol's terms, rows, options and vectors.
//
// A pass says what happens to one vector of results, through a class `Step<Bytes>`:
//
//     Step step(pass, result, is_new);   `is_new` says that no option has reached it yet
//     step.take(first, second);          for each option, with the addresses of its operands
//     step.finish(result);
//
// and it has two constants. `is_wide` says that a step is light enough to do several vectors at
// once, which share the work of finding addresses. `is_outside` says that it writes to the
// operands.
#pragma once

#include "chart.hpp"

namespace ncfst {

// The most bytes of results that the CPU's registers can hold, beside their operands.
constexpr int widest_step = native_bytes == 16 ? 2 * vector_bytes : 4 * vector_bytes;

// A row of more than this many vectors is finished for as many options before the next ones, so
// that the CPU has few streams of memory to follow.
constexpr Index options_at_a_time = 8;

template <typename Real, typename Pass>
class Sweep {
public:
    NCFST_INLINE Sweep(const Chart<Real>& chart, const Band<Real>& band, Pass pass)
        : chart_(chart), band_(band), pass_(pass) {}

    // Returns whether the band has had any option. If not, it has not been written to.
    NCFST_INLINE bool run() {
        const Symbol& symbol = chart_.plan.symbols[band_.symbol];
        const Index count = band_.first_row == band_.end ? 0 : symbol.end_term - symbol.first_term;
        bool is_new = true;
        for (Index place = 0; place < count; ++place) {
            const Index term =
                Pass::is_outside ? symbol.end_term - 1 - place : symbol.first_term + place;
            if (chart_.terms[term].most_options > 1) {
                take_many(term, is_new);
                is_new = false;
            } else if (evaluate(chart_.terms[term].options, band_.width, 0) > 0) {
                if (is_new) {
                    take_single(term, true);
                } else {
                    take_single(term, false);
                }
                is_new = false;
            }
        }
        return !is_new;
    }

private:
    const Chart<Real>& chart_;
    Band<Real> band_;
    Pass pass_;

    // Windows do not fit in the CPU's cache, and their rows lie where it cannot guess. But the next
    // term will most likely read the same places of another symbol. This is how far away that is.
    [[nodiscard]] NCFST_INLINE Index distance_to_next(Index term) const {
        const Index next = Pass::is_outside ? term - 1 : term + 1;
        if (!chart_.plan.has_windows || next < 0 || next == chart_.plan.term_count) {
            return 0;
        }
        return chart_.terms[next].first.constant - chart_.terms[term].first.constant;
    }

    template <int Bytes>
    NCFST_INLINE void fetch(const Real* first, Index ahead) const {
        // The address may lie outside the chart, where a pointer is not allowed to go.
        const uintptr_t address = reinterpret_cast<uintptr_t>(first) + ahead * sizeof(Real);
#pragma GCC unroll 4
        for (int line = 0; line < Bytes; line += vector_bytes) {
            __builtin_prefetch(reinterpret_cast<const void*>(address + line), 0, 2);
            if constexpr (Pass::is_outside) {
                const uintptr_t outside = address + pass_.to_outside * sizeof(Real);
                __builtin_prefetch(reinterpret_cast<const void*>(outside + line), 0, 2);
            }
        }
    }

    // Take the options for as many steps of this size as fit in the row from `x` on.
    template <int Bytes>
    NCFST_INLINE void take_steps(Real* row, Index& x, const Options<Real>& options, bool is_new,
                                 Index ahead) {
        constexpr Index size = Bytes / sizeof(Real);
        for (; x + size <= band_.row_size; x += size) {
            typename Pass::template Step<Bytes> step(pass_, row + x, is_new);
            Options<Real> rest = options;
            rest.cells += x;
            for (; rest.count > 0; rest.skip(1)) {
                if (ahead != 0) {
                    fetch<Bytes>(rest.first(), ahead);
                }
                step.take(rest.first(), rest.second());
            }
            step.finish(row + x);
        }
        if constexpr (Bytes > vector_bytes) {
            take_steps<Bytes / 2>(row, x, options, is_new, ahead);
        }
    }

    NCFST_INLINE void take_many(Index term, bool is_new) {
        constexpr int bytes = Pass::is_wide ? widest_step : vector_bytes;
        const bool is_long = band_.row_size > options_at_a_time * vector_size<Real>;
        const Index most = is_long ? options_at_a_time : max_vertices;
        const Index ahead = distance_to_next(term);
        Index live = band_.first_live;
        for (Real* row = band_.first_row; row < band_.end; row += band_.row_size, ++live) {
            Options<Real> rest = chart_.options(term, band_.width, live);
            bool is_row_new = is_new;
            while (rest.count > 0 || is_row_new) {
                Options<Real> some = rest;
                some.count = min(rest.count, most);
                Index x = band_.skipped;
                take_steps<bytes>(row, x, some, is_row_new, ahead);
                rest.skip(some.count);
                is_row_new = false;
            }
        }
    }

    // Most terms have one option a row, and then the operands of their rows are evenly spaced.
    NCFST_INLINE void take_single(Index term, bool is_new) {
        const Options<Real> top = chart_.options(term, band_.width, band_.first_live);
        const Index ahead = distance_to_next(term);
        Index first = top.first() - top.cells;
        Index second = top.second_address;
        Index first_step = 0;
        const Index second_step = chart_.terms[term].second.per_live;
        if (band_.first_row + band_.row_size < band_.end) {
            first_step = chart_.options(term, band_.width, 2).first() - top.first();
        }
        for (Real* row = band_.first_row; row < band_.end; row += band_.row_size) {
            for (Index x = band_.skipped; x < band_.row_size; x += vector_size<Real>) {
                typename Pass::template Step<vector_bytes> step(pass_, row + x, is_new);
                fetch<vector_bytes>(top.cells + first + x, ahead);
                step.take(top.cells + first + x, top.cells + second + x);
                step.finish(row + x);
            }
            first += first_step;
            second += second_step;
        }
    }
};

template <typename Real, typename Pass>
__attribute__((noinline)) bool sweep(const Chart<Real>& chart, const Band<Real>& band, Pass pass) {
    return Sweep<Real, Pass>(chart, band, pass).run();
}

}  // namespace ncfst
