// The maximum spanning tree, with any crossings, in quadratic time.
//
// This is the algorithm of Chu and Liu, and of Edmonds, in Tarjan's order. A node is a vertex or a
// contracted cycle. Each node takes its best incoming arc, and the search walks up that arc. If it
// comes back to its own path, the cycle becomes one node, and an arc into it is worth what it gains
// over the arc of the cycle that it would displace.
//
// Where the root may have only one dependent, a node takes the root's arc only if it has no other.
// That gives the fewest such arcs, as an infinite penalty would, and loses nothing to rounding.
#pragma once

#include "weights.hpp"

namespace ncfst {

template <typename Score>
class SpanningTrees {
public:
    SpanningTrees(const Job& job, Arena& arena)
        : job_(job),
          row_size_(padded(job.longest, Doubles::size) + Doubles::size),
          gains_(arena.take<double>(job.longest * row_size_)),
          targets_(arena.take<double>(job.longest * row_size_)),
          nodes_(arena.take<Node>(2 * job.longest)),
          path_(arena.take<Step>(job.longest)),
          visits_(arena.take<Index>(job.longest)) {}

    // Write the best score of a group's one sentence, and if it is wanted, its tree.
    void parse(Index group) {
        const Index sentence = job_.order[group];
        const Batch& batch = job_.batch;
        const Index cells = batch.n * batch.n;
        uint8_t* const graph = job_.graphs ? job_.graphs + sentence * cells : nullptr;
        if (graph) {
            __builtin_memset(graph, 0, cells);
        }
        scores_ = part_of(static_cast<const Score*>(batch.scores), batch, sentence);
        required_ = batch.required ? batch.required + sentence * cells : nullptr;
        length_ = batch.lengths[sentence];
        job_.values[sentence] = contract() ? expand(graph) : -infinity;
    }

private:
    struct Node {
        Index head;  // Of the arc that the node has taken.
        Index dependent;
        Index cycle;  // The node that it was contracted into.
        bool is_displaced;
    };

    struct Step {
        Index node;
        Index first_visit;  // The node's vertices were visited one after another from then on.
        double gain;        // Of the arc that the node has taken.
    };

    static constexpr Index unvisited = -1;

    const Job& job_;
    Index row_size_;
    // Each step of the path has a row in both arrays. For each head, they hold what its best arc
    // into the node gains, and the vertex that this arc enters. A head inside the node gains NaN.
    double* gains_;
    double* targets_;
    Node* nodes_;  // The vertices, and then the cycles.
    Step* path_;
    Index* visits_;  // When each vertex was first on a path.

    const Score* scores_ = nullptr;
    const uint8_t* required_ = nullptr;
    Index length_ = 0;
    Index root_ = 0;  // The root's place in a row, after the whole vectors of the other heads.
    Index node_count_ = 0;
    Index visit_count_ = 0;

    [[nodiscard]] bool has_fixed_root() const { return job_.root != Root::any_vertex; }

    // Give every node an arc. Returns whether there is a tree.
    bool contract() {
        root_ = padded(length_, Doubles::size);
        node_count_ = length_;
        visit_count_ = 0;
        for (Index vertex = 0; vertex < length_; ++vertex) {
            visits_[vertex] = unvisited;
        }
        if (has_fixed_root() && required_heads(0) > 0) {
            return false;
        }
        Index root_arcs = 0;
        for (Index start = has_fixed_root(); start < length_; ++start) {
            if (visits_[start] != unvisited) {
                continue;
            }
            const Node* const end = walk_up(start);
            if (!end) {
                return false;
            }
            root_arcs += end->head == root_;
        }
        return job_.root == Root::multi || root_arcs == 1;
    }

    // Walk up until a node takes an arc from the root or from an earlier path, and return that
    // node. It is null if a node has no arc to take.
    const Node* walk_up(Index start) {
        Index depth = 0;
        visit(start, depth);
        while (take_best_arc(depth)) {
            const Node* const node = nodes_ + path_[depth].node;
            if (node->head == root_) {
                return node;
            }
            const Index visited = visits_[node->head];
            if (visited == unvisited) {
                visit(node->head, ++depth);
                continue;
            }
            if (visited < path_[0].first_visit) {
                return node;
            }
            nodes_[node_count_] = {};
            while (path_[depth].first_visit > visited) {
                merge_into_previous(depth--);
            }
            ++node_count_;
        }
        return nullptr;
    }

    [[nodiscard]] Index required_heads(Index vertex) const {
        Index count = 0;
        for (Index head = 0; required_ && head < length_; ++head) {
            count += required_[head * job_.batch.n + vertex];
        }
        return count;
    }

    // Put a vertex on the path, with the scores of its incoming arcs as its row.
    void visit(Index vertex, Index depth) {
        const Index n = job_.batch.n;
        double* const gains = gains_ + depth * row_size_;
        double* const targets = targets_ + depth * row_size_;
        fill(gains + root_ - Doubles::size, gains + root_ + Doubles::size, -infinity);
        fill(targets, targets + root_ + Doubles::size, static_cast<double>(vertex));
        for (Index head = 0; head < length_; ++head) {
            gains[head] = scores_[head * n + vertex];
        }
        if constexpr (sizeof(Score) == sizeof(double)) {
            // The difference of two scores must not overflow.
            for (Index head = 0; head < length_; ++head) {
                gains[head] = gains[head] == -infinity ? -infinity : max(gains[head], -max_score);
            }
        }
        const Index required = required_heads(vertex);
        for (Index head = 0; required > 0 && head < length_; ++head) {
            if (required_[head * n + vertex] != required) {
                gains[head] = -infinity;
            }
        }
        if (has_fixed_root()) {
            gains[root_] = gains[0];
            gains[0] = -infinity;
        } else if (required == 0) {
            gains[root_] = 0;
        }
        gains[vertex] = __builtin_nan("");
        nodes_[vertex] = {};
        visits_[vertex] = visit_count_++;
        path_[depth] = {vertex, visits_[vertex], 0};
    }

    // Returns false if the node has no incoming arc.
    bool take_best_arc(Index depth) {
        const double* const gains = gains_ + depth * row_size_;
        Doubles largest = Doubles::all(-infinity);
        for (Index head = 0; head < root_; head += Doubles::size) {
            largest = larger(Doubles::load(gains + head), largest);
        }
        const double best = largest_of(largest);
        Index head = root_;
        if (best > -infinity && (job_.root != Root::multi || best > gains[root_])) {
            for (head = 0; gains[head] != best;) {
                ++head;
            }
        }
        Node& node = nodes_[path_[depth].node];
        node.head = head;
        node.dependent = static_cast<Index>(targets_[depth * row_size_ + head]);
        path_[depth].gain = gains[head];
        return gains[head] > -infinity;
    }

    // Make a step and the one before it part of the newest cycle, with one row for both.
    void merge_into_previous(Index depth) {
        const Step& last = path_[depth];
        Step& previous = path_[depth - 1];
        const auto pick = [](auto ours, auto theirs, auto if_ours, auto if_theirs) {
            return ((theirs > ours) | (theirs != theirs)) ? if_theirs : if_ours;
        };
        double* const gains = gains_ + (depth - 1) * row_size_;
        double* const targets = targets_ + (depth - 1) * row_size_;
        for (Index head = 0; head <= root_; head += Doubles::size) {
            const Doubles ours = Doubles::load(gains + head) - Doubles::all(previous.gain);
            const Doubles theirs =
                Doubles::load(gains + row_size_ + head) - Doubles::all(last.gain);
            const Doubles our_targets = Doubles::load(targets + head);
            const Doubles their_targets = Doubles::load(targets + row_size_ + head);
            each(pick, ours, theirs, ours, theirs).store(gains + head);
            each(pick, ours, theirs, our_targets, their_targets).store(targets + head);
        }
        nodes_[last.node].cycle = node_count_;
        nodes_[previous.node].cycle = node_count_;
        previous = {node_count_, previous.first_visit, 0};
    }

    // Read off the tree and return its score. The arc into a cycle displaces the arcs of the nodes
    // on its way in, so the outermost cycles go first.
    double expand(uint8_t* graph) {
        double total = 0;
        for (Index number = node_count_ - 1; number >= has_fixed_root(); --number) {
            const Node& node = nodes_[number];
            if (node.is_displaced) {
                continue;
            }
            for (Index inner = node.dependent; inner != number; inner = nodes_[inner].cycle) {
                nodes_[inner].is_displaced = true;
            }
            if (node.head != root_ || has_fixed_root()) {
                const Index arc = (node.head == root_ ? 0 : node.head) * job_.batch.n;
                total += scores_[arc + node.dependent];
                if (graph) {
                    graph[arc + node.dependent] = 1;
                }
            }
        }
        return total;
    }
};

}  // namespace ncfst
