// Reading a graph out of a finished chart, from the goal down, without recursion.
//
// The chart keeps no back-pointers: each choice is searched again, in the order of the rules. The
// ways to trace differ only in how they choose.
#pragma once

#include "inside.hpp"

namespace ncfst {

constexpr Index no_term = -1;

// The option that a trace takes at a cell.
struct Decision {
    Index term;
    Index option;
};

// Whether a trace stops at the cells that have no choice and no arc: a lone gap, and a span that is
// only its body. A sample draws a number at each stop, so this decides what a seed gives.
enum class Stops : uint8_t {
    everywhere,
    at_choices,
};

// A walk through one derivation of one sentence, which notes the arcs on its way. For short
// sentences it is half of a parse's time, so it keeps copies of the addresses that it needs.
template <typename Real, bool has_windows>
class Trace {
public:
    Trace(const Chart<Real>& chart, Index lane, uint8_t* arcs, Stops stops)
        : plan_(chart.plan),
          tables_(chart.tables),
          terms_(chart.terms),
          offsets_(chart.offsets),
          lane_(chart.cells + lane),
          lanes_(chart.layout.lanes),
          arcs_(arcs),
          n_(chart.job.batch.n),
          stops_(stops),
          cell_(chart.goal(lane)),
          bottom_(chart.stack),
          waiting_(chart.stack) {}

    [[nodiscard]] bool is_done() const { return cell_.width == 0; }
    [[nodiscard]] const Symbol& symbol() const { return plan_.symbols[cell_.symbol]; }
    [[nodiscard]] Real value() const {
        const Table& table = tables_[cell_.symbol];
        const Index entry = table.entry + cell_.width * table.entries_per_width + live();
        const Index offset = has_windows ? offsets_[entry] : 0;
        return column()[table.base + cell_.width * table.per_width + offset];
    }

    [[nodiscard]] NCFST_INLINE Options<Real, has_windows> options(Index term) const {
        return {terms_[term], column(), offsets_, cell_.width, live()};
    }

    // Whether the current cell has just one option.
    [[nodiscard]] bool is_forced() const {
        return symbol().end_term == symbol().first_term + 1 &&
               terms_[symbol().first_term].most_options == 1;
    }

    // The first option that gives the cell's value. The sum is the inside pass's, bit for bit.
    [[nodiscard]] NCFST_INLINE Decision first_best() const {
        if (is_forced()) {
            return {symbol().first_term, 0};
        }
        const Real best = value();
        for (Index term = symbol().first_term; term < symbol().end_term; ++term) {
            auto rest = options(term);
            for (Index option = 0; rest.count > 0; ++option, rest.skip(1)) {
                if (*rest.first() + *rest.second() == best) {
                    return {term, option};
                }
            }
        }
        return {no_term, 0};
    }

    // Go on to the option's first operand, and keep the second for later. If the caller has changed
    // a score to NaN since it was checked, no option may have been found, and the cell is dropped.
    NCFST_INLINE void take(Decision decision) {
        if (decision.term == no_term) {
            resume();
            return;
        }
        const Term term = plan_.terms[decision.term];
        const Geometry& at = plan_.geometries[term.geometry];
        const auto place = [&](const Linear& form) {
            return evaluate(form, cell_.width, live(), decision.option);
        };
        const bool skips = stops_ == Stops::at_choices;
        const Cell second{term.second, place(at.second_width), 0,
                          cell_.start + place(at.second_start)};
        cell_ = {skips ? term.shortcut : term.first, place(at.first_width),
                 has_windows ? place(at.first_live) : 0, cell_.start + place(at.first_start)};
        note_arcs(second);
        // The CPU could not predict a branch here, so the cell is written even if it is not kept.
        waiting_->symbol = second.symbol;
        waiting_->width = second.width;
        waiting_->start = second.start;
        waiting_ += second.symbol >= plan_.first_sum ? 1 : 0;
        const Index gap_width = skips ? symbol().has_leaf : 0;
        if (cell_.symbol == one || cell_.width == gap_width) {
            resume();
        }
    }

private:
    Plan plan_;
    const Table* tables_;
    const PlacedTerm* terms_;
    const Index* offsets_;
    Real* lane_;  // The sentence's first cell.
    Index lanes_;
    uint8_t* arcs_;
    Index n_;
    Stops stops_;
    Cell cell_;
    Cell* bottom_;   // The start of the stack of operands that have yet to be traced.
    Cell* waiting_;  // The end of that stack.

    [[nodiscard]] Index live() const { return has_windows ? cell_.live : 0; }

    // Add the address of a row to this, to get the row's cell at the current start.
    [[nodiscard]] Real* column() const { return lane_ + cell_.start * lanes_; }

    // A symbol that is no edge has no arcs, and changes nothing here.
    void note_arcs(const Cell& cell) {
        const Symbol edge = plan_.symbols[cell.symbol];
        const Index end = cell.start + cell.width;
        arcs_[cell.start * n_ + end] |= static_cast<uint8_t>(edge.forward);
        arcs_[end * n_ + cell.start] |= static_cast<uint8_t>(edge.backward);
    }

    void resume() {
        if (waiting_ == bottom_) {
            cell_.width = 0;
        } else {
            --waiting_;
            cell_ = {waiting_->symbol, waiting_->width, 0, waiting_->start};
        }
    }
};

// Call a generic function with a new trace, of the kind that suits the plan.
template <typename Real, typename Function>
NCFST_INLINE void with_trace(const Chart<Real>& chart, Index lane, uint8_t* arcs, Stops stops,
                             Function function) {
    if (chart.plan.has_windows) {
        function(Trace<Real, true>(chart, lane, arcs, stops));
    } else {
        function(Trace<Real, false>(chart, lane, arcs, stops));
    }
}

template <typename Real>
__attribute__((noinline, flatten)) void trace_best(const Chart<Real>& chart, Index lane,
                                                   uint8_t* arcs) {
    with_trace(chart, lane, arcs, Stops::at_choices, [](auto trace) {
        while (!trace.is_done()) {
            trace.take(trace.first_best());
        }
    });
}

// SplitMix64. Each sample has its own seed, so threads and lanes cannot change it.
inline double next_uniform(uint64_t& state) {
    state += 0x9E3779B97F4A7C15U;
    uint64_t mixed = (state ^ state >> 30U) * 0xBF58476D1CE4E5B9U;
    mixed = (mixed ^ mixed >> 27U) * 0x94D049BB133111EBU;
    return static_cast<double>((mixed ^ mixed >> 31U) >> 11U) * 0x1p-53;
}

// Choose an option in proportion to its weight, given a number between 0 and 1. What rounding
// leaves over goes to the last option that is possible.
template <bool has_windows>
Decision draw(const Trace<double, has_windows>& trace, Scale scale, double chance) {
    const double total = trace.value();
    Decision chosen{no_term, 0};
    for (Index term = trace.symbol().first_term; term < trace.symbol().end_term; ++term) {
        auto rest = trace.options(term);
        for (Index option = 0; rest.count > 0; ++option, rest.skip(1)) {
            const double share = scale == Scale::weights
                                     ? *rest.first() * *rest.second() / total
                                     : __builtin_exp(*rest.first() + *rest.second() - total);
            if (share > 0) {
                chosen = {term, option};
                chance -= share;
                if (chance < 0) {
                    return chosen;
                }
            }
        }
    }
    return chosen;
}

inline void trace_sample(const Chart<double>& chart, Index lane, uint8_t* arcs, Scale scale,
                         uint64_t seed) {
    with_trace(chart, lane, arcs, Stops::everywhere, [&](auto trace) {
        while (!trace.is_done()) {
            trace.take(draw(trace, scale, next_uniform(seed)));
        }
    });
}

}  // namespace ncfst
