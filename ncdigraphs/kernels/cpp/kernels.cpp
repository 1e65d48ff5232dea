// The library's entry points. Each checks the numbers that addresses are computed from, and Python
// has checked that every array has the type and the shape that `interface.hpp` gives.
//
// Nothing here allocates, throws or calls Python. The headers, from the bottom up:
//
//     vector, elementary      arithmetic on 64 bytes at a time
//     layout, chart, groups   where things are, for a group of sentences
//     sweep                   the loop nest
//     weights, scaling        from scores to the chart's first rows
//     inside, outside         the passes
//     trace, kbest            from a chart to graphs
//     spanning                the best tree with any crossings, which needs no chart
//     tasks                   one thread's work
//     scan, labels            the work on the scores before and after a parse

#include "groups.hpp"
#include "labels.hpp"
#include "scan.hpp"
#include "tasks.hpp"

#if __FINITE_MATH_ONLY__
#error "-ffast-math and -ffinite-math-only break the score -inf; build without them"
#endif

using namespace ncfst;

namespace {

bool are_lengths_valid(const Batch& batch, Index start, Index stop) {
    if (start < 0 || stop > batch.size || batch.channels < 1) {
        return false;
    }
    for (Index sentence = start; sentence < stop; ++sentence) {
        if (batch.lengths[sentence] < 1 || batch.lengths[sentence] > min(batch.n, max_vertices)) {
            return false;
        }
    }
    return true;
}

bool are_colours_valid(const Batch& batch, const Plan& plan) {
    const Index gap_colours = (plan.first_sum - plan.first_gap) / 2;
    for (Index sentence = 0; sentence < batch.size; ++sentence) {
        for (Index vertex = 0; vertex < batch.lengths[sentence]; ++vertex) {
            const Index colour = batch.colours[sentence * batch.n + vertex];
            if (colour < 0 || colour >= (vertex == 0 ? plan.goal_count : gap_colours)) {
                return false;
            }
        }
    }
    return true;
}

bool has_arrays_for_its_task(const Job& job) {
    if (job.task == Task::best) {
        return job.values != nullptr;
    }
    if (!job.values || job.precision != Precision::float64 || job.k < 0 || job.k > max_k) {
        return false;
    }
    if (job.task == Task::ranked) {
        return job.k > 0 && job.graphs != nullptr;
    }
    return job.k == 0 || (job.graphs != nullptr && job.seeds != nullptr);
}

bool is_valid(const Job& job) {
    const Batch& batch = job.batch;
    if (job.task == Task::spanning_tree) {
        return batch.channels == 1 && are_lengths_valid(batch, 0, batch.size) &&
               job.values != nullptr;
    }
    return batch.channels == job.plan->channels && are_lengths_valid(batch, 0, batch.size) &&
           (batch.colours == nullptr || are_colours_valid(batch, *job.plan)) &&
           has_arrays_for_its_task(job);
}

// Call a generic function with a number of the type that has this precision.
template <typename Function>
auto in_precision(Precision precision, Function function) {
    return precision == Precision::float32 ? function(float{}) : function(double{});
}

// Lay out the job's worker in the arena, and call a generic function with it.
template <typename Function>
void with_worker(const Job& job, Arena& arena, Function function) {
    if (job.task == Task::spanning_tree) {
        in_precision(job.batch.precision,
                     [&](auto score) { function(SpanningTrees<decltype(score)>(job, arena)); });
    } else {
        in_precision(job.precision,
                     [&](auto real) { function(ChartWorker<decltype(real)>(job, arena)); });
    }
}

template <typename Function>
Status with_labels(const Batch& batch, const LabelArrays& arrays, Index start, Index stop,
                   Function function) {
    if (!are_lengths_valid(batch, start, stop)) {
        return Status::bad_sizes;
    }
    in_precision(batch.precision,
                 [&](auto score) { function(Labels<decltype(score)>(batch, arrays)); });
    return Status::ok;
}

}  // namespace

NCFST_EXPORT Status ncfst_scan(const Batch* batch, Index start, Index stop) {
    if (!are_lengths_valid(*batch, start, stop)) {
        return Status::bad_sizes;
    }
    return in_precision(batch->precision,
                        [&](auto score) { return scan<decltype(score)>(*batch, start, stop); });
}

// Group the sentences, and measure the scratch space that they need.
NCFST_EXPORT Status ncfst_arrange(Job* job) {
    if (!is_valid(*job)) {
        return Status::bad_sizes;
    }
    form_groups(*job);
    Arena counter;
    with_worker(*job, counter, [](const auto&) {});
    job->scratch_bytes = counter.bytes_needed();
    return Status::ok;
}

// Work on a job that has been arranged. Any number of threads may, each with its own scratch space.
NCFST_EXPORT Status ncfst_work(Job* job, uint8_t* scratch, Index scratch_bytes) {
    if (!scratch || job->scratch_bytes == 0 || scratch_bytes < job->scratch_bytes) {
        return Status::bad_sizes;
    }
    Arena arena(scratch);
    with_worker(*job, arena, [&](auto&& worker) {
        take_groups(*job, [&](Index group) { worker.parse(group); });
    });
    return Status::ok;
}

NCFST_EXPORT Status ncfst_best_labels(const Batch* batch, const LabelArrays* arrays, Index start,
                                      Index stop) {
    return with_labels(*batch, *arrays, start, stop, [=](auto labels) {
        labels.template for_each_arc<&decltype(labels)::find_best>(start, stop);
    });
}

NCFST_EXPORT Status ncfst_add_up_labels(const Batch* batch, const LabelArrays* arrays, Index start,
                                        Index stop) {
    return with_labels(*batch, *arrays, start, stop, [=](auto labels) {
        labels.template for_each_arc<&decltype(labels)::add_up>(start, stop);
    });
}

NCFST_EXPORT Status ncfst_spread_labels(const Batch* batch, const LabelArrays* arrays, Index start,
                                        Index stop) {
    return with_labels(*batch, *arrays, start, stop, [=](auto labels) {
        labels.template for_each_arc<&decltype(labels)::spread>(start, stop);
    });
}
