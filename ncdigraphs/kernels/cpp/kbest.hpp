// The k best graphs of one sentence, by Lawler's method over the choices of a trace.
//
// The grammar is unambiguous, so a graph is a sequence of choices. A candidate follows a listed
// graph up to some step, takes another option there, and then the best ones. The graphs not yet
// listed are partitioned into sets, and each candidate is the best graph of one set.
#pragma once

#include "trace.hpp"

namespace ncfst {

constexpr Index no_rank = -1;

struct Candidate {
    double score;
    Index parent;       // The rank of the graph that it follows.
    Index step;         // Where it departs from that graph,
    Decision decision;  // and how.
    Index child;        // While a graph is traced: the next departure on the way to it.
};

// A binary heap, with the best score on top.
struct Agenda {
    Candidate* items;
    Index size;

    void push(const Candidate& candidate) {
        Index hole = size++;
        while (hole > 0 && items[(hole - 1) / 2].score < candidate.score) {
            items[hole] = items[(hole - 1) / 2];
            hole = (hole - 1) / 2;
        }
        items[hole] = candidate;
    }

    Candidate pop() {
        const Candidate top = items[0];
        const Candidate last = items[--size];
        Index hole = 0;
        while (2 * hole + 1 < size) {
            Index child = 2 * hole + 1;
            if (child + 1 < size && items[child + 1].score > items[child].score) {
                ++child;
            }
            if (items[child].score <= last.score) {
                break;
            }
            items[hole] = items[child];
            hole = child;
        }
        items[hole] = last;
        return top;
    }
};

class BestList {
public:
    BestList(Index k, Arena& arena)
        : k_(k),
          listed_(arena.take<Candidate>(k)),
          agenda_{arena.take<Candidate>(2 * k), 0},
          survivors_(arena.take<Candidate>(k)) {}

    // Fill in the job's values and graphs for one sentence, as far as it has members.
    void list(const Chart<double>& chart, Index lane, double best) {
        const Job& job = chart.job;
        agenda_.size = 0;
        agenda_.push({best, no_rank, -1, {no_term, 0}, no_rank});
        floor_ = -infinity;
        for (Index rank = 0; rank < k_ && agenda_.size > 0 && !chart.is_stopped(); ++rank) {
            const Index place = rank * job.batch.size + chart.sentences[lane];
            listed_[rank] = agenda_.pop();
            job.values[place] = listed_[rank].score;
            uint8_t* const arcs = job.graphs + place * job.batch.n * job.batch.n;
            with_trace(chart, lane, arcs, Stops::at_choices,
                       [&](auto trace) { follow(trace, rank); });
        }
    }

private:
    Index k_;
    Candidate* listed_;
    Agenda agenda_;
    Candidate* survivors_;
    double floor_ = -infinity;  // No candidate at or below this score can still be listed.

    // Set the `child` links along the chain of parents, so that they lead from the best graph to
    // this one. Returns the first graph of that chain that departs from the best, or `no_rank`.
    Index link_departures(Index rank) {
        listed_[rank].child = no_rank;
        while (listed_[rank].parent != no_rank) {
            listed_[listed_[rank].parent].child = rank;
            rank = listed_[rank].parent;
        }
        return listed_[rank].child;
    }

    // Trace a listed graph, and propose the next option at each step from its own departure on.
    template <bool has_windows>
    void follow(Trace<double, has_windows> trace, Index rank) {
        const Candidate own = listed_[rank];
        Index departure = link_departures(rank);
        for (Index step = 0; !trace.is_done(); ++step) {
            const bool departs = departure != no_rank && listed_[departure].step == step;
            const Decision decision = departs ? listed_[departure].decision : trace.first_best();
            if (departs) {
                departure = listed_[departure].child;
            }
            if (step >= own.step && rank + 1 < k_ && decision.term != no_term &&
                !trace.is_forced()) {
                Candidate next{0, step == own.step ? own.parent : rank, step, decision, no_rank};
                next.score = own.score - move_to_runner_up(trace, next.decision);
                propose(next, k_ - rank - 1);
            }
            trace.take(decision);
        }
    }

    // Change a choice to the one that comes after it, by value and then by order. Returns the loss.
    template <bool has_windows>
    NCFST_INLINE static double move_to_runner_up(const Trace<double, has_windows>& trace,
                                                 Decision& decision) {
        const Decision old = decision;
        auto own = trace.options(old.term);
        own.skip(old.option);
        const double taken = *own.first() + *own.second();
        double best = -infinity;
        for (Index term = trace.symbol().first_term; term < trace.symbol().end_term; ++term) {
            auto rest = trace.options(term);
            for (Index option = 0; rest.count > 0; ++option, rest.skip(1)) {
                const double value = *rest.first() + *rest.second();
                const bool is_later = term > old.term || (term == old.term && option > old.option);
                if (value > best && (value < taken || (value == taken && is_later))) {
                    decision = {term, option};
                    best = value;
                }
            }
        }
        return taken - best;
    }

    // When the agenda is full, keep only as many candidates as there are places left.
    void propose(const Candidate& candidate, Index places_left) {
        if (candidate.score > floor_) {
            agenda_.push(candidate);
        }
        if (agenda_.size == 2 * k_) {
            for (Index place = 0; place < places_left; ++place) {
                survivors_[place] = agenda_.pop();
            }
            for (Index place = 0; place < places_left; ++place) {
                agenda_.items[place] = survivors_[place];  // In order, they are a heap.
            }
            agenda_.size = places_left;
            floor_ = survivors_[places_left - 1].score;
        }
    }
};

}  // namespace ncfst
