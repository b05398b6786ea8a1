// Clocks the generated core, in rtl_shell.v, through a run of samples. Python calls it through ctypes.
#include <algorithm>
#include <cstdint>
#include <memory>
#include <vector>

#include "Vtop.h"
#include "verilated.h"
#include "verilated_syms.h"
#if VM_TRACE_FST
#include "verilated_fst_c.h"
using TraceFile = VerilatedFstC;
#elif VM_TRACE
#include "verilated_vcd_c.h"
using TraceFile = VerilatedVcdC;
#endif

namespace {

// The payload layouts of hdl/parts/ports.py.
constexpr int kRegisterBits = 16, kWordBits = 24, kTripBit = 32;
constexpr int kPatience = 100000;  // clocks before the core is given up for dead
// Traces show a 62.5 MHz clock, at which any build's sample ends before the next begins.
constexpr int64_t kHalfPeriodNs = 8;

// Around each evaluation, eval_step() takes a lock and empties two queues that this design never fills,
// which is a quarter of the time. So, once it has set the model up, what it wraps is called directly.
template <class Root>
auto evaluate(Vtop&, Root* root) -> decltype(Vtop___024root___eval(root)) {
    Vtop___024root___eval(root);
}

void evaluate(Vtop& core, ...) { core.eval_step(); }  // for a Verilator that has no such function

struct Bench {
    VerilatedContext context;
    std::unique_ptr<Vtop> core;
#if VM_TRACE
    TraceFile trace;
#endif
    std::vector<int32_t> latest;  // of each slot: a tracking core makes no words of some samples
    bool tracing = false;
    int64_t now_ns = -kHalfPeriodNs;

    void edge(bool level) {
        core->clk = level;
#if VM_TRACE
        if (tracing) {
            core->eval_step();
            if (now_ns >= 0) trace.dump(uint64_t(now_ns));
            now_ns += kHalfPeriodNs;
            return;
        }
#endif
        evaluate(*core, core->rootp);
    }

    void clock() {
        edge(false);
        edge(true);
    }

    bool await_ready() {
        for (int waited = 0; !core->count_ready; waited++) {
            if (waited == kPatience) return false;
            clock();
        }
        return true;
    }
};

}  // namespace

extern "C" {

// Returns null if the trace cannot be opened.
Bench* relay_open(const uint16_t* image, int registers, const char* trace_path) {
    auto bench = std::make_unique<Bench>();
    bench->context.threads(1);
    bench->context.traceEverOn(VM_TRACE);
    bench->core = std::make_unique<Vtop>(&bench->context);
    Vtop& core = *bench->core;
#if VM_TRACE
    core.trace(&bench->trace, 99);
    bench->trace.set_time_resolution("1ns");
    bench->trace.open(trace_path);
    if (!bench->trace.isOpen()) return nullptr;
#endif
    core.eval_step();
    core.write = 1;
    for (int address = 0; address < registers; address++) {
        core.write_word = address << kRegisterBits | image[address];
        bench->clock();
    }
    core.write = 0;
    core.commit = 1;
    bench->clock();
    core.commit = 0;
    bench->clock();
    return bench.release();
}

// For each sample, stores the flags, the trip output and the clocks from its last word to its verdict.
// With `words`, also stores each slot's latest value and, in `arrivals`, its clock. With `times_ns`, traces
// each sample whose time is not negative. Returns 0 if the core hangs.
int relay_run(Bench* bench, const int16_t* counts, const int64_t* times_ns, int samples, int channels,
              int blocked, int idle_clocks, int64_t* flags, uint8_t* trip, int32_t* latency, int32_t* words,
              int32_t* arrivals, int slots) {
    Vtop& core = *bench->core;
    bench->latest.resize(slots);
    for (int sample = 0; sample < samples; sample++) {
        core.block = sample < blocked;
        if (!bench->await_ready()) return 0;
        bench->tracing = times_ns && times_ns[sample] >= 0;
        if (bench->tracing) bench->now_ns = std::max(bench->now_ns, times_ns[sample] - kHalfPeriodNs);
        core.count_valid = 1;
        for (int channel = 0; channel < channels; channel++) {
            core.count = *counts++;
            bench->clock();
            if (!core.count_ready) return 0;  // a core that is ready takes a whole sample
        }
        core.count_valid = 0;
        bench->clock();
        int clocks = 1;
        for (; !core.verdict_valid; clocks++) {
            if (clocks == kPatience) return 0;
            if (core.word_valid) {
                const uint64_t payload = core.word;
                const int slot = payload >> kWordBits;
                if (slot >= slots) return 0;
                bench->latest[slot] = int32_t(payload << (32 - kWordBits)) >> (32 - kWordBits);
                arrivals[slot] = clocks;
            }
            bench->clock();
        }
        if (words) std::copy_n(bench->latest.data(), slots, words + int64_t{sample} * slots);
        flags[sample] = uint32_t(core.verdict);
        trip[sample] = core.verdict >> kTripBit & 1;
        latency[sample] = clocks;
        // A trace's clock stops until the next sample, but not before the verdict's pulse has ended.
        for (int idle = 0; idle < std::max(idle_clocks, 2 * bench->tracing); idle++) bench->clock();
    }
    return 1;
}

// Flips one bit of a memory that the build has made public; `index` wraps round to its depth. Returns 0
// if there is no such bit.
int relay_flip(Bench* bench, const char* scope_name, const char* name, int index, int bit) {
    const VerilatedScope* scope = bench->context.scopeFind(scope_name);
    const VerilatedVar* memory = scope ? scope->varFind(name) : nullptr;
    if (!memory || bit / 8 >= int(memory->entSize())) return 0;
    auto* word = static_cast<uint8_t*>(memory->datap()) + index % memory->elements(1) * memory->entSize();
    word[bit / 8] ^= 1 << bit % 8;
    return 1;
}

void relay_close(Bench* bench) {
    bench->core->final();
#if VM_TRACE
    bench->trace.close();
#endif
    delete bench;
}
}
