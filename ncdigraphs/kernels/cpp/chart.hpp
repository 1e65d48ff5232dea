// Finding things in the chart of one group of sentences.
//
// The weights of edges and gaps are rows of the chart too. So every option of every term is the
// product of two rows: `Options` says which, and the passes need know no more, in either space.
#pragma once

#include "layout.hpp"

namespace ncfst {

constexpr Index evaluate(const Linear& form, Index width, Index live, Index option = 0) {
    return form.constant + width * form.per_width + live * form.per_live + option * form.per_option;
}

// The form `constant + a x + b y`.
constexpr Linear combination(Index constant, Index a, const Linear& x, Index b, const Linear& y) {
    return {constant + a * x.constant + b * y.constant, a * x.per_width + b * y.per_width,
            a * x.per_live + b * y.per_live, a * x.per_option + b * y.per_option};
}

// One part of one sentence: a symbol over the vertices from `start` to `start + width`.
struct Cell {
    Index symbol;
    Index width;
    Index live;
    Index start;
};

// The vertices from `left` to `right`.
struct Stretch {
    Index left;
    Index right;
};

// Where a symbol's rows are. A span's are evenly spaced:
//
//     base + width * per_width
//
// A window's are not, since wider rows are shorter, so the chart lists their offsets:
//
//     base + offsets[entry + width * entries_per_width + live]
//
// `Chart::row` adds up both formulas, and so needs no branch. For a window, `per_width` is 0. For a
// span, `entry`, `entries_per_width` and `live` are 0, which selects offsets[0], and that is 0 too.
struct Table {
    Index base;
    Index per_width;
    Index entry;
    Index entries_per_width;
};

// A term's geometry, turned into addresses.
struct PlacedTerm {
    Linear first;  // To this is added the offset that is listed at `entry`.
    Linear entry;
    Linear second;
    Linear options;
    Index most_options;
    Index narrowest;
};

// The options of one term for one row, with a way to step through them. A plan with no
// windows needs no offsets and no live vertex, so the code that uses this is compiled both ways.
template <typename Real, bool has_windows>
struct Options {
    Index count;
    Real* cells;
    Index first_address;
    const Index* offsets;
    Index entry;
    Index second_address;
    Index first_step;
    Index entry_step;
    Index second_step;

    NCFST_INLINE Options(const PlacedTerm& term, Real* chart_cells, const Index* row_offsets,
                         Index width, Index live)
        : count(min(evaluate(term.options, width, live), term.most_options)),
          cells(chart_cells),
          first_address(evaluate(term.first, width, live)),
          offsets(row_offsets),
          entry(evaluate(term.entry, width, live)),
          second_address(evaluate(term.second, width, live)),
          first_step(term.first.per_option),
          entry_step(term.entry.per_option),
          second_step(term.second.per_option) {}

    // The two operands of the first option.
    [[nodiscard]] Real* first() const {
        return cells + (has_windows ? first_address + offsets[entry] : first_address);
    }
    [[nodiscard]] Real* second() const { return cells + second_address; }

    // Become the term's options for the next place of a window's live vertex.
    void move_down(const PlacedTerm& term) {
        count += term.options.per_live;
        first_address += term.first.per_live;
        entry += term.entry.per_live;
        second_address += term.second.per_live;
    }

    void skip(Index options) {
        count -= options;
        first_address += options * first_step;
        entry += options * entry_step;
        second_address += options * second_step;
    }
};

// The rows of a symbol at one width: one for a span, and one for each live vertex of a window.
// They follow each other without a break.
template <typename Real>
struct Band {
    Index symbol;
    Index width;
    Index first_live;
    Index row_size;
    Index skipped;  // The cells at the start of each row that nothing needs.
    Real* first_row;
    Real* end;

    // A loop works on a copy, which the compiler knows that no store can change. It is made field
    // by field, since one wide load of fields that have just been stored would stall the CPU.
    [[nodiscard]] NCFST_INLINE Band copy() const {
        return {symbol, width, first_live, row_size, skipped, first_row, end};
    }

    // A window has no row at width 1.
    [[nodiscard]] bool is_empty() const { return first_row == end; }

    // Call a function with the address of each vector that is needed.
    template <typename Function>
    NCFST_INLINE void for_each_vector(Function function) const {
        const Band band = copy();
        for (Real* row = band.first_row; row < band.end; row += band.row_size) {
            for (Index x = band.skipped; x < band.row_size; x += vector_size<Real>) {
                function(row + x);
            }
        }
    }

    // With an offset, it is the band's place in another region of the chart that is filled.
    void fill_with(double value, Index offset = 0) const {
        fill(first_row + offset, end + offset, value);
    }
};

// Hands out one thread's scratch space. With no space, it only counts the bytes.
class Arena {
public:
    explicit Arena(uint8_t* space = nullptr) : space_(space) {
        used_ = static_cast<Index>(-reinterpret_cast<uintptr_t>(space) % vector_bytes);
    }

    template <typename Item>
    Item* take(Index count) {
        Item* const items = space_ ? reinterpret_cast<Item*>(space_ + used_) : nullptr;
        used_ += padded(count * static_cast<Index>(sizeof(Item)), vector_bytes);
        return items;
    }

    // Enough for all that has been taken, wherever the space starts.
    [[nodiscard]] Index bytes_needed() const { return used_ + vector_bytes; }

private:
    uint8_t* space_;
    Index used_;
};

template <typename Real>
class Chart {
public:
    const Job& job;
    const Plan& plan;
    Layout layout;
    const Index* sentences = nullptr;  // The group, by lane. The last lanes may be empty.
    Index sentence_count = 0;

    Table* tables;
    PlacedTerm* terms;
    Index* offsets;
    // A trace leaves at most three operands waiting each time that it goes to a narrower part.
    Cell* stack;
    Stretch* reaches;  // For each vertex; see `RequiredArcs`.
    Real* cells;

    // Take room for any group of the job. `hold` must be called next.
    Chart(const Job& whole, Arena& arena)
        : job(whole),
          plan(*whole.plan),
          layout(whole, 0, 0),
          tables(arena.take<Table>(plan.symbol_count)),
          terms(arena.take<PlacedTerm>(plan.term_count)),
          offsets(arena.take<Index>(plan.has_windows ? 4 * job.longest * job.longest : 1)),
          stack(arena.take<Cell>(4 * job.longest)),
          reaches(arena.take<Stretch>(job.longest)),
          cells(arena.take<Real>(job.chart_bytes / cell_bytes(job))) {}

    // Lay the chart out for one of the job's groups.
    void hold(Index group) {
        sentences = job.order + job.bounds[group];
        sentence_count = job.bounds[group + 1] - job.bounds[group];
        const Index lanes = lanes_for(sentence_count);
        if (length(0) != layout.n || lanes != layout.lanes) {
            layout = Layout(job, length(0), lanes);
            list_offsets();
            place_symbols();
            place_terms();
        }
    }

    [[nodiscard]] Index length(Index lane) const { return job.batch.lengths[sentences[lane]]; }

    [[nodiscard]] Index colour(Index lane, Index vertex) const {
        const Batch& batch = job.batch;
        return batch.colours ? batch.colours[sentences[lane] * batch.n + vertex] : 0;
    }

    // The cell that spans a whole sentence.
    [[nodiscard]] Cell goal(Index lane) const {
        return {plan.goals[colour(lane, 0)].symbol, length(lane) - 1, 0, 0};
    }

    [[nodiscard]] bool is_stopped() const {
        return __atomic_load_n(&job.is_stopped, __ATOMIC_RELAXED) != 0;
    }

    [[nodiscard]] Real* row(Index symbol, Index width, Index live = 0) const {
        const Table& table = tables[symbol];
        const Index offset = offsets[table.entry + width * table.entries_per_width + live];
        return cells + (table.base + width * table.per_width + offset);
    }

    [[nodiscard]] Real* address(const Cell& cell, Index lane) const {
        return row(cell.symbol, cell.width, cell.live) + cell.start * layout.lanes + lane;
    }

    [[nodiscard]] NCFST_INLINE Band<Real> band(Index symbol, Index width) const {
        const Symbol& symbol_data = plan.symbols[symbol];
        const bool is_prefix = symbol_data.starts == Starts::first_vertex;
        const Index row_size = is_prefix ? layout.unit : layout.row_size(width);
        const Index rows = is_window(symbol_data) ? width - 1 : 1;
        const Index first_live = is_window(symbol_data) ? 1 : 0;
        const bool skips =
            symbol_data.starts == Starts::later_vertices && layout.lanes == layout.unit;
        const Index skipped = skips ? layout.unit : 0;
        Real* const first = rows > 0 ? row(symbol, width, first_live) : cells;
        return {symbol, width, first_live, row_size, skipped, first, first + rows * row_size};
    }

private:
    // `offsets` holds four lists, each indexed by width and live vertex, because two things change
    // where a window's rows lie. A prefix, which starts only at the first vertex, has rows of one
    // unit. And a window that keeps one width writes each width's rows over those of the last.
    [[nodiscard]] Index list_start(bool is_prefix, bool keeps_one_width) const {
        return ((is_prefix ? 1 : 0) + (keeps_one_width ? 2 : 0)) * layout.n * layout.n;
    }

    void list_offsets() {
        offsets[0] = 0;
        if (!plan.has_windows) {
            return;
        }
        for (int is_prefix = 0; is_prefix < 2; ++is_prefix) {
            Index narrower = 0;
            for (Index width = 2; width < layout.n; ++width) {
                const Index row_size = is_prefix ? layout.unit : layout.row_size(width);
                Index* const at_all_widths = offsets + list_start(is_prefix, false);
                Index* const at_one_width = offsets + list_start(is_prefix, true);
                for (Index live = 1; live < width; ++live) {
                    at_all_widths[width * layout.n + live] = narrower + (live - 1) * row_size;
                    at_one_width[width * layout.n + live] = (live - 1) * row_size;
                }
                narrower += (width - 1) * row_size;
            }
        }
    }

    void place_symbols() {
        Index next_span = 0;
        Index next_window = layout.first_window;
        for (Index symbol = 0; symbol < plan.symbol_count; ++symbol) {
            const Symbol& symbol_data = plan.symbols[symbol];
            const bool is_prefix = symbol_data.starts == Starts::first_vertex;
            if (!layout.has_table(plan, symbol)) {
                tables[symbol] = tables[one];
            } else if (is_window(symbol_data)) {
                const Index entry = list_start(is_prefix, layout.keeps_one_width(symbol_data));
                tables[symbol] = {next_window, 0, entry, layout.n};
                next_window += layout.table_size(symbol_data);
            } else {
                const Index row_size = is_prefix ? layout.unit : layout.stride;
                tables[symbol] = {next_span, symbol_data.shape == Shape::flat ? 0 : row_size, 0, 0};
                next_span += layout.table_size(symbol_data);
            }
        }
    }

    void place_terms() {
        const Index lanes = layout.lanes;
        for (Index number = 0; number < plan.term_count; ++number) {
            const Term& term = plan.terms[number];
            const Geometry& at = plan.geometries[term.geometry];
            const Table& first = tables[term.first];
            const Table& second = tables[term.second];
            terms[number] = {
                combination(first.base, first.per_width, at.first_width, lanes, at.first_start),
                combination(first.entry, first.entries_per_width, at.first_width, 1, at.first_live),
                combination(second.base, second.per_width, at.second_width, lanes, at.second_start),
                at.options,
                at.most_options,
                term.narrowest};
        }
    }
};

}  // namespace ncfst
