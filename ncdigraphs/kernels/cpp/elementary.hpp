// The exponential, the logarithm and the inverse of vectors, each with the conventions at 0 and
// -inf that the passes rely on.
#pragma once

#include "vector.hpp"

namespace ncfst {

constexpr double log_of_2 = 0.693147180559945309417;

template <typename Real>
struct Format;

template <>
struct Format<float> {
    using Bits = uint32_t __attribute__((vector_size(native_bytes)));
    static constexpr int fraction_bits = 23;
    static constexpr int exponent_bias = 127;
    static constexpr float lowest_log = -87;  // Beside a term of 1, the exp() of this counts as 0.
    static constexpr int taylor_terms = 7;    // They leave an error of about 1e-7.
};

template <>
struct Format<double> {
    using Bits = uint64_t __attribute__((vector_size(native_bytes)));
    static constexpr int fraction_bits = 52;
    static constexpr int exponent_bias = 1023;
    static constexpr double lowest_log = -700;
    static constexpr int taylor_terms = 12;  // They leave an error of about 1e-14.
};

constexpr int power_of_two_below(int number) {
    int power = 1;
    while (2 * power < number) {
        power *= 2;
    }
    return power;
}

// Estrin's scheme, whose steps do not all wait for each other as Horner's do.
template <typename Real, int Count, typename Native>
NCFST_INLINE Native polynomial(Native x, const double* coefficients) {
    if constexpr (Count == 1) {
        return native(static_cast<Real>(coefficients[0]));
    } else {
        static_assert(Count <= 16);
        constexpr int low = power_of_two_below(Count);
        Native power = x;
#pragma GCC unroll 3
        for (int exponent = 1; exponent < low; exponent *= 2) {
            power *= power;
        }
        return polynomial<Real, Count - low>(x, coefficients + low) * power +
               polynomial<Real, low>(x, coefficients);
    }
}

// exp(x) = 2^k exp(r), where |r| <= log(2) / 2.
template <typename Real, typename Native>
NCFST_INLINE Native native_exp(Native x) {
    using Bits = typename Format<Real>::Bits;
    static constexpr double taylor[] = {
        1,         1,          1.0 / 2,     1.0 / 6,      1.0 / 24,      1.0 / 120,
        1.0 / 720, 1.0 / 5040, 1.0 / 40320, 1.0 / 362880, 1.0 / 3628800, 1.0 / 39916800};
    constexpr int fraction_bits = Format<Real>::fraction_bits;
    // Adding this rounds to a whole number k, and leaves the exponent of 2^k in the lowest bits.
    constexpr Real rounder = (3LL << (fraction_bits - 1)) + Format<Real>::exponent_bias;
    const Native shifted = x * static_cast<Real>(1 / log_of_2) + rounder;
    const Native r = x - (shifted - rounder) * static_cast<Real>(log_of_2);
    const auto power = reinterpret_cast<Native>(reinterpret_cast<Bits>(shifted) << fraction_bits);
    const Native result = polynomial<Real, Format<Real>::taylor_terms>(r, taylor) * power;
    return x > Format<Real>::lowest_log ? result : Native{};
}

// It is 0 from `lowest_log` down. The numbers must be finite, as `clamp_log` makes them.
template <typename Real>
NCFST_INLINE Vector<Real> exp(Vector<Real> vector) {
    return each([](auto x) __attribute__((always_inline)) { return native_exp<Real>(x); }, vector);
}

// Make a log-probability finite and at most 0. The NaN of -inf minus -inf becomes "impossible".
template <typename Real>
NCFST_INLINE Vector<Real> clamp_log(Vector<Real> vector) {
    const auto bounded = larger(vector, Vector<Real>::all(Format<Real>::lowest_log));
    return each([](auto x) { return x < 0 ? x : decltype(x){}; }, bounded);
}

// The exp() of any score. It is 0 only for -inf, and otherwise stays between e^-600 and e^600.
NCFST_INLINE Doubles weight_of(Doubles scores) {
    const Doubles bounded = each([](auto x) { return x < 600 ? x : native(600.0); },
                                 larger(scores, Doubles::all(-600)));
    return each([](auto score, auto weight) { return score > -infinity ? weight : native(0.0); },
                scores, exp(bounded));
}

// log(x) = k log(2) + 2 artanh(s), where x = 2^k m with m near 1, and s = (m - 1) / (m + 1).
NCFST_INLINE NativeDoubles native_log(NativeDoubles x) {
    using Bits = Format<double>::Bits;
    static constexpr double artanh[] = {2,        2.0 / 3,  2.0 / 5,  2.0 / 7,  2.0 / 9,
                                        2.0 / 11, 2.0 / 13, 2.0 / 15, 2.0 / 17, 2.0 / 19};
    constexpr int fraction_bits = Format<double>::fraction_bits;
    constexpr int bias = Format<double>::exponent_bias;
    const Bits exponent = reinterpret_cast<Bits>(x * 1.4142135623730951) >> fraction_bits;
    const auto m = reinterpret_cast<NativeDoubles>(reinterpret_cast<Bits>(x) -
                                                   ((exponent - bias) << fraction_bits));
    const NativeDoubles s = (m - 1) / (m + 1);
    // Few CPUs convert a vector of 64-bit integers, so put them in the last digits of 2^52.
    const Bits digits = exponent | reinterpret_cast<Bits>(native(0x1p52));
    const NativeDoubles k = reinterpret_cast<NativeDoubles>(digits) - (0x1p52 + bias);
    return k * log_of_2 + s * polynomial<double, 10>(s * s, artanh);
}

// For numbers from 1 up. Of 0 it gives a finite number, so adding that to -inf changes nothing.
NCFST_INLINE Doubles log(Doubles vector) { return each(native_log, vector); }

// The inverse of 0 is 0.
NCFST_INLINE Doubles inverse(Doubles vector) {
    return each([](auto x) { return x > 0 ? 1 / x : native(0.0); }, vector);
}

}  // namespace ncfst
