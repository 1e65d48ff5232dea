// Everything that crosses the boundary to Python. `interface.py` declares the same for ctypes, and
// a test holds the two together, field by field. A null pointer is an array that is not wanted.
#pragma once

#include <stdint.h>

#ifdef _WIN32
#define NCFST_EXPORT extern "C" __declspec(dllexport)
#else
#define NCFST_EXPORT extern "C" __attribute__((visibility("default")))
#endif

namespace ncfst {

using Index = int64_t;

// The grammar, as `plan.py` writes it.

// A linear function of the result's width, of its live vertex, and of the option's number.
struct Linear {
    Index constant;
    Index per_width;
    Index per_live;  // The live vertex of a window, counted from its start. A span has 0.
    Index per_option;
};

// Where the two operands of an operation lie, with starts counted from that of the result. An
// operation has one option for each place of the vertex that it forgets. Only the first operand
// can be a window, and only the second can be an edge or a gap.
struct Geometry {
    Linear first_width;
    Linear first_live;
    Linear first_start;
    Linear second_width;
    Linear second_start;
    Linear options;      // How many there are,
    Index most_options;  // up to this bound.
};

// One alternative of a rule: the product of two symbols.
struct Term {
    Index first;
    Index second;
    // Where a trace may go in place of `first`. If `first` is only ever a body with no edge over
    // it, this is that body. Otherwise it is `first`.
    Index shortcut;
    Index geometry;
    Index narrowest;  // The least width at which the term has a derivation.
};

// The vertices that a symbol's parts can start at.
enum class Starts : Index {
    first_vertex,
    later_vertices,
    anywhere,
};

// The rows that a symbol has in the chart.
enum class Shape : Index {
    flat,        // One row, which serves every width.
    span,        // A row for each width.
    window,      // A row for each width and each place of the live vertex.
    recomputed,  // A window that no wider part reads, so only its current width is stored.
};

struct Symbol {
    Index first_term;
    Index end_term;
    Starts starts;
    Shape shape;
    // If the symbol is an edge, its two arcs. Each is 0 if absent, and otherwise 1 plus its
    // channel.
    Index forward;
    Index backward;
    Index has_leaf;  // Whether at width 1 it is just a gap.
};

// The first symbols are weights, and these have the same numbers in every plan.
enum Weight : Index {
    one,          // The second operand of a term that needs only one.
    span_mask,    // 0 for the spans that a required arc rules out, and otherwise 1.
    window_mask,  // The same for windows.
    bare_edge,    // The weight of leaving two vertices unjoined.
    first_arc,    // From here on, each channel has a forward edge and then a backward one.
};

struct Goal {
    Index symbol;
    Index accepts_one_vertex;
};

struct Plan {
    const Geometry* geometries;
    const Term* terms;
    const Symbol* symbols;
    const Goal* goals;  // One for each colour of the first vertex.
    Index goal_count;
    Index channels;  // How many kinds of arc the grammar tells apart. Each has its own score.
    // The remaining symbols come in this order.
    Index first_two_way;  // Edges with both arcs.
    Index first_gap;      // For each colour, a gap as a leaf, and a gap with no edge over it.
    Index first_sum;      // Sums of several edges. From here on, symbols have terms.
    Index first_part;     // The grammar's nonterminals.
    Index symbol_count;
    Index term_count;
    Index has_windows;
};

// The sentences, and what is asked about them.

enum class Precision : Index {
    float32,
    float64,
};

struct Batch {
    const void* scores;  // [size][n][n][channels], by sentence, head and dependent
    Precision precision;
    Index size;
    Index n;
    Index channels;
    const Index* lengths;     // [size]
    const uint8_t* required;  // [size][n][n]
    const Index* colours;     // [size][n]: the goal of vertex 0, and each other vertex's colour
};

enum class Task : Index {
    best,    // The best score, and if wanted, its graph.
    ranked,  // The k best scores and graphs.
    sums,    // The log-partition, and if wanted, k samples, or the entropy and the marginals.
    spanning_tree,  // As `best`, but over all trees, so with no plan and no chart.
};

// Where a spanning tree starts.
enum class Root : Index {
    any_vertex,
    multi,   // At vertex 0.
    single,  // At vertex 0, which has exactly one dependent.
};

// One call of the parser. All its threads share it.
struct Job {
    const Plan* plan;
    Batch batch;
    Task task;
    Precision precision;  // Of the chart. Only the task `best` can use float32.
    Index k;
    Root root;
    double* values;  // [k][size] for the task `ranked`, and otherwise [size]
    // [k][size][n][n], with arcs as in `Symbol`. The task `best` clears them; the others do not.
    uint8_t* graphs;
    const uint64_t* seeds;  // [size][k]
    double* entropy;        // [size]
    double* marginals;      // Like the scores. With a direction, they are the marginals' tangents.
    const double* direction;  // Like the scores.
    const uint8_t* skipped;   // [size]: the sentences that are not to be parsed

    // `ncfst_arrange` fills in the rest.
    Index* order;   // [size]: the sentences to parse, longest first
    Index* bounds;  // [size + 1]: where in `order` each group starts
    Index* tally;   // [min(n, max_vertices) + 1], for sorting by length
    Index group_count;
    Index longest;
    Index chart_bytes;    // For the largest group.
    Index scratch_bytes;  // What each thread needs, the chart included.
    double additions;     // Roughly, for the whole job.

    // These two change while the threads run.
    Index next_group;
    Index is_stopped;
};

// Where an arc lies, which can decide what labels it may have.
enum class Place : Index {
    from_first,
    to_first,
    rightward,  // The last two are for arcs that do not touch the first vertex.
    leftward,
};

// The arrays of the kernels in `labels.hpp`. Those take a `Batch` whose last axis has the labels,
// and reduce that axis to the channels that the chart will see.
struct LabelArrays {
    Index channels;
    // [places][channels][labels]: 0 if an arc at that `Place` may have the label in that channel,
    // and otherwise -inf. With no masks, one channel has every label. This and the next two are in
    // the scores' precision.
    const void* masks;
    void* best;             // [size][n][n][channels]
    const void* direction;  // Like the scores.
    double* total;          // Shaped like `best`, as are the next four.
    double* entropy;
    double* mean;
    const double* constant;
    const double* factor;
    void* shares;  // Like the scores.
};

enum class Status : Index {
    ok,
    large_scores,    // Some are too large to be added up in float32.
    illegal_scores,  // One is NaN, or so large that a sum could reach +inf.
    bad_sizes,       // A length, a colour or a size is out of range. Nothing has been done.
};

constexpr Index max_vertices = 4000;
constexpr Index max_k = Index{1} << 32;
constexpr double max_score = 1e300;

}  // namespace ncfst
