// Finds the best instruction set that both the CPU and the operating system support.
//
// This is a library of its own, built for the baseline, so that it is safe to load on any CPU.

#ifdef __x86_64__
#include <cpuid.h>
#endif

namespace {

// The order is that of INSTRUCTION_SETS in binaries.py.
enum class InstructionSet : unsigned char { baseline, avx2, avx512 };

#ifdef __x86_64__

struct Registers {
    unsigned eax = 0;
    unsigned ebx = 0;
    unsigned ecx = 0;
    unsigned edx = 0;
};

// One leaf of the CPU's description of itself. A leaf that the CPU lacks is all zeros.
Registers cpuid(unsigned leaf) {
    Registers found;
    __get_cpuid_count(leaf, 0, &found.eax, &found.ebx, &found.ecx, &found.edx);
    return found;
}

// The kinds of register that the operating system saves when it switches threads.
unsigned saved_registers() {
    Registers found;
    __asm__ volatile("xgetbv" : "=a"(found.eax), "=d"(found.edx) : "c"(0));
    return found.eax;
}

bool has_all(unsigned bits, unsigned wanted) { return (bits & wanted) == wanted; }

InstructionSet best_instruction_set() {
    constexpr unsigned avx_registers = 0x06;     // XMM and YMM.
    constexpr unsigned avx512_registers = 0xe0;  // The masks and ZMM.

    // Without OSXSAVE, asking for the saved registers is an illegal instruction.
    if (!has_all(cpuid(1).ecx, bit_OSXSAVE | bit_AVX | bit_FMA)) {
        return InstructionSet::baseline;
    }
    const unsigned saved = saved_registers();
    const unsigned features = cpuid(7).ebx;
    if (!has_all(saved, avx_registers) || !has_all(features, bit_AVX2 | bit_BMI | bit_BMI2)) {
        return InstructionSet::baseline;
    }
    if (!has_all(saved, avx512_registers) ||
        !has_all(features, bit_AVX512F | bit_AVX512DQ | bit_AVX512BW | bit_AVX512VL)) {
        return InstructionSet::avx2;
    }
    return InstructionSet::avx512;
}

#else

InstructionSet best_instruction_set() { return InstructionSet::baseline; }

#endif

}  // namespace

#ifdef _WIN32
#define EXPORTED __declspec(dllexport)
#else
#define EXPORTED __attribute__((visibility("default")))
#endif

extern "C" EXPORTED int ncfst_best_instruction_set() {
    return static_cast<int>(best_instruction_set());
}
