// Maximizing and summing over the labels of each arc, separately for each channel.
//
// The batch's last axis has the labels here, so `Batch::channels` is the number of labels.
#pragma once

#include "elementary.hpp"

namespace ncfst {

constexpr Index place_count = 4;

constexpr Place place_of(Index head, Index dependent) {
    if (head == 0 || dependent == 0) {
        return head == 0 ? Place::from_first : Place::to_first;
    }
    return head < dependent ? Place::rightward : Place::leftward;
}

// One channel of one arc.
struct ArcChannel {
    Index cell;  // Its index in the arrays that have a number for each arc and channel.
    Index arc;   // The arc's row in the scores.
    Index mask;  // Its row in the masks.
};

template <typename Score>
class Labels {
public:
    Labels(const Batch& batch, const LabelArrays& arrays)
        : batch_(batch),
          arrays_(arrays),
          labels_(batch.channels),
          arcs_(batch.size * batch.n * batch.n),
          scores_(static_cast<const Score*>(batch.scores)),
          masks_(static_cast<const Score*>(arrays.masks)),
          direction_(static_cast<const Score*>(arrays.direction)),
          best_(static_cast<Score*>(arrays.best)) {}

    // Run one of the three kernels below on some sentences, passing over the cells that are no arc.
    template <void (Labels::*kernel)(ArcChannel) const>
    void for_each_arc(Index start, Index stop) const {
        for (Index sentence = start; sentence < stop; ++sentence) {
            const Index length = batch_.lengths[sentence];
            for (Index head = 0; head < length; ++head) {
                for (Index dependent = 0; dependent < length; ++dependent) {
                    const Index arc = (sentence * batch_.n + head) * batch_.n + dependent;
                    const auto place = static_cast<Index>(place_of(head, dependent));
                    const Index channels = head == dependent ? 0 : arrays_.channels;
                    for (Index channel = 0; channel < channels; ++channel) {
                        (this->*kernel)(
                            {arc * channels + channel, arc, place * channels + channel});
                    }
                }
            }
        }
    }

    // Set `best` to the channel's best score, which is NaN if any of its scores is.
    NCFST_INLINE void find_best(ArcChannel at) const {
        const auto keeping_nan = [](auto x, auto y) { return ((x > y) | (x != x)) ? x : y; };
        Scores found = scores(at, 0);
        for (Index label = Scores::size; label < labels_; label += Scores::size) {
            found = each(keeping_nan, found, scores(at, label));
        }
        best_[at.cell] = fold(keeping_nan, found);
    }

    // Set `total` to the log-sum-exp over the labels, `entropy` to that of the choice among them,
    // and `mean` to the mean of the direction under that choice.
    NCFST_INLINE void add_up(ArcChannel at) const {
        if (best_[at.cell] == Score(-infinity)) {
            return;
        }
        Scores weights = Scores::all(0);
        Scores weighted_logs = Scores::all(0);
        Scores weighted_direction = Scores::all(0);
        for (Index label = 0; label < labels_; label += Scores::size) {
            const Scores logs = relative_to_best(at, label);
            const Scores weight = exp(logs);
            weights = weights + weight;
            weighted_logs = weighted_logs + weight * logs;
            if (direction_) {
                weighted_direction = weighted_direction + weight * direction(at, label);
            }
        }
        const double total = sum_of(weights);
        const double log_total = __builtin_log(total);
        arrays_.total[at.cell] = best_[at.cell] + log_total;
        arrays_.entropy[at.cell] = log_total - sum_of(weighted_logs) / total;
        arrays_.mean[at.cell] = sum_of(weighted_direction) / total;
    }

    // Add to `shares` each label's probability, given its channel, times
    // `constant + factor * direction`.
    NCFST_INLINE void spread(ArcChannel at) const {
        if (arrays_.total[at.cell] == -infinity) {
            return;
        }
        const double top = __builtin_exp(best_[at.cell] - arrays_.total[at.cell]);
        const auto constant = Scores::all(static_cast<Score>(top * arrays_.constant[at.cell]));
        Score* const shares = static_cast<Score*>(arrays_.shares) + at.arc * labels_;
        for (Index label = 0; label < labels_; label += Scores::size) {
            Scores multiplier = constant;
            if (direction_) {
                const auto factor = Scores::all(static_cast<Score>(top * arrays_.factor[at.cell]));
                multiplier = constant + factor * direction(at, label);
            }
            Scores share = exp(relative_to_best(at, label)) * multiplier;
            if (arrays_.channels > 1) {
                // Never read into the next sentence, which another thread may be writing.
                const Index arcs = batch_.n * batch_.n;
                const Score* const end = shares + (arcs - at.arc % arcs) * labels_;
                share = share + load_some(shares + label, labels_ - label, Score(0), end);
            }
            store_some(share, shares + label, labels_ - label);
        }
    }

private:
    using Scores = Vector<Score>;

    Batch batch_;
    LabelArrays arrays_;
    Index labels_;
    Index arcs_;
    const Score* scores_;
    const Score* masks_;
    const Score* direction_;
    Score* best_;

    // A vector from one of the rows of an array that has a number for each label.
    NCFST_INLINE Scores load(const Score* array, Index rows, Index row, Index label,
                             double filler) const {
        return load_some(array + row * labels_ + label, labels_ - label, static_cast<Score>(filler),
                         array + rows * labels_);
    }

    [[nodiscard]] NCFST_INLINE Scores scores(ArcChannel at, Index label) const {
        const Scores all = load(scores_, arcs_, at.arc, label, -infinity);
        if (!masks_) {
            return all;
        }
        return all + load(masks_, place_count * arrays_.channels, at.mask, label, 0);
    }

    [[nodiscard]] NCFST_INLINE Scores direction(ArcChannel at, Index label) const {
        return load(direction_, arcs_, at.arc, label, 0);
    }

    [[nodiscard]] NCFST_INLINE Scores relative_to_best(ArcChannel at, Index label) const {
        return clamp_log(scores(at, label) - Scores::all(best_[at.cell]));
    }
};

}  // namespace ncfst
