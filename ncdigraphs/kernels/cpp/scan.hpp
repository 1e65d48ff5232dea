// Checking the scores before a parse. In NumPy that would cost as much as parsing short sentences.
#pragma once

#include "weights.hpp"

namespace ncfst {

// Float32 sums of scores up to this size keep about as many decimals as the scores have.
constexpr float max_float32_score = 4096;

// A quick look at whole rows, the diagonal included: whether each number is that small or -inf.
template <typename Score>
bool all_fit_float32(const Score* scores, const Batch& batch, Index sentence) {
    const Score* const array_end = part_of(scores, batch, batch.size);
    const Index length = batch.lengths[sentence];
    // With no padding, all the rows are one.
    const Index rows = length == batch.n ? 1 : length;
    const Index size = (length == batch.n ? length * length : length) * batch.channels;
    const auto note = [](auto found, auto x) {
        const auto finite = x == Score(-infinity) ? native(Score(0)) : x;
        return larger(finite, -finite) <= Score(max_float32_score) ? found : native(Score(1));
    };
    auto found = Vector<Score>::all(0);
    for (Index row = 0; row < rows; ++row) {
        const Score* const first =
            part_of(scores, batch, sentence) + row * batch.n * batch.channels;
        for (Index x = 0; x < size; x += vector_size<Score>) {
            found = each(note, found, load_some(first + x, size - x, Score(0), array_end));
        }
    }
    return largest_of(found) == 0;
}

template <typename Score>
Status scan_arcs(const Score* scores, const Batch& batch, Index sentence) {
    const Index length = batch.lengths[sentence];
    Status worst = Status::ok;
    for (Index head = 0; head < length; ++head) {
        const Score* const row = part_of(scores, batch, sentence) + head * batch.n * batch.channels;
        for (Index x = 0; x < length * batch.channels; ++x) {
            const double score = row[x];
            if (__builtin_fabs(score) <= max_float32_score || score == -infinity ||
                x / batch.channels == head) {
                continue;
            }
            if (!(score <= max_score)) {
                return Status::illegal_scores;
            }
            worst = Status::large_scores;
        }
    }
    return worst;
}

// The worst `Status` of any arc's score in the sentences from `start` to `stop`.
template <typename Score>
Status scan(const Batch& batch, Index start, Index stop) {
    const auto* const scores = static_cast<const Score*>(batch.scores);
    Status worst = Status::ok;
    for (Index sentence = start; sentence < stop; ++sentence) {
        if (sentence + 2 < stop) {
            fetch_sentence(scores, batch, sentence + 2);
        }
        if (!all_fit_float32(scores, batch, sentence)) {
            worst = max(worst, scan_arcs(scores, batch, sentence));
        }
    }
    return worst;
}

}  // namespace ncfst
