// The choice of a label for each arc. Here an arc has a channel for each of its labels.
#pragma once

#include "elementary.hpp"

namespace ncfst {

template <typename Score>
class Labels {
public:
    Labels(const Batch& batch, const LabelArrays& arrays)
        : batch_(batch),
          arrays_(arrays),
          labels_(batch.channels),
          size_(batch.size * batch.n * batch.n * labels_),
          scores_(static_cast<const Score*>(batch.scores)),
          direction_(static_cast<const Score*>(arrays.direction)),
          best_(static_cast<Score*>(arrays.best)) {}

    // Run one of the three kernels below on some sentences, passing over the cells that are no arc.
    template <void (Labels::*kernel)(Index) const>
    void for_each_arc(Index start, Index stop) const {
        for (Index sentence = start; sentence < stop; ++sentence) {
            const Index length = batch_.lengths[sentence];
            for (Index head = 0; head < length; ++head) {
                for (Index dependent = 0; dependent < length; ++dependent) {
                    if (head != dependent) {
                        (this->*kernel)((sentence * batch_.n + head) * batch_.n + dependent);
                    }
                }
            }
        }
    }

    // Set `best` to the arc's best score, which is NaN if any of its scores is.
    NCFST_INLINE void find_best(Index arc) const {
        const auto keeping_nan = [](auto x, auto y) { return ((x > y) | (x != x)) ? x : y; };
        Scores found = load(scores_, arc, 0, -infinity);
        for (Index label = Scores::size; label < labels_; label += Scores::size) {
            found = each(keeping_nan, found, load(scores_, arc, label, -infinity));
        }
        best_[arc] = fold(keeping_nan, found);
    }

    // Set `total` to the log-sum-exp over the labels, `entropy` to that of the choice among them,
    // and `mean` to the mean of the direction under that choice.
    NCFST_INLINE void add_up(Index arc) const {
        if (best_[arc] == Score(-infinity)) {
            return;
        }
        Scores weights = Scores::all(0);
        Scores weighted_logs = Scores::all(0);
        Scores weighted_direction = Scores::all(0);
        for (Index label = 0; label < labels_; label += Scores::size) {
            const Scores logs = relative_to_best(arc, label);
            const Scores weight = exp(logs);
            weights = weights + weight;
            weighted_logs = weighted_logs + weight * logs;
            if (direction_) {
                weighted_direction = weighted_direction + weight * load(direction_, arc, label, 0);
            }
        }
        const double total = sum_of(weights);
        const double log_total = __builtin_log(total);
        arrays_.total[arc] = best_[arc] + log_total;
        arrays_.entropy[arc] = log_total - sum_of(weighted_logs) / total;
        arrays_.mean[arc] = sum_of(weighted_direction) / total;
    }

    // Set `shares` to each label's probability, given its arc, times `constant + factor *
    // direction`.
    NCFST_INLINE void spread(Index arc) const {
        if (arrays_.total[arc] == -infinity) {
            return;
        }
        const double top = __builtin_exp(best_[arc] - arrays_.total[arc]);
        const auto constant = Scores::all(static_cast<Score>(top * arrays_.constant[arc]));
        Score* const shares = static_cast<Score*>(arrays_.shares) + arc * labels_;
        for (Index label = 0; label < labels_; label += Scores::size) {
            Scores multiplier = constant;
            if (direction_) {
                const auto factor = Scores::all(static_cast<Score>(top * arrays_.factor[arc]));
                multiplier = constant + factor * load(direction_, arc, label, 0);
            }
            store_some(exp(relative_to_best(arc, label)) * multiplier, shares + label,
                       labels_ - label);
        }
    }

private:
    using Scores = Vector<Score>;

    Batch batch_;
    LabelArrays arrays_;
    Index labels_;
    Index size_;
    const Score* scores_;
    const Score* direction_;
    Score* best_;

    // A vector of an arc's numbers, from this label on.
    NCFST_INLINE Scores load(const Score* array, Index arc, Index label, double filler) const {
        return load_some(array + arc * labels_ + label, labels_ - label, static_cast<Score>(filler),
                         array + size_);
    }

    [[nodiscard]] NCFST_INLINE Scores relative_to_best(Index arc, Index label) const {
        return clamp_log(load(scores_, arc, label, -infinity) - Scores::all(best_[arc]));
    }
};

}  // namespace ncfst
