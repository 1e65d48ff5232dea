// Vectors of 64 bytes or a multiple of that, on any CPU.
//
// The chart's rows are often just one vector long, and an auto-vectorized loop would spend those in
// its scalar remainder. GCC takes a vector that is wider than the CPU's apart into scalars, so ours
// is a pair of halves, down to the CPU's own width.
#pragma once

#include "interface.hpp"

#ifdef __SSE2__
#include <immintrin.h>
#endif

#define NCFST_INLINE inline __attribute__((always_inline))

namespace ncfst {

#if defined(__AVX512F__)
constexpr int native_bytes = 64;
#elif defined(__AVX2__)
constexpr int native_bytes = 32;
#else
constexpr int native_bytes = 16;
#endif

constexpr int vector_bytes = 64;
constexpr double infinity = __builtin_inf();

template <typename Real>
constexpr Index vector_size = vector_bytes / sizeof(Real);

template <typename Number>
constexpr Number min(Number one, Number other) {
    return other < one ? other : one;
}

template <typename Number>
constexpr Number max(Number one, Number other) {
    return other > one ? other : one;
}

using NativeFloats = float __attribute__((vector_size(native_bytes)));
using NativeDoubles = double __attribute__((vector_size(native_bytes)));

// The CPU's own vector with this number in every place.
NCFST_INLINE NativeFloats native(float number) { return number - NativeFloats{}; }
NCFST_INLINE NativeDoubles native(double number) { return number - NativeDoubles{}; }

template <typename Real, int Bytes = vector_bytes>
struct Vector {
    using Half = Vector<Real, Bytes / 2>;
    static constexpr Index size = Bytes / sizeof(Real);

    Half low;
    Half high;

    NCFST_INLINE static Vector all(Real number) { return {Half::all(number), Half::all(number)}; }
    NCFST_INLINE static Vector load(const Real* from) {
        return {Half::load(from), Half::load(from + Half::size)};
    }
    NCFST_INLINE void store(Real* to) const {
        low.store(to);
        high.store(to + Half::size);
    }
};

template <typename Real>
struct Vector<Real, native_bytes> {
    static constexpr Index size = native_bytes / sizeof(Real);

    decltype(native(Real{})) numbers;

    NCFST_INLINE static Vector all(Real number) { return {native(number)}; }
    NCFST_INLINE static Vector load(const Real* from) {
        decltype(numbers) loaded;
        __builtin_memcpy(&loaded, from, native_bytes);
        return {loaded};
    }
    NCFST_INLINE void store(Real* to) const {
        const auto stored = numbers;
        __builtin_memcpy(to, &stored, native_bytes);
    }
};

using Doubles = Vector<double>;

// Apply a function of the CPU's own vectors to each part of some of ours.
template <typename Function, typename Real, int Bytes, typename... Others>
NCFST_INLINE Vector<Real, Bytes> each(Function function, Vector<Real, Bytes> x, Others... others) {
    if constexpr (Bytes == native_bytes) {
        return {function(x.numbers, others.numbers...)};
    } else {
        return {each(function, x.low, others.low...), each(function, x.high, others.high...)};
    }
}

template <typename Real, int Bytes>
NCFST_INLINE Vector<Real, Bytes> operator+(Vector<Real, Bytes> one, Vector<Real, Bytes> other) {
    return each([](auto x, auto y) { return x + y; }, one, other);
}

template <typename Real, int Bytes>
NCFST_INLINE Vector<Real, Bytes> operator-(Vector<Real, Bytes> one, Vector<Real, Bytes> other) {
    return each([](auto x, auto y) { return x - y; }, one, other);
}

template <typename Real, int Bytes>
NCFST_INLINE Vector<Real, Bytes> operator*(Vector<Real, Bytes> one, Vector<Real, Bytes> other) {
    return each([](auto x, auto y) { return x * y; }, one, other);
}

// `x > y ? x : y`, which is one instruction on x86. GCC does not always find that by itself.
#if defined(__AVX512F__)
NCFST_INLINE NativeFloats larger(NativeFloats x, NativeFloats y) {
    return _mm512_maskz_max_ps(0xFFFF, x, y);
}
NCFST_INLINE NativeDoubles larger(NativeDoubles x, NativeDoubles y) {
    return _mm512_maskz_max_pd(0xFF, x, y);
}
#elif defined(__AVX2__)
NCFST_INLINE NativeFloats larger(NativeFloats x, NativeFloats y) { return _mm256_max_ps(x, y); }
NCFST_INLINE NativeDoubles larger(NativeDoubles x, NativeDoubles y) { return _mm256_max_pd(x, y); }
#elif defined(__SSE2__)
NCFST_INLINE NativeFloats larger(NativeFloats x, NativeFloats y) { return _mm_max_ps(x, y); }
NCFST_INLINE NativeDoubles larger(NativeDoubles x, NativeDoubles y) { return _mm_max_pd(x, y); }
#else
NCFST_INLINE NativeFloats larger(NativeFloats x, NativeFloats y) { return x > y ? x : y; }
NCFST_INLINE NativeDoubles larger(NativeDoubles x, NativeDoubles y) { return x > y ? x : y; }
#endif

// Where either is NaN, it gives `other`.
template <typename Real, int Bytes>
NCFST_INLINE Vector<Real, Bytes> larger(Vector<Real, Bytes> one, Vector<Real, Bytes> other) {
    return each([](auto x, auto y) { return larger(x, y); }, one, other);
}

template <typename Real, int Bytes>
NCFST_INLINE void add_to(Real* address, Vector<Real, Bytes> amount) {
    (Vector<Real, Bytes>::load(address) + amount).store(address);
}

// A vector of doubles from an array of either precision.
template <int Bytes = vector_bytes, typename Real>
NCFST_INLINE Vector<double, Bytes> load_doubles(const Real* from) {
    constexpr int size = Bytes / sizeof(double);
    if constexpr (Bytes > native_bytes) {
        return {load_doubles<Bytes / 2>(from), load_doubles<Bytes / 2>(from + size / 2)};
    } else {
        using Source [[gnu::vector_size(size * sizeof(Real))]] = Real;
        Source numbers;
        __builtin_memcpy(&numbers, from, sizeof numbers);
        return {__builtin_convertvector(numbers, NativeDoubles)};
    }
}

// The first `count` numbers of a vector, and after them the filler.
template <typename Real>
NCFST_INLINE Vector<Real> cut(Vector<Real> vector, Index count, Real filler) {
    static constexpr Real places[] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};
    const auto end = native(static_cast<Real>(count));
    return each([=](auto x, auto place) { return place < end ? x : native(filler); }, vector,
                Vector<Real>::load(places));
}

// At most `count` numbers, and after them the filler. Nothing from `array_end` on is touched.
template <typename Real>
NCFST_INLINE Vector<Real> load_some(const Real* from, Index count, Real filler,
                                    const Real* array_end) {
    if (count >= vector_size<Real>) {
        return Vector<Real>::load(from);
    }
    if (array_end - from >= vector_size<Real>) {
        return cut(Vector<Real>::load(from), count, filler);
    }
    Real numbers[vector_size<Real>];
    for (Index place = 0; place < vector_size<Real>; ++place) {
        numbers[place] = place < count ? from[place] : filler;
    }
    return Vector<Real>::load(numbers);
}

// Store at most `count` numbers.
template <typename Real>
NCFST_INLINE void store_some(Vector<Real> vector, Real* to, Index count) {
    if (count >= vector_size<Real>) {
        vector.store(to);
        return;
    }
    Real numbers[vector_size<Real>];
    vector.store(numbers);
    __builtin_memcpy(to, numbers, count * sizeof(Real));
}

// Combine the two halves of some numbers until one is left. `combine` takes vectors of any width.
template <typename Real, int Bytes, typename Function>
NCFST_INLINE Real fold_halves(Function combine, const void* numbers) {
    using Half [[gnu::vector_size(Bytes / 2)]] = Real;
    Half halves[2];
    __builtin_memcpy(halves, numbers, Bytes);
    const Half combined = combine(halves[0], halves[1]);
    if constexpr (Bytes == 4 * sizeof(Real)) {
        return combine(combined[0], combined[1]);
    } else {
        return fold_halves<Real, Bytes / 2>(combine, &combined);
    }
}

// Combine all the numbers of a vector into one.
template <typename Function, typename Real, int Bytes>
NCFST_INLINE Real fold(Function combine, Vector<Real, Bytes> vector) {
    if constexpr (Bytes > native_bytes) {
        return fold(combine, each(combine, vector.low, vector.high));
    } else if constexpr (Bytes == 2 * sizeof(Real)) {
        return combine(vector.numbers[0], vector.numbers[1]);
    } else {
        return fold_halves<Real, Bytes>(combine, &vector.numbers);
    }
}

template <typename Real>
NCFST_INLINE Real sum_of(Vector<Real> vector) {
    return fold([](auto x, auto y) { return x + y; }, vector);
}

template <typename Real>
NCFST_INLINE Real largest_of(Vector<Real> vector) {
    return fold([](auto x, auto y) { return x > y ? x : y; }, vector);
}

// Prefetch `Bytes` bytes, starting `distance` numbers further on. That address may lie outside the
// array, so it is computed as an integer.
template <int Bytes, typename Real>
NCFST_INLINE void prefetch(const Real* numbers, Index distance) {
    const uintptr_t address = reinterpret_cast<uintptr_t>(numbers) + distance * sizeof(Real);
#pragma GCC unroll 4
    for (int line = 0; line < Bytes; line += vector_bytes) {
        // NOLINTNEXTLINE(performance-no-int-to-ptr)
        __builtin_prefetch(reinterpret_cast<const void*>(address + line), 0, 2);
    }
}

// The stretch must be a whole number of vectors.
template <typename Real>
NCFST_INLINE void fill(Real* begin, const Real* end, double value) {
    const auto values = Vector<Real>::all(static_cast<Real>(value));
    for (; begin < end; begin += vector_size<Real>) {
        values.store(begin);
    }
}

}  // namespace ncfst
