// Reading a graph out of a finished chart, from the goal down, without recursion.
//
// The chart keeps no back-pointers: each choice is searched again, in the order of the rules. The
// ways to trace differ only in how they choose.
#pragma once

#include "inside.hpp"

namespace ncfst {

constexpr Index no_term = -1;

struct Choice {
    Index term;
    Index option;
};

// Whether a trace stops at the cells that have no choice and no arc: a lone gap, and a span that is
// only its body. A sample draws a number at each stop, so this decides what a seed gives.
enum class Stops : uint8_t {
    everywhere,
    at_choices,
};

// A walk through one derivation of one sentence, which notes the arcs on its way.
template <typename Real>
class Trace {
public:
    Trace(const Chart<Real>& chart, Index lane, uint8_t* arcs, Stops stops)
        : chart_(chart),
          plan_(chart.plan),
          lane_(lane),
          arcs_(arcs),
          n_(chart.job.batch.n),
          stops_(stops),
          cell_(chart.goal(lane)),
          waiting_(chart.stack) {}

    [[nodiscard]] bool is_done() const { return cell_.width == 0; }
    [[nodiscard]] const Symbol& symbol() const { return plan_.symbols[cell_.symbol]; }
    [[nodiscard]] Real value() const { return *chart_.address(cell_, lane_); }

    [[nodiscard]] NCFST_INLINE Options<Real> options(Index term) const {
        const Index x = cell_.start * chart_.layout.lanes + lane_;
        return chart_.options(term, cell_.width, cell_.live, x);
    }

    // Whether the current cell has just one option.
    [[nodiscard]] bool is_forced() const {
        return symbol().end_term == symbol().first_term + 1 &&
               chart_.terms[symbol().first_term].most_options == 1;
    }

    // The first option that gives the cell's value. The sum is the inside pass's, bit for bit.
    [[nodiscard]] NCFST_INLINE Choice first_best() const {
        if (is_forced()) {
            return {symbol().first_term, 0};
        }
        const Real best = value();
        for (Index term = symbol().first_term; term < symbol().end_term; ++term) {
            Options<Real> rest = options(term);
            for (Index option = 0; rest.count > 0; ++option, rest.skip(1)) {
                if (*rest.first() + *rest.second() == best) {
                    return {term, option};
                }
            }
        }
        return {no_term, 0};
    }

    // Go on to the first operand of this choice, and keep the second for later. There is no choice
    // only if the caller has changed the scores to NaN since they were checked.
    NCFST_INLINE void take(Choice choice) {
        if (choice.term == no_term) {
            resume();
            return;
        }
        const Term& term = plan_.terms[choice.term];
        const Geometry& at = plan_.geometries[term.geometry];
        const auto place = [&](const Linear& form) {
            return evaluate(form, cell_.width, cell_.live, choice.option);
        };
        const Cell second{term.second, place(at.second_width), 0,
                          cell_.start + place(at.second_start)};
        note_arcs(second);
        *waiting_ = second;
        if (second.symbol >= plan_.first_rule) {
            ++waiting_;
        }
        const bool skips = stops_ == Stops::at_choices;
        cell_ = {skips ? term.shortcut : term.first, place(at.first_width), place(at.first_live),
                 cell_.start + place(at.first_start)};
        if (cell_.symbol == one || (skips && cell_.width == 1 && symbol().has_leaf)) {
            resume();
        }
    }

private:
    const Chart<Real>& chart_;
    const Plan& plan_;
    Index lane_;
    uint8_t* arcs_;
    Index n_;
    Stops stops_;
    Cell cell_;
    Cell* waiting_;  // The end of the stack of operands that have yet to be traced.

    // A symbol that is no edge has no arcs, and changes nothing here.
    void note_arcs(const Cell& cell) {
        const Symbol edge = plan_.symbols[cell.symbol];
        const Index end = cell.start + cell.width;
        arcs_[cell.start * n_ + end] |= static_cast<uint8_t>(edge.forward);
        arcs_[end * n_ + cell.start] |= static_cast<uint8_t>(edge.backward);
    }

    void resume() {
        if (waiting_ == chart_.stack) {
            cell_.width = 0;
        } else {
            cell_ = *--waiting_;
        }
    }
};

template <typename Real>
__attribute__((noinline)) void trace_best(const Chart<Real>& chart, Index lane, uint8_t* arcs) {
    Trace<Real> trace(chart, lane, arcs, Stops::at_choices);
    while (!trace.is_done()) {
        trace.take(trace.first_best());
    }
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
inline Choice draw(const Trace<double>& trace, Scale scale, double chance) {
    const double total = trace.value();
    Choice chosen{no_term, 0};
    for (Index term = trace.symbol().first_term; term < trace.symbol().end_term; ++term) {
        Options<double> rest = trace.options(term);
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
    Trace<double> trace(chart, lane, arcs, Stops::everywhere);
    while (!trace.is_done()) {
        trace.take(draw(trace, scale, next_uniform(seed)));
    }
}

}  // namespace ncfst
