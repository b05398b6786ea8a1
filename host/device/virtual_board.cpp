// Clocks the board's top level, with a UART and optional AD7606 modules on its pins. Python calls it through ctypes.
#include <algorithm>
#include <cstdint>
#include <deque>
#include <memory>
#include <vector>

#include "Vtop.h"
#include "verilated.h"

namespace {

constexpr int kStopBit = 9, kWordBits = 16;
constexpr int kBusyClocks = 24;  // 1 to 3 us

struct SerialLine {
    int clocks_per_bit;
    std::deque<uint8_t> to_board, from_board;
    int sent = 0, heard = -1;  // clocks into the byte that is on each wire
    uint8_t hearing = 0;

    bool drive() {
        if (to_board.empty()) return true;
        const bool level = (1 << kStopBit | to_board.front() << 1) >> sent / clocks_per_bit & 1;
        if (++sent == (kStopBit + 1) * clocks_per_bit) {
            sent = 0;
            to_board.pop_front();
        }
        return level;
    }

    void listen(bool level) {
        if (heard < 0 && level) return;
        if (++heard % clocks_per_bit != clocks_per_bit / 2) return;
        if (heard / clocks_per_bit < kStopBit) {
            hearing = level << 7 | hearing >> 1;
        } else {
            from_board.push_back(hearing);
            heard = -1;
        }
    }
};

// Just enough of the part to feed the driver; the benches hold the model that checks its timing.
struct Converters {
    std::vector<int16_t> waveform;  // [row, input], played round and round; empty if none is fitted
    int inputs = 0, modules = 0;
    double rows_per_clock = 0;
    uint64_t age = 0;
    std::vector<int16_t> held;
    int busy_for = 0, bit = 0;
    bool convst = false, sclk = true;
    uint32_t noise = 1;

    void convert() {
        const double position = age * rows_per_clock;
        const size_t rows = waveform.size() / inputs, row = size_t(position);
        for (int input = 0; input < inputs; input++) {
            const int from = waveform[row % rows * inputs + input], to = waveform[(row + 1) % rows * inputs + input];
            noise = noise * 1664525 + 1013904223;  // a count of it, or the driver finds the part stuck
            held[input] = std::min(from + int((to - from) * (position - row)) + int(noise >> 31), INT16_MAX);
        }
        busy_for = kBusyClocks;
    }

    void respond(Vtop& top) {
        if (waveform.empty()) return;
        age++;
        if (top.adc___05Fconvst && !convst) convert();
        bit = top.adc___05Fcs_n ? 0 : bit + (top.adc___05Fsclk && !sclk);
        convst = top.adc___05Fconvst;
        sclk = top.adc___05Fsclk;
        const int per_module = inputs / modules, channel = bit / kWordBits % per_module;
        top.adc___05Fbusy = busy_for && busy_for-- ? (1 << modules) - 1 : 0;
        top.adc___05Fdata = 0;
        for (int module = 0; module < modules; module++) {
            const int word = held[module * per_module + channel];
            top.adc___05Fdata |= (word >> (kWordBits - 1 - bit % kWordBits) & 1) << module;
        }
    }
};

struct Board {
    VerilatedContext context;
    std::unique_ptr<Vtop> top;
    SerialLine line;
    Converters converters;
    int64_t clocks = 0, trip_clock = -1;
};

}  // namespace

extern "C" {

Board* board_open(int clocks_per_bit) {
    auto board = new Board;
    board->context.threads(1);
    board->top = std::make_unique<Vtop>(&board->context);
    board->line.clocks_per_bit = clocks_per_bit;
    return board;
}

// No rows: take the converters away.
void board_feed(Board* board, const int16_t* counts, int rows, int inputs, int modules, double rows_per_clock) {
    Converters& converters = board->converters;
    converters.waveform.assign(counts, counts + size_t(rows) * inputs);
    converters.held.resize(converters.inputs = inputs);
    converters.modules = modules;
    converters.rows_per_clock = rows_per_clock;
    board->top->adc___05Fbusy = board->top->adc___05Fdata = 0;
}

// Returns how many bytes have yet to go down the wire.
int board_send(Board* board, const uint8_t* bytes, int count) {
    board->line.to_board.insert(board->line.to_board.end(), bytes, bytes + count);
    return board->line.to_board.size();
}

int board_receive(Board* board, uint8_t* bytes, int room) {
    auto& waiting = board->line.from_board;
    const int count = std::min<size_t>(room, waiting.size());
    std::copy_n(waiting.begin(), count, bytes);
    waiting.erase(waiting.begin(), waiting.begin() + count);
    return count;
}

// Returns trip, alarm, healthy and test_mode from bit 0: those ever high, and above them those ever low.
int board_run(Board* board, int clocks, int reset_button) {
    Vtop& top = *board->top;
    top.reset_button = reset_button;
    int seen = 0;
    for (int clock = 0; clock < clocks; clock++) {
        top.rx = board->line.drive();
        top.clk = 0;
        top.eval_step();
        top.clk = 1;
        top.eval_step();
        board->line.listen(top.tx);
        board->converters.respond(top);
        const int pins = top.trip | top.alarm << 1 | top.healthy << 2 | top.test_mode << 3;
        board->clocks++;
        if (!top.trip) board->trip_clock = -1;
        else if (board->trip_clock < 0) board->trip_clock = board->clocks;
        seen |= pins | (pins ^ 0xF) << 4;
    }
    return seen;
}

// The clock in which the trip pin rose, or -1 if it is low.
int64_t board_trip_clock(Board* board) { return board->trip_clock; }

// The gateware adds this to its uptime once in each lap.
void board_skip(Board* board, int ticks) { board->top->skipped_ticks = ticks; }

void board_close(Board* board) {
    board->top->final();
    delete board;
}
}
